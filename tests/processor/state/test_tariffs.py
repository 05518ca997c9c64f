"""Workbooks and capacities in a site: dated, repeated, withdrawn and replayed like any other file."""

from datetime import date

from processor.site import Site
from processor.state.tariffs import Tariffs
from tests.support.workbooks import WORKS, saved, workbook

DAYS = [date(2026, 3, 31), date(2026, 4, 1), date(2026, 10, 1), date(2027, 3, 31), date(2027, 4, 1)]


def load(site, name, changes=None):
    path = site.root / name
    path.write_bytes(saved(workbook(changes)))
    [receipt] = site.json("import", path, "--distributor", "lond")
    return receipt


def red_rates(site):
    with Site.open(site.config).reading() as db:
        found = [Tariffs(db).schedules(day).get(("LOND", "_C")) for day in DAYS]
    return [schedule and dict(schedule.tariffs["1"].units)["red"].pence for schedule in found]


def test_the_last_to_start_and_then_to_come_prices_a_day_until_it_is_withdrawn(site):
    load(site, "autumn.xlsx", {"0 D2": "1 October 2026", "1 D8": 30})
    load(site, "first.xlsx", {"1 D8": 10})
    assert red_rates(site) == [None, 10, 30, 30, None]
    assert not load(site, "copy.xlsx", {"1 D8": 10})["accepted"]
    assert "replaces an earlier workbook" in load(site, "mended.xlsx", {"1 D8": 20})["notes"][-1]
    assert red_rates(site) == [None, 20, 30, 30, None]
    assert load(site, "again.xlsx", {"1 D8": 10})["accepted"]
    assert red_rates(site) == [None, 10, 30, 30, None]
    for name in ("again.xlsx", "autumn.xlsx"):
        assert "Charges are worked out without it" in site.json("withdraw", name, "--reason", "wrong")["notes"][-1]
    assert red_rates(site) == [None, 20, 20, 20, None]
    assert site.cli("check").status == 0


def test_a_workbook_in_the_inbox_needs_its_folder_to_say_whose_it_is(site):
    site.drop("london/rates.xlsx", saved(workbook()))
    site.ingest()
    [reason] = site.quarantined().values()
    assert "set distributor under [imports.london]" in reason
    site.configure("imports.london", "distributor", "LOND")
    assert site.cli("quarantine", "retry", "--all").status == 0
    assert red_rates(site)[1] == 10.5


def test_a_bound_folder_sends_only_its_own_charges(site):
    site.configure("imports.mide", "distributor", "LOND")
    site.configure("senders.mide", "ids", ["MIDE"])
    site.configure("senders.mide", "kinds", ["charges"])
    site.drop("mide/rates.xlsx", saved(workbook()))
    site.ingest()
    [reason] = site.quarantined().values()
    assert "may not speak for 'LOND'" in reason


def test_a_capacity_holds_until_the_next(site):
    site.send(f"mpan,effective_from,kva\n{WORKS},2026-10-01,200.5\n{WORKS},2026-04-01,150\n")
    with Site.open(site.config).reading() as db:
        found = [Tariffs(db).capacities(day).get(WORKS) for day in DAYS[:3]]
    assert [row and row.va for row in found] == [None, 150_000, 200_500]
