"""Loading, looking up and publishing standing data."""

import json
import shutil

import pytest

from flows.errors import Refused
from flows.standing.entities import ENTITIES
from tests.support.files import bm_units, table
from tests.support.market import DAY, MPAN
from tests.support.messages import readings
from tests.support.paths import SHARED
from tests.support.reading import parts_of
from tests.support.registration import register
from tests.support.site import Site, mds
from tests.support.standing import form, row_of, sound

DATA = SHARED / "data"
GO_LIVE = ("--go-live", "2027-01-20")


@pytest.mark.parametrize("heading", [0, -1], ids=["as published", "as on its form"])
@pytest.mark.parametrize("number", ENTITIES)
def test_each_entity_is_known_by_its_headings(number, heading):
    [part] = parts_of(form(number, *sound()[number], heading=heading))
    assert (part.edition.entity, part.rows) == (number, [list(row.values()) for row in sound()[number]])


def test_the_handbooks_own_form_and_a_spreadsheets_habits_are_read():
    header = "Time Pattern Regime ID,Week Day ID,Start Day,Start Month,End Day,End Month,Start Time,End Time"
    assert parts_of(f"{header}\n1,1,01,01,31,12,73000,240000\n")[0].rows == [
        ["00001", "1", "1", "1", "31", "12", "07:30", "24:00"]
    ]


def test_a_file_that_lacks_a_column_is_not_taken_for_a_smaller_entity():
    with pytest.raises(Refused, match="like that of Teleswitch Contact Rule, but lacks Teleswitch Contact Rule"):
        parts_of("Time Pattern Regime Id,Teleswitch Register Rule Id,Teleswitch Contact Code\n1,1,A\n")


def test_industry_standing_data_that_ends_before_it_starts_is_refused():
    with pytest.raises(Refused, match="row 3, it ends on 2019-01-01"):
        parts_of(bm_units("2__CALFA000").replace("2020-01-01,", "2020-01-01,2019-01-01"))


@pytest.mark.skipif(not DATA.is_dir(), reason="the real files are not beside the repository")
def test_the_real_files_load_with_their_own_row_counts(site):
    files = sorted(DATA.glob("mdd/*/*.csv"))
    assert site.cli("ingest", *files, DATA / "bm-units" / "reg_bm_units.csv").status == 0
    units = sum(
        line[:2] in (b"2_", b"C_") for line in (DATA / "bm-units" / "reg_bm_units.csv").read_bytes().splitlines()
    )
    expected = [len(path.read_bytes().splitlines()) - 1 for path in files] + [units]
    assert sorted(row["rows"] for row in site.json("mdd", "list")) == sorted(expected)
    added = {row["entity"]: row["added"] - row["removed"] for row in site.json("mdd", "diff", 376, 377)}
    assert added[17] == 49_060 - 47_855


def load(site, version, data=None):
    for number, rows in (data or sound()).items():
        site.drop(f"entity-{number}_{version}.csv", form(number, *rows, heading=0))
    site.send()


def test_versions_stand_side_by_side_and_the_highest_is_used_whatever_the_order(site):
    old, new = row_of(17), row_of(17, effective_to="2026-06-30")
    load(site, 12, {17: [new, row_of(17, llfc="7")]})
    load(site, 11, {17: [old], 18: sound()[18]})
    assert site.json("mdd", "show", "line-loss-factor-class", "--where", "llfc=10a") == [new]
    assert site.json("mdd", "show", 17, "--version", 11) == [old]
    assert [
        [row["llfc"] for row in site.json("mdd", "show", "LLFC", "--on", day)] for day in ("2026-06-30", "2026-07-01")
    ] == [
        ["10A", "7"],
        ["7"],
    ]
    assert site.json("mdd", "diff", 11, 12) == [
        {"entity": 17, "name": "Line Loss Factor Class", "added": 1, "changed": 1, "removed": 0}
    ]
    assert "version 13 is not loaded" in site.cli("mdd", "show", 17, "--version", 13).stderr


def test_published_data_loads_though_it_breaks_a_rule_and_a_rule_without_its_entity_is_not_checked(site):
    load(site, 1, {17: [row_of(17, indicator="Q")]})
    results = {row["rule"]: (row["result"], row["breaks"]) for row in site.json("mdd", "check")}
    assert [results[f"E17-{name}"] for name in ("fields", "dates", "parent-45")] == [
        ("broken", 1),
        ("passed", 0),
        ("not checked", 0),
    ]


def test_a_request_is_sent_back_with_its_reasons_and_publishes_nothing(site, tmp_path):
    load(site, 7)
    (request := tmp_path / "end.csv").write_text(form(17, row_of(17, effective_to="2027-01-19")))
    for command in ("check-change", "publish"):
        result = site.cli("mdd", command, request, *GO_LIVE, "--json")
        rules = {found["rule"] for found in json.loads(result.stdout)["breaks"]}
        assert (result.status, site.published()) == (1, [])
        assert rules >= {"E17-go-live", "E55-left-open-17", "E56-left-open-17", "E63-left-open-17"}


def test_a_clean_request_becomes_a_version_whose_files_read_back_and_replay(site, tmp_path):
    load(site, 7)
    additional = row_of(61, supplier="ALFA", role="X", bm_unit="2__CALFA001", effective_from=DAY)
    mapping = table("additional_bm_units", f"{MPAN},2__CALFA001,{DAY},")
    first = site.settle(register(), readings(), mapping)
    exported = site.cli("export", 1, "mpans").stdout
    (request := tmp_path / "unit.csv").write_text(form(61, additional))
    assert site.json("mdd", "publish", request, "--go-live", DAY)["version"] == 8
    assert [list(run.by("bm_unit")) for run in (first, site.run())] == [["2__CALFA000"], ["2__CALFA001"]]
    assert site.cli("export", 1, "mpans").stdout == exported
    assert [row["change"] for row in site.json("mdd", "diff", 7, 8, "--entity", 61)] == ["added"]

    for kind in ("complete", "incremental"):
        other = Site.init(tmp_path / kind)
        if kind == "incremental":
            load(other, 7)
        for path in site.outbox.glob(f"MDD/MDD-{kind}_*"):
            shutil.copy(path, other.inbox)
        other.send()
        assert all(other.json("mdd", "show", n, "--version", 8) == site.json("mdd", "show", n) for n in ENTITIES)
    assert mds("replay", site.archive, "--into", tmp_path / "new", "--compare", site.outbox).status == 0
    assert site.json("check")["problems"] == []
