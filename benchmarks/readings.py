"""A CSV of readings, long and wide, against DuckDB's loading of the same file."""

import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path

import duckdb

from benchmarks.days import WINTER
from benchmarks.harness import ingest, new_site
from flows.periods import DAY, format_timestamp, utc_day

_DAYS = 10
_PERIODS = 48
_WEIGHTS = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
_VALUES = [f"{wh * 37 % 2000 / 1000:.3f}" for wh in range(2000 + _PERIODS)]


def readings(work: Path, mpans: int) -> Iterator[dict[str, float]]:
    """As many MPAN-days as a day of the market has, so 200,000 make 9.6 million readings. Then a tenth of that."""
    cores = [_mpan(serial) for serial in range(1, mpans // _DAYS + 1)]
    meters = _write(work / "meters.csv", _meters(cores))
    layouts = {"long": _long, "wide": _wide}
    files = {name: _write(work / f"{name}.csv", rows(cores, _DAYS)) for name, rows in layouts.items()}
    for name, rows in layouts.items():
        files[f"{name}, a tenth"] = _write(work / f"{name}-tenth.csv", rows(cores, _DAYS // 10))
    while True:
        figures = {}
        for name, file in files.items():
            with ProcessPoolExecutor(1) as apart:  # Its memory would otherwise count towards that of later children.
                theirs = apart.submit(_duckdb_seconds, file).result()
            shutil.rmtree(work / "site", ignore_errors=True)
            site = new_site(work / "site")
            ingest(site, [meters])
            ours = ingest(site, [file])
            figures[f"{name}: ingest, s"] = ours.seconds
            figures[f"{name}: ingest / DuckDB load"] = ours.seconds / theirs
            figures[f"{name}: peak, MB"] = ours.peak_mb
        yield figures


def _mpan(serial: int) -> str:
    digits = f"12{serial:010d}"
    total = sum(int(digit) * weight for digit, weight in zip(digits, _WEIGHTS, strict=True))
    return f"{digits}{total % 11 % 10}"


def _write(path: Path, lines: Iterator[str]) -> Path:
    with path.open("w") as file:
        file.writelines(lines)
    return path


def _meters(cores: list[str]) -> Iterator[str]:
    yield "mpan,effective_from,supplier,segment,connection_type,direction,duos_tariff\n"
    yield from (f"{core},2020-01-01,MRCY,S,W,I,1\n" for core in cores)


def _long(cores: list[str], days: int) -> Iterator[str]:
    """In order of time, which scatters each MPAN's readings through the file."""
    yield "mpan,period_end,kwh\n"
    for period in range(days * _PERIODS):
        end = format_timestamp((utc_day(WINTER) - days) * DAY + (period + 1) * DAY // _PERIODS)
        yield "".join(f"{core},{end},{_VALUES[(row + period) % 2000]}\n" for row, core in enumerate(cores))


def _wide(cores: list[str], days: int) -> Iterator[str]:
    yield "MPAN,Date (UTC)," + ",".join(f"{period // 2:02d}:{period % 2 * 30:02d}" for period in range(_PERIODS)) + "\n"
    for row, core in enumerate(cores):
        for back in range(days, 0, -1):
            first = (row + back * _PERIODS) % 2000
            yield f"{core},{WINTER - timedelta(days=back)},{','.join(_VALUES[first : first + _PERIODS])}\n"


def _duckdb_seconds(file: Path) -> float:
    database = file.with_suffix(".duckdb")
    database.unlink(missing_ok=True)
    with duckdb.connect(database) as db:
        started = time.perf_counter()
        db.execute("create table readings as select * from read_csv(?)", [str(file)])
        db.execute("checkpoint")
        return time.perf_counter() - started
