"""D0387: the volumes that an MSID Pair delivered, shared between its import and export MPANs."""

import re

from tests.support.cases import cases
from tests.support.files import bm_units, checksum, d0265, table
from tests.support.market import DAY, EVE, MORROW, at, mpan
from tests.support.messages import readings
from tests.support.registration import change_energisation, change_gsp_group, change_tariff, register

IMPORT, EXPORT = mpan(1), mpan(2)
BASE = "2__CALFA000"

# In each period the import settles 0.05 MWh with a loss factor of 1.1, and the export 0.02 MWh with 0.95.
MARKET = [
    bm_units(BASE, "2__CALFA001", "2__AALFA000", "2__CBRAV000"),
    d0265({("101", DAY): {"1-48": "1.100"}, ("102", DAY): {"1-48": "0.950"}}),
    register(IMPORT),
    register(EXPORT, direction="E", tariff="102"),
    readings(kwh="50.000", mpan=IMPORT),
    readings(kwh="20.000", mpan=EXPORT, quantity="AE"),
]


def pair(export=EXPORT, consents="T,T", since="2026-01-01", until=""):
    return table("msid_pairs", f"{IMPORT},{export},{consents},{since},{until}")


def delivered(*rows, day=DAY):
    """Each row is "period,kind,mwh"."""
    return table("delivered_volumes", *(f"{IMPORT},{day},{row}" for row in rows))


def records(run, meter, period=1):
    """The two 80M records of one of ALFA's MPANs in a period."""
    lines = run.d0387("ALFA")
    start = next(index for index, line in enumerate(lines) if line.startswith(f"78M|{meter}|"))
    index = lines.index(f"79M|{period}|", start)
    return lines[index + 1 : index + 3]


def listed(run):
    """The Supplier and MPAN of each 78M record."""
    suppliers = [path.parent.name for path in run.files("D0387")]
    return [(name, line[4:17]) for name in suppliers for line in run.d0387(name) if line.startswith("78M|")]


@cases(
    "mwh, to_import, to_export",
    {
        "positive, within the export": ("0.0100", ("0.0000", "0.0000"), ("0.0100", "-0.0005")),
        "positive, equal to the export": ("0.0200", ("0.0000", "0.0000"), ("0.0200", "-0.0010")),
        "positive, beyond both": ("0.1200", ("0.1000", "0.0100"), ("0.0200", "-0.0010")),
        "negative, within the import": ("-0.0300", ("-0.0300", "-0.0030"), ("0.0000", "0.0000")),
        "negative, beyond both": ("-0.1500", ("-0.0500", "-0.0050"), ("-0.1000", "0.0050")),
        "zero": ("0.0000", ("0.0000", "0.0000"), ("0.0000", "0.0000")),
        "with losses of half a unit": ("0.0225", ("0.0025", "0.0003"), ("0.0200", "-0.0010")),
        "with losses of minus half a unit": ("-0.0025", ("-0.0025", "-0.0003"), ("0.0000", "0.0000")),
        "with losses too small for a sign": ("-0.0004", ("-0.0004", "0.0000"), ("0.0000", "0.0000")),
    },
)
def test_the_allocation_of_a_delivered_volume(site, mwh, to_import, to_export):
    run = site.settle(*MARKET, pair(), delivered(f"1,secondary,{mwh}"))

    assert records(run, IMPORT) == [f"80M|108|{to_import[0]}||||", f"80M|109|||{to_import[1]}||"]
    assert records(run, EXPORT) == [f"80M|110|{to_export[0]}||||", f"80M|111|||{to_export[1]}||"]
    assert run.exceptions() == []


def test_losses_come_from_the_allocation_before_it_is_rounded(site):
    """The import takes 2.46 kWh, shown as 2.5. Its losses are 0.246 kWh, so 0.2 and not 0.3."""
    export = readings("1", "20.040", mpan=EXPORT, quantity="AE")

    run = site.settle(*MARKET, export, pair(), delivered("1,secondary,0.0225"))

    assert records(run, IMPORT) == ["80M|108|0.0025||||", "80M|109|||0.0002||"]


def test_each_kind_is_allocated_on_its_own_and_a_kind_not_delivered_is_empty(site):
    run = site.settle(*MARKET, pair(), delivered("1,secondary,0.0200", "1,absvd,0.0100", "2,absvd,0.0100"))

    assert records(run, EXPORT, 1) == ["80M|110|0.0200|0.0100|||", "80M|111|||-0.0010|-0.0005|"]
    assert records(run, EXPORT, 2) == ["80M|110||0.0100|||", "80M|111||||-0.0005|"]
    assert records(run, EXPORT, 3) == ["80M|110|||||", "80M|111|||||"]


def test_a_later_delivered_volume_replaces_the_one_with_the_same_key(site):
    site.send(*MARKET, pair(), delivered("1,secondary,-0.0100", "1,absvd,-0.0200"))

    run = site.settle(delivered("1,secondary,-0.0300"))

    assert records(run, IMPORT)[0] == "80M|108|-0.0300|-0.0200|||"


@cases(
    "mwh, kinds",
    {
        "a positive volume": ("0.0900", []),
        "a negative volume equal to the import": ("-0.0500", []),
        "a larger negative volume, which is an exception": ("-0.0501", ["delivered-exceeds-import"]),
    },
)
def test_a_pair_with_no_export_gives_its_import_all_of(site, mwh, kinds):
    run = site.settle(*MARKET, pair(export="", consents="T,F"), delivered(f"1,secondary,{mwh}"))

    assert records(run, IMPORT)[0] == f"80M|108|{mwh}||||"
    assert run.exceptions() == [(kind, IMPORT) for kind in kinds]


