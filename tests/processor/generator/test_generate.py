"""The generator of invented markets."""

import csv
import json
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import msgspec
import pytest

from flows.errors import Refused
from flows.messages.layouts.common import Layout
from flows.messages.layouts.if021 import IF_021
from flows.messages.layouts.if022 import IF_022
from flows.messages.layouts.registration import REGISTRATION
from flows.mpan import parse_mpan
from processor.generator.market import Recipe, generate
from tests.support.paths import SHARED

OFFICIAL_SCHEMAS = SHARED / "dip" / "schemas"
LAYOUTS = {(layout.interface, event): layout for layout in (IF_021, IF_022, *REGISTRATION) for event in layout.events}
WINTER = Recipe(date(2026, 1, 14), mpans=50)
AUTUMN = Recipe(date(2026, 10, 25), mpans=60, per_file=25, rejected=0.1, changed=0.1)

Json = dict[str, Any]


def contents(recipe: Recipe, folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in generate(recipe, folder)}


def payloads(folder: Path, prefix: str = "") -> list[Json]:
    paths = sorted(folder.glob(f"{prefix}*.json"))
    return [message["payload"] for path in paths for message in json.loads(path.read_bytes())]


def table(folder: Path, prefix: str) -> list[dict[str, str]]:
    (path,) = folder.glob(f"{prefix}*.csv")
    return list(csv.DictReader(path.read_text().splitlines()))


def layout_of(payload: Json) -> Layout:
    header = payload["CommonBlock"]["S0"]
    return LAYOUTS[header["interfaceID"], header["eventCode"]]


def mpan_of(payload: Json) -> str:
    return str(payload["CommonBlock"]["M0"]["MPANCore"])


def day_of(payload: Json) -> Any:
    (block,) = payload["CustomBlock"]["B900"]["settlementDayConsumptionPeriods"]
    return block


def is_spoilt(payload: Json) -> bool:
    periods = day_of(payload)["consumptionPeriods"]
    return len({period["sp"] for period in periods}) < len(periods) or any(
        not 0 <= float(period["v"]) <= 250_000
        or period["q"].startswith("ZE")
        or (period["q"] != "A" and period["e"] in (None, "9"))
        for period in periods
    )


def test_a_recipe_always_gives_the_same_bytes(tmp_path: Path) -> None:
    first = contents(AUTUMN, tmp_path / "first")
    assert first == contents(AUTUMN, tmp_path / "second")
    assert set(first) == {path.name for path in (tmp_path / "first").iterdir()}
    assert {name.split("-")[0] for name in first} == {"standing", "registration", "shapes", "consumption", "reactive"}
    with zipfile.ZipFile(next((tmp_path / "first").glob("*.zip"))) as archive:
        assert archive.infolist()[0].date_time == (1980, 1, 1, 0, 0, 0)


def test_another_seed_gives_other_mpans(tmp_path: Path) -> None:
    generate(WINTER, tmp_path / "one")
    generate(replace(WINTER, seed=2), tmp_path / "two")
    one, two = (set(map(mpan_of, payloads(tmp_path / name, "registration"))) for name in ("one", "two"))
    assert len(set(map(parse_mpan, one | two))) == 2 * WINTER.mpans


def test_the_size_of_files_does_not_change_the_messages(tmp_path: Path) -> None:
    generate(WINTER, tmp_path / "few")
    paths = generate(replace(WINTER, per_file=1), tmp_path / "many")
    messages = payloads(tmp_path / "many")
    assert messages == payloads(tmp_path / "few")
    assert len(messages) == sum(path.suffix == ".json" for path in paths)


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_every_message_decodes_with_its_layout(tmp_path: Path, minutes: int) -> None:
    generate(replace(AUTUMN, minutes=minutes), tmp_path)
    for payload in payloads(tmp_path):
        msgspec.convert(payload, layout_of(payload).payload_type)
    lengths = {len(day_of(payload)["consumptionPeriods"]) for payload in payloads(tmp_path, "consumption")}
    assert max(lengths) == 24 * 60 // minutes


@pytest.mark.skipif(not OFFICIAL_SCHEMAS.is_dir(), reason="Elexon's schemas are not beside the checkout")
def test_every_message_is_valid_against_the_official_schema(tmp_path: Path) -> None:
    @cache
    def validator(name: str) -> Any:
        return jsonschema.Draft7Validator(json.loads((OFFICIAL_SCHEMAS / f"{name}.json").read_bytes()))

    generate(replace(AUTUMN, gsp_groups=2), tmp_path)
    for payload in payloads(tmp_path):
        validator(layout_of(payload).name).validate(payload)


