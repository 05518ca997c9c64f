"""What must hold for any market. Each seed gives another."""

import csv
import json
import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.support.site import Site, mds

DAYS = {1: "2026-10-25", 2: "2026-03-29", 3: "2026-06-17"}
every_seed = pytest.mark.parametrize(("seed", "day"), DAYS.items())


def generate(folder, seed, day, *options):
    choices = "--mpans 60 --gsp-groups 2 --silent 0.1 --resent 0.2 --changed 0.1 --disconnected 0.3"
    assert mds("generate", folder, "--seed", seed, "--date", day, *choices.split(), *options).status == 0


def contents(run):
    return {(path.parent.name, path.name): path.read_bytes() for path in run.files()}


def mpan_rows(site, run):
    return site.cli("export", run.number, "mpans").stdout


@every_seed
def test_the_order_of_arrival_and_the_split_into_files_change_no_result(site, tmp_path, seed, day):
    generate(site.inbox, seed, day)
    chance, other = random.Random(seed), Site.init(tmp_path / "site")
    paths = sorted(site.inbox.iterdir())
    tables = [path for path in paths if path.suffix != ".json"]
    messages = [message for path in paths if path.suffix == ".json" for message in json.loads(path.read_text())]
    chance.shuffle(messages)
    # Consumption is checked against the registration held when it comes, so registration stays ahead of it.
    messages.sort(key=lambda message: message["payload"]["CommonBlock"]["S0"]["interfaceID"] == "IF-021")
    while messages or tables:
        size = chance.randint(1, 120)
        if messages:
            other.drop("messages", messages[:size])
        del messages[:size]
        for path in chance.sample(tables, min(len(tables), 2)):
            other.drop(path.name, path.read_bytes())
            tables.remove(path)
        assert other.ingest().status == 0
    assert contents(other.run(day)) == contents(site.settle(day=day))


@every_seed
def test_energy_in_equals_energy_out(site, seed, day):
    generate(site.inbox, seed, day, "--rejected", 0, "--changed", 0)
    from_files = {}
    for path in sorted(site.inbox.glob("consumption-*")):  # what is sent again sorts last
        for message in json.loads(path.read_text()):
            [utc_day] = message["payload"]["CustomBlock"]["B900"]["settlementDayConsumptionPeriods"]
            mpan = message["payload"]["CommonBlock"]["M0"]["MPANCore"]
            from_files |= {(mpan, period["sp"]): Decimal(period["v"]) for period in utc_day["consumptionPeriods"]}
    first, last = {1: ("10-24T23", "10-26T00"), 2: ("03-29T00", "03-29T23"), 3: ("06-16T23", "06-17T23")}[seed]
    sent = sum(kwh for (_, end), kwh in from_files.items() if f"2026-{first}:00" < end[:16] <= f"2026-{last}:00")

    run = site.settle(day=day)
    notices = {notice.mpan: notice for notice in run.notices()}.values()
    periods = (
        p
        for n in notices
        for c in n.custom["B920List"]
        for d in c["settlementDayConsumptionPeriods"]
        for p in d["defaultedConsumptionPeriods"]
    )
    defaulted = sum(Decimal(period["defaultedSPConsumption"]) for period in periods)
    by_class = Counter()
    for row in csv.DictReader(mpan_rows(site, run).splitlines()):
        by_class[row["bm_unit"], int(row["ccc"]), int(row["period"])] += Decimal(row["kwh"])
    published = {
        (r["bm_unit"], r["ccc"], r["period"]): Decimal(r["mwh"]) * 1000 for r in run.table("consumption", "VAS")
    }
    assert defaulted > 0
    assert by_class.total() == sent + defaulted
    assert by_class.items() <= published.items()


@every_seed
def test_a_run_made_again_later_is_identical(site, seed, day):
    generate(site.inbox, seed, day)
    site.send()
    final = site.run(day, "RF")
    before = mpan_rows(site, final)
    generate(site.inbox, seed + 10, day)
    site.send()
    again = site.run(day, "DF")
    assert mpan_rows(site, final) == before
    for name, recipient in (
        ("consumption", "VAS"),
        ("storage", "VAS"),
        ("disconnection", "VAS"),
        ("exceptions", "OPS"),
    ):
        assert again.rows(name, recipient) == final.rows(name, recipient)
