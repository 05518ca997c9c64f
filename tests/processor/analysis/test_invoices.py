"""Checking a distributor's invoices. The right amounts are worked out from `billed_market`'s rates."""

import json

import pytest

from tests.support.invoices import (
    DAYS,
    HOME,
    THURSDAY,
    UNPRICED,
    WEDNESDAY,
    WORKS,
    billed_market,
    rep900,
    rep901,
    site_invoice,
)
from tests.support.market import mpan
from tests.support.messages import readings
from tests.support.site import Site

DOMESTIC = {"red": "0.62", "green": "0.84", "fixed": "0.05"}  # Red is 61.5 pence.
DAY = {"1": DOMESTIC, "6": {"red": "-0.48", "green": "-0.42"}}
SITE = {
    "RED": "48.00",  # 2 days x 600 kWh x 4
    "GREEN": "8.40",  # 2 x 4,200 x 0.1
    "FIXED": "0.60",
    "CAPAC": "6.00",  # 2 x 150 kVA x 2
    "XSCAP": "6.00",  # 2 x 100 x 3
    "REACT": "20.16",  # 96 x (75 - 33) kVArh x 0.5
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Runs 1 and 2 are SF. Run 3 is Thursday's R1, in which the home's first period has 11 kWh."""
    site = billed_market(Site.init(tmp_path_factory.mktemp("invoices") / "site"))
    site.send(f"mpan,period_end,kwh\n{HOME},{THURSDAY}T00:30:00Z,11\n")
    site.run(THURSDAY, "R1")
    return site


@pytest.fixture
def reconcile(market, tmp_path):
    def run(*messages, name="latest", options=("--json",)):
        path = tmp_path / "invoices.json"
        path.write_text(json.dumps(messages))
        result = market.cli("reconcile", name, path, *options)
        if "--json" not in options or not result.stdout:
            return result
        found = json.loads(result.stdout)
        assert result.status == bool(found["differences"] or found["problems"])
        return found

    return run


def listed(found):
    return [(row["figure"], row["ours"], row["theirs"], row["difference"]) for row in found["differences"]]


def test_right_invoices_agree(reconcile):
    found = reconcile(rep901(DAY), rep900(site_invoice(SITE)))
    assert (found["differences"], found["problems"], found["invoices"]) == ([], [], 2)
    assert (found["ours"], found["theirs"]) == ("89.77", "89.77")  # 89.16 for the site, and 0.605 for the day


@pytest.mark.parametrize(("red", "differs"), [("0.60", True), ("0.61", False), ("0.62", False), ("0.63", True)])
def test_a_line_may_be_out_by_its_rounding_and_no_more(reconcile, red, differs):
    assert bool(reconcile(rep901(DAY | {"1": DOMESTIC | {"red": red}}))["differences"]) == differs


def test_lines_that_one_side_lacks_are_listed_but_not_those_of_sites(reconcile):
    found = reconcile(rep901({"1": DOMESTIC | {"amber": "1.00"}}))
    assert listed(found) == [
        ("amber", None, "1.00", "-1.00"),
        ("red", "-0.48", None, "-0.48"),
        ("green", "-0.42", None, "-0.42"),
    ]


def test_a_day_is_compared_with_a_run_of_its_own_type_unless_one_is_named(reconcile):
    thursday = rep901(DAY, day=THURSDAY)
    found = reconcile(thursday)
    assert (found["runs"], found["differences"], found["problems"]) == ([2], [], [])

    found = reconcile(thursday, name=3)
    assert listed(found) == [("green", "1.04", "0.84", "0.20")]
    assert "not like for like" in found["problems"][0]
    assert "no invoice is for" in reconcile(thursday, name=1).stderr


def test_a_sites_wrong_line_is_shown_in_pounds_with_its_working(reconcile):
    wrong = rep900(site_invoice(SITE | {"XSCAP": "9.30"}))
    [row] = reconcile(wrong)["differences"]
    assert (row["figure"], row["difference"]) == ("exceeded capacity", "-3.30")
    assert (row["our_working"], row["rates"]) == ("200.000 kVA days at 3p", ["rates.xlsx, Annex 1, D13"])
    assert reconcile(wrong, options=("--json", "--tolerance", "3.30"))["differences"] == []

    shown = reconcile(wrong, options=())
    assert shown.status == 1
    assert all(text in shown.stdout for text in ("£92.46 as billed", "£89.16 by mds", "invoice A1", "-3.30"))


@pytest.mark.parametrize(("mpans", "supplier"), [(mpan(99), "ALFA"), (WORKS, "BRAV")])
def test_a_bill_for_an_mpan_that_is_not_the_suppliers_is_all_a_difference(reconcile, mpans, supplier):
    found = reconcile(rep900(site_invoice({"FIXED": "0.60"}, mpans=mpans), supplier=supplier))
    assert listed(found) == [("fixed", None, "0.60", "-0.60")]
    assert any("nothing to charge" in note for note in found["notes"])


def test_a_cancelled_invoice_gives_way_to_its_rebill(reconcile):
    first = site_invoice(SITE | {"RED": "58.00"})
    cancellation = site_invoice({"RED": "-99.16"}, number="A2", kind="Can", cancels="A1")
    rebill = site_invoice(SITE, number="A3", kind="Reb", mpans=f"00845071{WORKS}")
    found = reconcile(rep900(first, cancellation, rebill), rep900(rebill))
    assert (found["invoices"], found["differences"], found["problems"]) == (1, [], [])


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        (rep900(site_invoice(SITE, total="99.16")), "its total is £99.16, but the lines come to £89.16"),
        (rep900(site_invoice(SITE), site_invoice(SITE, number="A2")), "also billed in invoice A1"),
        (
            rep900(site_invoice(SITE), site_invoice({"RED": "-1.00"}, number="A2", kind="Can", cancels="A1")),
            "is for £1.00, but cancels invoice A1 of £89.16",
        ),
        (rep900(site_invoice(SITE, days=[WEDNESDAY, "2026-01-16"])), "want of a completed run of 2026-01-16"),
        (rep900(site_invoice(SITE, mpans=UNPRICED), supplier="CHAR"), "has no price"),
        (rep901({"9": {"red": "0.00"}}, supplier="CHAR"), "has no price"),
        (rep901(DAY, supplier=None), "gives no supplierMPID"),
        (rep901(DAY, embedded=["ETCL"]), "does not price a host's charges"),
    ],
)
def test_what_cannot_be_compared_or_is_wrong_in_itself_never_agrees(reconcile, message, problem):
    found = reconcile(message)
    assert found["differences"] == []
    assert [problem in each for each in found["problems"]] == [True]


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([rep900(site_invoice({"RED": "NaN"}, total="1.00"))], "R900-05[0].totalChargeForChargeTypeExVAT"),
        ([rep900(site_invoice(SITE, mpans=f"{WORKS},123"))], "is not a list of MPANs"),
        ([rep900(site_invoice(SITE, days=DAYS[::-1]))], "backwards"),
        ([rep900()], "it bills no site and no day"),
        ([rep901(DAY), readings()], "message 2: it is IF-021"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(reconcile, messages, cause):
    result = reconcile(*messages)
    assert result.status == 1
    assert "invoices.json" in result.stderr and cause in " ".join(result.stderr.split())


def test_invoices_in_the_inbox_are_passed_over(site):
    site.send(rep901(DAY), rep900(site_invoice(SITE)))
    assert site.published() == []
