"""The later rows of tables that a Trading Dispute admits to a final day."""

from tests.support.files import bm_units, table
from tests.support.market import DAY, MPAN, OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import register


def dispute(mpan):
    return table("disputes", f"DA1,{mpan},{DAY},{DAY}")


def shares(site, mpan):
    return site.json("explain", mpan, DAY)["periods"][0]["d0387"]


def test_only_the_disputed_mpans_rows_are_admitted(site):
    both = (MPAN, OTHER_MPAN)
    site.send(
        bm_units("2__CALFA000", "2__CALFA001"), *map(register, both), readings(), readings(kwh="2.000", mpan=OTHER_MPAN)
    )
    site.run(DAY, "RF")
    site.send(
        dispute(MPAN),
        table("additional_bm_units", *(f"{mpan},2__CALFA001,{DAY}," for mpan in both)),
        table("storage", *(f"{mpan},F1,{DAY}," for mpan in both)),
        table("msid_pairs", *(f"{mpan},,T,F,{DAY}," for mpan in both)),
        table("delivered_volumes", *(f"{mpan},{DAY},1,absvd,0.001" for mpan in both)),
    )
    run = site.run(DAY, "DF")
    assert run.by("bm_unit", "mwh", ccc=108) == {
        ("2__CALFA001", "0.001000"): "1-48",
        ("2__CALFA000", "0.002000"): "1-48",
    }
    assert {row["mwh"] for row in run.table("storage", "*") if row["ccc"] == 108} == {"0.001000"}
    assert (shares(site, MPAN)["absvd_kwh"], shares(site, OTHER_MPAN)) == ("1.000000", None)


def test_a_dispute_over_an_export_mpan_admits_its_joining_a_pair_and_its_leaving(site):
    site.send(register(), register(OTHER_MPAN, direction="E"), readings(), readings(mpan=OTHER_MPAN, quantity="AE"))
    alone = table("msid_pairs", f"{MPAN},,T,F,{DAY},")
    site.send(alone, table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.001"))
    site.run(DAY, "RF")
    site.send(dispute(OTHER_MPAN), table("msid_pairs", f"{MPAN},{OTHER_MPAN},T,T,{DAY},"))
    site.run(DAY, "DR")
    assert shares(site, OTHER_MPAN)["absvd_kwh"] == "1.000000"
    site.send(table("msid_pairs", f"{MPAN},,T,,{DAY},"))
    site.run(DAY, "DF")
    assert shares(site, OTHER_MPAN) is None
