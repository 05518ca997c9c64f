"""Each scenario builds its inputs once, and then gives its figures each time that it is asked."""

import re
import shutil
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import reduce
from io import TextIOWrapper
from operator import xor
from pathlib import Path

from benchmarks import baseline
from benchmarks.charges import charges
from benchmarks.days import PLAIN, SUMMER, WINTER, Day, generate, prepare, settle, totals
from benchmarks.harness import ingest, mds, new_site
from benchmarks.interleaved import interleaved
from benchmarks.pages import pages
from benchmarks.ranges import year
from benchmarks.readiness import ready
from benchmarks.readings import readings
from flows.pipe.envelope import checksum

Figures = Iterator[dict[str, float]]
_SMALL = 20_000


def _fresh(work: Path) -> Path:
    shutil.rmtree(work / "site", ignore_errors=True)
    return new_site(work / "site")


def _against_duckdb(work: Path, market: Path) -> tuple[baseline.Baseline, Day]:
    with ProcessPoolExecutor(1) as apart:  # Its memory would otherwise count towards that of later children.
        theirs = apart.submit(baseline.measure, market, work / "baseline.duckdb").result()
    ours = settle(site := _fresh(work), market, WINTER)
    if totals(site) != (theirs.wh, theirs.periods):
        sys.exit(f"mds settled {totals(site)}, but DuckDB {theirs.wh, theirs.periods}")
    return theirs, ours


def plain(work: Path, mpans: int) -> Figures:
    market = generate(work / "market", mpans, WINTER, *PLAIN)
    while True:
        theirs, ours = _against_duckdb(work, market)
        yield {
            "DuckDB load, s": theirs.load_seconds,
            "ingest, s": ours.ingest.seconds,
            "ingest ratio": theirs.load_seconds / ours.ingest.seconds,
            "DuckDB run, s": theirs.run_seconds,
            "run, s": ours.run.seconds,
            "run ratio": theirs.run_seconds / ours.run.seconds,
            "peak, MB": ours.peak_mb,
            "stored, bytes an MPAN-day": ours.bytes_stored / mpans,
            "archived, bytes an MPAN-day": ours.bytes_archived / mpans,
            "published, bytes an MPAN-day": ours.bytes_published / mpans,
            "registration / consumption": ours.registration.seconds / ours.ingest.seconds,
            "registration peak, MB": ours.registration.peak_mb,
        }


def small_files(work: Path, _mpans: int) -> Figures:
    single = generate(work / "single", _SMALL, WINTER, *PLAIN, "--per-file", 1)
    packed = generate(work / "packed", _SMALL, WINTER, *PLAIN)
    while True:
        theirs, ours = _against_duckdb(work, single)
        usual = settle(_fresh(work), packed, WINTER)
        yield {
            "ingest, s": ours.ingest.seconds,
            "ingest ratio": theirs.load_seconds / ours.ingest.seconds,
            "run / usual run": ours.run.seconds / usual.run.seconds,
        }


def history(work: Path, mpans: int) -> Figures:
    mpans, old = mpans // 2, new_site(work / "old")
    for back in range(30, 0, -1):
        market = generate(work / "earlier", mpans, day := WINTER - timedelta(days=back), *PLAIN)
        ingest(old, sorted(market.iterdir() if back == 30 else market.glob(f"*{day}*")))
        mds(old, "run", day)
        shutil.rmtree(market)
    market = generate(work / "market", mpans, WINTER, *PLAIN)
    while True:
        empty = settle(site := _fresh(work), market, WINTER)
        shutil.rmtree(site)
        yield {"day after 30 / first day": settle(shutil.copytree(old, site), market, WINTER).seconds / empty.seconds}


def hard_days(work: Path, mpans: int) -> Figures:
    usual = generate(work / "usual", mpans, WINTER, *PLAIN)
    mixed, bad = generate(work / "mixed", mpans, SUMMER), generate(work / "bad", mpans, WINTER, *PLAIN, "--silent", 0.5)
    while True:
        first, summer = settle(_fresh(work), usual, WINTER), settle(_fresh(work), mixed, SUMMER)
        silent = settle(_fresh(work), bad, WINTER)
        yield {
            # A BST day draws on two UTC days, each of which it shares with a neighbour.
            "BST full mix / plain, a day's messages and a run": (summer.ingest.seconds / 2 + summer.run.seconds)
            / first.seconds,
            "BST full mix / plain, ingest a message": summer.ingest.seconds / 2 / first.ingest.seconds,
            "BST full mix / plain, run": summer.run.seconds / first.run.seconds,
            "BST full mix peak, MB": summer.peak_mb,
            "half silent run, s": silent.run.seconds,
            "half silent peak, MB": silent.peak_mb,
            "half silent published, MB": silent.bytes_published / 1e6,
        }


