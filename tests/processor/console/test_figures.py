"""What the console's pages say, on one small site whose figures are worked out by hand.

ALFA has HOME and SILENT, and BRAV has SHOP. The loss factor is 1.084, and the load shape 0.100 kWh.
In run 1, HOME reads 0.010 kWh in each period, SHOP 2.000 but with periods 47 and 48 rejected, and SILENT nothing.
Before run 2, a table gives SHOP 3.000 kWh in period 47.
"""

import csv
import html
import io
import re
import tarfile
import zipfile
from pathlib import Path

import pytest

from tests.processor.console.test_console import client
from tests.support.files import loss_factor, loss_factor_classes
from tests.support.market import DAY, MORROW, mpan
from tests.support.messages import block, consumption, load_shape, readings, series
from tests.support.registration import register
from tests.support.site import Site

HOME, SILENT, SHOP = mpan(1), mpan(2), mpan(3)
ALFAS = "2__CALFA000"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    site = Site.init(tmp_path_factory.mktemp("console") / "site")
    site.send(register(HOME), register(SILENT), register(SHOP, supplier="BRAV", tariff="102"), load_shape(kwh="0.100"))
    site.send(loss_factor("1.084"))
    site.send(
        readings(kwh="0.010", mpan=HOME),
        consumption(block([*series("1-46", "2.000"), *series("47-48", "-1.000")]), mpan=SHOP),
    )
    site.run(DAY, "II")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.csv", f"mpan,period_end,kwh\n{HOME},2026-01-13T12:00:00Z,0.500\n")
        lines = [f"{SHOP},2026-01-13T12:00:00Z,1.000", f"{SHOP},{DAY}T23:30:00Z,3.000"]
        archive.writestr("b.csv", "\n".join(["mpan,period_end,kwh", *lines, ""]))
    site.drop("late.zip", packed.getvalue())
    site.ingest()
    site.run(DAY, "SF")
    return client(site)


def rows(browser, address, name):
    with browser.get(f"{address}{'&' if '?' in address else '?'}csv={name}") as response:
        assert response.mimetype == "text/csv", response.text
        return list(csv.reader(io.StringIO(response.text)))[1:]


def follow(browser, address, text):
    """Where the first link with that text leads."""
    return html.unescape(re.search(f'href="([^"]*)">{text}', browser.get(address).text)[1])


def test_a_days_losses_are_the_sum_of_the_published_figures(browser):
    # HOME's 0.84 Wh a period is published as 1, and SILENT's 8.4 as 8: 48 and 384 Wh, not 40 and 403.
    assert rows(browser, "/runs/1", "units")[0] == [ALFAS, "0.005280", "0.000000", "0.000432", "0.000000"]
    by_class = [row[1] for row in rows(browser, f"/runs/1/units/{ALFAS}", "classes")]
    assert by_class == ["0.000480", "0.000048", "0.004800", "0.000384"]
    page = browser.get(f"/runs/1/units/{ALFAS}").text
    assert "with losses of 0.000432" in page and "90.91%" in page and page.count('<rect class="defaulted"') == 48


def test_a_supplier_governs_the_whole_of_a_runs_page(browser):
    address = "/runs/2?supplier=alfa"
    page = browser.get(address).text
    assert "90.91%" in page and "BRAV000" not in page and "Nothing moved" in page
    assert [row[:2] for row in rows(browser, address, "groups")] == [["_C", "0.005280"]]
    assert {row[1] for row in rows(browser, address, "files")} == {"ALFA"}
    assert {row[0] for row in rows(browser, "/runs/2?supplier=BRAV", "moves")} == {"2__CBRAV000"}
    links = re.findall('href="(/[^"]*)"', page)
    assert all("supplier=ALFA" in link for link in links if not link.startswith("/static"))


def test_an_exception_belongs_to_the_supplier_of_its_mpan(browser):
    """Only SHOP's tariff has no loss factor."""

    def lacking(supplier):
        return [
            row[1] for row in rows(browser, f"/runs/1/exceptions?kind=no-loss-factor&supplier={supplier}", "exceptions")
        ]

    assert (lacking("ALFA"), lacking("BRAV")) == ([], [SHOP])


def test_a_total_leads_to_the_mpans_that_add_up_to_it(browser):
    found = rows(browser, follow(browser, f"/runs/1/units/{ALFAS}", "0.005280"), "mpans")
    assert found == [
        [SILENT, ALFAS, "import", "4.800", "0.403200", "48", "48"],
        [HOME, ALFAS, "import", "0.480", "0.040320", "48", "0"],
    ]
    of_class = rows(browser, follow(browser, "/runs/1/units/2__CBRAV000", "0.000200"), "mpans")
    assert of_class == [[SHOP, "2__CBRAV000", "import", "0.200", "0.000000", "2", "2"]]
    assert rows(browser, f"/runs/1/mpans?bm_unit={ALFAS}&supplier=BRAV", "mpans") == []