@pytest.mark.parametrize(
    ("day", "utc_days", "periods"),
    [
        ("2026-01-14", {"2026-01-14"}, 48),
        ("2026-03-29", {"2026-03-29"}, 46),
        ("2026-07-01", {"2026-06-30", "2026-07-01"}, 48),
        ("2026-10-25", {"2026-10-24", "2026-10-25"}, 50),
    ],
)
def test_a_day_has_its_utc_days_and_periods(tmp_path: Path, day: str, utc_days: set[str], periods: int) -> None:
    generate(Recipe(date.fromisoformat(day), mpans=5, gsp_groups=1), tmp_path)
    readings = map(day_of, payloads(tmp_path, "consumption"))
    shapes = (payload["CustomBlock"]["B903List"][0] for payload in payloads(tmp_path, "shapes"))
    for blocks in (readings, shapes):
        assert {block["settlementDay"]["settlementDayDate"][:10] for block in blocks} == utc_days
    with zipfile.ZipFile(tmp_path / f"standing-D0265-EELC-{day}.zip") as archive:
        records = archive.read(archive.namelist()[0]).decode().splitlines()
    assert {int(line.split("|")[1]) for line in records if line[:3] == "SPL"} == set(range(1, periods + 1))


def test_days_of_one_market_agree_on_what_they_share(tmp_path: Path) -> None:
    first = contents(replace(WINTER, day=date(2026, 7, 1)), tmp_path)
    second = contents(replace(WINTER, day=date(2026, 7, 2)), tmp_path)
    shared = first.keys() & second.keys()
    assert {"registration-base-000001.json", "consumption-2026-07-01-000001.json"} <= shared
    assert all(first[name] == second[name] for name in shared)
    references = Counter(each["CommonBlock"]["S1"]["senderUniqueReference"] for each in payloads(tmp_path))
    assert max(references.values()) == 1


def test_a_market_of_fifty_has_some_of_everything(tmp_path: Path) -> None:
    generate(WINTER, tmp_path)
    base, readings = payloads(tmp_path, "registration-base"), payloads(tmp_path, "consumption")
    kinds = {
        (blocks["B026"]["marketSegmentIndicator"], blocks["B023"]["energyDirection"])
        for blocks in (payload["CustomBlock"] for payload in base)
    }
    assert kinds == {(segment, direction) for segment in "SAU" for direction in "IE"}
    assert any(mpan_of(payload).startswith("90") for payload in base)
    assert Counter(Counter(map(mpan_of, readings)).values()) == {1: 47, 2: 2}
    assert sum(map(is_spoilt, readings)) == 1
    changes = {layout_of(payload).interface for payload in payloads(tmp_path, "registration-changes")}
    assert changes == {"IF-001", "IF-008", "IF-018"}


def test_a_share_of_zero_gives_none(tmp_path: Path) -> None:
    generate(replace(WINTER, silent=0, resent=0, rejected=0, changed=0), tmp_path)
    readings = payloads(tmp_path, "consumption")
    assert sorted(map(mpan_of, readings)) == sorted(map(mpan_of, payloads(tmp_path, "registration")))
    assert not any(map(is_spoilt, readings))


def test_a_wholly_silent_market_has_no_consumption(tmp_path: Path) -> None:
    generate(replace(WINTER, silent=1), tmp_path)
    assert not payloads(tmp_path, "consumption")


def test_two_mpans_make_a_flexibility_pair(tmp_path: Path) -> None:
    generate(replace(WINTER, mpans=2), tmp_path)
    (pair,) = table(tmp_path, "standing-msid-pairs")
    assert [pair["import_mpan"], pair["export_mpan"]] == list(map(mpan_of, payloads(tmp_path, "registration")))
    assert {row["kind"] for row in table(tmp_path, "standing-delivered")} == {"secondary", "absvd"}
    units = (tmp_path / "standing-bm-units.csv").read_text()
    assert all(row["bm_unit"] in units for row in table(tmp_path, "standing-additional"))


@pytest.mark.parametrize("mpans", [1, 2, 3, 2500])
def test_progress_adds_up_to_the_size_of_the_market(tmp_path: Path, mpans: int) -> None:
    counts: list[int] = []
    generate(Recipe(AUTUMN.day, mpans), tmp_path, counts.append)
    assert sum(counts) == mpans


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("day", date(2019, 1, 1)),
        ("mpans", 0),
        ("seed", -1),
        ("gsp_groups", 15),
        ("minutes", 7),
        ("silent", 2),
    ],
)
def test_an_impossible_recipe_is_refused_by_name(name: str, value: Any) -> None:
    with pytest.raises(Refused, match=f"{name} is {value}, but must be"):
        replace(WINTER, **{name: value})