def test_an_unsettled_period_counts_as_zero_in_the_class_of_the_default_flag(site):
    site.send(*MARKET, readings("48", "0.000", mpan=IMPORT))

    run = site.settle(change_energisation("D", at("23:30")), pair(), delivered("48,secondary,-0.0100"))

    assert records(run, IMPORT, 48) == ["80M|114|0.0000||||", "80M|117|||0.0000||"]
    assert records(run, EXPORT, 48) == ["80M|110|-0.0100||||", "80M|111|||0.0005||"]


@cases(
    "items, meters",
    {
        "both with consent": ([pair()], [("ALFA", IMPORT), ("ALFA", EXPORT)]),
        "the import alone": ([pair(consents="T,F")], [("ALFA", IMPORT)]),
        "the export alone": ([pair(consents="F,T")], [("ALFA", EXPORT)]),
        "neither": ([pair(consents="F,F")], []),
        "a pair for that day alone": ([pair(since=DAY, until=DAY)], [("ALFA", IMPORT), ("ALFA", EXPORT)]),
        "each under its own Supplier": (
            [pair(), register(EXPORT, supplier="BRAV", direction="E")],
            [("ALFA", IMPORT), ("BRAV", EXPORT)],
        ),
    },
)
def test_the_mpans_listed_are_those_with_consent(site, items, meters):
    assert listed(site.settle(*MARKET, *items, delivered("1,absvd,0.0100"))) == meters


def test_an_mpan_without_consent_still_takes_its_share(site):
    run = site.settle(*MARKET, pair(consents="T,F"), delivered("1,secondary,0.0300"))

    assert records(run, IMPORT)[0] == "80M|108|0.0100||||"


def test_a_dispute_over_the_export_mpan_admits_its_pairs_delivered_volumes(site):
    site.send(*MARKET, pair())
    site.run(run_type="RF")
    site.send(delivered("1,secondary,0.0001"))
    assert site.run(run_type="DR").files("D0387") == []

    site.send(table("disputes", f"DA1,{EXPORT},{DAY},{DAY}"))

    assert records(site.run(run_type="DF"), EXPORT)[0] == "80M|110|0.0001||||"


def test_a_pair_that_delivered_nothing_that_day_is_not_listed(site):
    run = site.settle(*MARKET, pair(), delivered("1,absvd,0.0100", day=EVE))

    assert run.files("D0387") == []
    assert run.exceptions() == []


@cases("pairs", {"none": [], "one that has ended": [pair(until=EVE)], "one to come": [pair(since=MORROW)]})
def test_a_delivered_volume_is_an_exception_when_its_pair_is(site, pairs):
    run = site.settle(*MARKET, *pairs, delivered("1,absvd,0.0100", "2,absvd,0.0100"))

    assert run.files("D0387") == []
    assert run.exceptions() == [("delivered-without-pair", IMPORT)]


def test_an_mpan_stands_under_the_details_of_period_1(site):
    changes = change_gsp_group("_A", at("00:30")), change_tariff("102", at("00:30"))

    run = site.settle(*MARKET, *changes, pair(consents="T,F"), delivered("2,secondary,-0.0100"))

    assert run.d0387("ALFA")[3:5] == [f"BMU|{BASE}|", f"78M|{IMPORT}|_C|LOND|101|"]
    assert records(run, IMPORT, 2)[1] == "80M|109|||0.0005||"


def test_bm_units_and_mpans_ascend_and_every_period_is_listed(site):
    third = mpan(3)

    run = site.settle(
        *MARKET,
        register(third),
        readings(mpan=third),
        table("additional_bm_units", f"{IMPORT},2__CALFA001,{DAY},"),
        table("msid_pairs", f"{third},,T,F,{DAY},"),
        table("delivered_volumes", f"{third},{DAY},1,absvd,0.0100"),
        pair(),
        delivered("1,absvd,0.0100"),
    )

    periods = [f"79M|{period}|" for period in range(1, 49)]
    assert [line for line in run.d0387("ALFA")[2:-1] if not line.startswith("80M")] == [
        "20I|ALFA|",
        f"BMU|{BASE}|",
        f"78M|{EXPORT}|_C|LOND|102|",
        *periods,
        f"78M|{third}|_C|LOND|101|",
        *periods,
        "BMU|2__CALFA001|",
        f"78M|{IMPORT}|_C|LOND|101|",
        *periods,
    ]


@cases("production, test_flag", {"on test": (False, "TR01"), "in production": (True, "OPER")})
def test_the_envelope_names_the_parties_and_counts_the_records(site, production, test_flag):
    site.configure("site", "mpid", "WXYZ")
    site.configure("site", "production", production)
    site.configure("validation", "disabled", ["RCP1004"])  # These messages are tagged as tests.

    run = site.settle(*MARKET, pair(consents="T,F"), delivered("1,absvd,0.0100"))

    header, *body, trailer = run.d0387("ALFA")
    file_id = header.split("|")[1]
    assert header == f"ZHV|{file_id}|D0387001|G|WXYZ|X|ALFA|20261215090000||||{test_flag}|"
    assert body[0] == "ZPD|20260114|SF|SF|1||"
    assert len(body) == 4 + 48 * 3
    assert re.fullmatch(rf"ZPT\|{file_id}\|148\|({checksum([header, *body])})?\|1\|20261215090000\|", trailer)
    assert run.files("D0387")[0].suffix == ".uff"