def test_figures_sort_as_numbers(browser):
    energy = [row[3] for row in rows(browser, "/runs/1/mpans?mpans_sort=4", "mpans")]
    assert energy == ["0.480", "4.800", "92.200"]
    file = follow(browser, "/outbox?name=consumption", "consumption")
    assert rows(browser, f"{file}?rows_sort=-7", "rows")[0][6] == "48"


def test_the_share_that_was_defaulted_leads_to_its_mpans_and_their_causes(browser):
    found = rows(browser, follow(browser, "/runs/1?supplier=BRAV", "0.22%"), "mpans")
    assert [(row[0], row[4], row[5]) for row in found] == [(SHOP, "2", "0.200")]
    assert found[0][6] == "came after the run (47)\nrejected by ECS1010 (48)"


def test_a_count_of_rejections_leads_to_the_periods_and_then_to_the_message(browser):
    address = follow(browser, "/", '2</a></td><td class="words" data-label="Meaning')
    ends = [f"{DAY}T23:30:00+00:00", "2026-01-15T00:00:00+00:00"]
    assert [row[:4] for row in rows(browser, address, "periods")] == [[SHOP, "BRAV", end, "-1.000"] for end in ends]
    assert rows(browser, f"{address}&supplier=ALFA", "periods") == []
    message = html.unescape(browser.get(follow(browser, address, r"\d<")).text)
    assert f'"MPANCore": "{SHOP}"' in message and HOME not in message


def test_a_reading_leads_to_its_line_in_a_member_of_a_zip(browser):
    page = browser.get(follow(browser, f"/runs/2/mpans/{SHOP}", "line 3 of late.zip/b.csv")).text
    assert f'aria-current="true" data-line="3">{SHOP},{DAY}T23:30:00Z,3.000<' in page and HOME not in page


def test_a_change_has_the_same_causes_however_few_mpans_are_settled_to_find_them(browser, monkeypatch):
    replaced = [["default replaced", "2.900", "0.000", "0.000000", "0.000000"]]
    for query in ("", "?supplier=BRAV", "?bm_unit=2__CBRAV000"):
        assert rows(browser, f"/runs/2/changes{query}", "totals") == replaced
    monkeypatch.setattr("processor.console.results.changes._MOST_MPANS_UNASKED", 2)
    assert "default replaced" not in browser.get("/runs/2/changes").text
    assert (
        rows(browser, "/runs/2/changes" + follow(browser, "/runs/2/changes", "find the causes"), "totals") == replaced
    )


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/runs/1/mpans?quantity=XX", 400),
        ("/runs/1/mpans?ccc=x", 400),
        ("/runs/1/mpans?gsp_group=nowhere&supplier=NONE", 200),
        ("/runs/1?supplier=NONE", 200),
        ("/runs/2/changes?supplier=NONE", 200),
        ("/runs/2/changes?supplier=ALFA", 200),
        ("/runs/1?units_sort=9", 400),
        ("/rejections?code=ECS9", 404),
        ("/rejections?code=ECS1001&periods_sort=6", 200),
        (f"/rejections?entry={10**30}", 404),
        (f"/received/{10**30}", 404),
        ("/received/documents/1/999", 404),
    ],
)
def test_an_odd_address_is_answered_plainly(browser, address, status):
    assert browser.get(address).status_code == status


def test_failed_runs_lead_to_their_reasons_with_the_remedy_whole(site):
    site.send(register())
    for day in (DAY, MORROW):
        assert site.cli("run", day).status == 1
    browser = client(site)
    reasons = [row[-1] for row in rows(browser, follow(browser, "/", "Each failed run"), "runs")]
    assert len(reasons) == 2 and all(reason.endswith('or "zero"') for reason in reasons)
    assert '<strong class="remedy">Send the readings' in browser.get("/runs/1").text


def test_duos_is_a_table_of_days_that_lead_to_their_mpans(site):
    site.settle(
        loss_factor_classes({"101": "A"}),
        register(HOME),
        register(SHOP, domestic=False),
        readings(mpan=HOME),
        readings(kwh="2.000", mpan=SHOP),
    )
    browser = client(site)
    assert [row[3:] for row in rows(browser, "/runs/1/duos", "tariffs")] == [
        ["101", "import", "no", "0.096000", "0.096000", "0.000000", "1", "0"],
        ["101", "import", "yes", "0.048000", "0.048000", "0.000000", "1", "0"],
    ]
    assert [row[0] for row in rows(browser, follow(browser, "/runs/1/duos", "0.096000"), "mpans")] == [SHOP]
    assert rows(browser, "/runs/1/duos?supplier=BRAV", "tariffs") == []


def test_a_pruned_run_of_the_first_release_keeps_its_totals_and_says_what_is_unknown(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "releases" / "8fa5e47" / "site.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    browser = client(Site(next(tmp_path.rglob("config.toml")).parent))
    for address in (follow(browser, "/runs/1", "2__"), "/runs/1?supplier=ALFA"):
        page = browser.get(address).text
        assert "MWh, with losses of" in page and "is unknown, as the readings of 2025-02-11 have been pruned" in page
