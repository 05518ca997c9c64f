"""A year of a small market, run as one range."""

import os
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.harness import ingest, mds, new_site
from flows.periods import DAY, format_timestamp, utc_day

_MPANS = 1_000
_FIRST, _LAST = date(2025, 1, 1), date(2025, 12, 31)


def year(work: Path, _mpans: int) -> Iterator[dict[str, float]]:
    loaded = new_site(work / "loaded")
    ingest(loaded, [_meters(work / "meters.csv")])
    days = range(utc_day(_FIRST), utc_day(_LAST) + 1)
    loading = ingest(loaded, [_readings(work / "readings.csv", days)])
    while True:
        shutil.rmtree(work / "site", ignore_errors=True)
        site = shutil.copytree(loaded, work / "site")
        os.sync()
        day = mds(site, "run", _FIRST)
        whole = mds(site, "run", _FIRST, _LAST)
        yield {
            "ingest the year as one table, s": loading.seconds,
            "its peak, MB": loading.peak_mb,
            "one day, s": day.seconds,
            "a year, s": whole.seconds,
            "a year / one day": whole.seconds / day.seconds,
            "a year's peak, MB": whole.peak_mb,
            "export the year's consumption, s": mds(site, "export", f"{_FIRST}..{_LAST}", "consumption").seconds,
        }


def _mpans() -> list[int]:
    stems = range(129_999_000_000, 129_999_000_000 + _MPANS)
    weights = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
    return [stem * 10 + sum(int(d) * w for d, w in zip(str(stem), weights, strict=True)) % 11 % 10 for stem in stems]


def _meters(path: Path) -> Path:
    rows = (f"{mpan},2024-01-01,ALFA,S,W,I,1,true\n" for mpan in _mpans())
    path.write_text(
        "mpan,effective_from,supplier,segment,connection_type,direction,duos_tariff,domestic\n" + "".join(rows)
    )
    return path


def _readings(path: Path, days: range) -> Path:
    random = np.random.default_rng(days.start)
    mpans = _mpans()
    amounts = [f"0.{wh:03d}\n" for wh in range(1000)]
    with path.open("w") as file:
        file.write("mpan,period_end,kwh\n")
        for day in days:
            ends = [format_timestamp(day * DAY + 1800 * period) for period in range(1, 49)]
            for mpan, values in zip(mpans, random.integers(1000, size=(_MPANS, 48)).tolist(), strict=True):
                file.write("".join([f"{mpan},{end},{amounts[wh]}" for end, wh in zip(ends, values, strict=True)]))
    return path