def xml(work: Path, mpans: int) -> Figures:
    market = generate(work / "market", mpans // 4, WINTER, *PLAIN)
    as_json = sorted(market.glob("consumption-*"))
    as_xml = [work / f"{path.stem}.xml" for path in as_json]
    for source, target in zip(as_json, as_xml, strict=True):
        mds(work, "convert", source, target)
    while True:
        seconds = []
        for files in (as_json, as_xml):
            prepare(site := _fresh(work), market)
            seconds.append(ingest(site, files).seconds)
        yield {"XML speed / JSON speed, by message": seconds[0] / seconds[1]}


def loss_factors(work: Path, _mpans: int) -> Figures:
    """A year of 1,200 ids, which is the size and make-up of the largest real D0265."""
    path, days = work / "factors.zip", [WINTER + timedelta(days=n) for n in range(365)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("factors.ptf", "w") as file:
        count = total = 0

        def block(lines: list[str]) -> tuple[bytes, int, int]:
            encoded = [line.encode() for line in lines]
            return b"\n".join([*encoded, b""]), len(lines), reduce(xor, map(checksum, encoded))

        def year(kind: int) -> tuple[bytes, int, int]:
            seasons = [[f"SPL|{n}|1.{kind + n // 12 + s:03d}" for n in range(1, 49)] for s in range(4)]
            lengths = {"20260329": 46}
            names = ((f"{day:%Y%m%d}", seasons[day.month % 4]) for day in days)
            return block([line for name, own in names for line in (f"SDT|{name}", *own[: lengths.get(name, 48)])])

        years = [year(kind) for kind in range(60)]
        heading = block(["ZHD|D0265001|R|LOND|G|CAPG|20251201120000", "DIS|LOND"])
        for text, lines, mark in (heading, *(p for n in range(1200) for p in (block([f"LLF|{n}"]), years[n % 60]))):
            file.write(text)
            count, total = count + lines, total ^ mark
        file.write(f"ZPT|{count + 1}|{total}\n".encode())
    while True:
        started = time.perf_counter()
        with zipfile.ZipFile(path) as archive:
            for line in TextIOWrapper(archive.open("factors.ptf")):
                line.split("|")
        bare, cost = time.perf_counter() - started, ingest(_fresh(work), [path])
        yield {"load, s": cost.seconds, "load / bare loop": cost.seconds / bare, "peak, MB": cost.peak_mb}


def explain(work: Path, mpans: int) -> Figures:
    market, site = generate(work / "market", mpans, SUMMER), new_site(work / "site")
    settle(site, market, SUMMER)
    ingest(
        site, sorted(generate(work / "later", mpans, SUMMER, "--silent", 0.01).glob("consumption-*-00000[1-5].json"))
    )
    mds(site, "run", SUMMER, "--type", "R1")
    mpan = re.findall('"MPANCore":"([0-9]+)"', min(market.glob("consumption-*")).read_text())[0]
    place = "--bm-unit", "2__AALDR000", "--ccc", 108, "--period", 35
    while True:
        yield {
            "explain an MPAN, s": mds(site, "explain", mpan, SUMMER).seconds,
            "explain a figure, s": mds(site, "explain", *place).seconds,
            "diff, s": mds(site, "diff", 1, 2).seconds,
        }


def start_up(work: Path, _mpans: int) -> Figures:
    while True:
        yield {"mds --help, s": mds(work, "--help").seconds}


SCENARIOS: dict[str, Callable[[Path, int], Figures]] = {
    each.__name__.replace("_", "-"): each
    for each in (
        plain,
        small_files,
        history,
        hard_days,
        interleaved,
        xml,
        loss_factors,
        explain,
        pages,
        charges,
        ready,
        readings,
        year,
        start_up,
    )
}
