"""A small invented market, settled twice by the ordinary path: before its late data arrives, and after."""

import re
import shutil
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from flows.periods import day_start, utc_day
from processor import log
from processor.commands.ingest import ingest
from processor.commands.run import run_day
from processor.errors import Failure
from processor.generator.conduct import HOUR, choose_senders
from processor.generator.consumption import late_messages
from processor.generator.file_text import write_messages
from processor.generator.market import Recipe, generate
from processor.generator.participants import HOST_NETWORKS
from processor.generator.population import populate
from processor.site import Progress, Site, make_site
from processor.store.runs import Run

RECIPE = Recipe(date(2026, 10, 25), mpans=500, gsp_groups=3, rejected=0.02, changed=0.02, disconnected=0.1)
LATE_DISTRIBUTOR = HOST_NETWORKS[0].distributor.mpid
MENDED = 6
"""How many of the silent MPANs send their readings in the end."""

_LATE = ("*-resent-*", "registration-changes-*", f"*D0265-{LATE_DISTRIBUTOR}-*")
_MARK = ".mds-demo"
_MADE = ("config.toml", "inbox", "outbox", "archive", "quarantine", "data")


@dataclass
class Demo:
    first: Run
    second: Run
    quarantined_mpan: int
    """Its late readings were refused, so it is still defaulted."""


def demo(folder: Path, now: int | None, progress: Progress) -> Demo:
    """An earlier demo in the folder is replaced. Any other folder must be empty."""
    if (folder / _MARK).exists():
        _clear(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} is not empty and is not a demo, so it is left alone: name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text("`mds demo` made this site, and replaces it when run again.\n")
    site = Site.open(make_site(folder))
    with TemporaryDirectory() as late, log.muted():
        generate(RECIPE, site.inbox)
        for path in [path for pattern in _LATE for path in site.inbox.glob(pattern)]:
            shutil.move(path, late)
        first = _settle(replace(site, fixed_time=now or _morning(days_after=4)), "II", progress)

        for path in Path(late).iterdir():
            shutil.move(path, site.inbox)
        mpan = _write_late_readings(site.inbox)
        second = _settle(replace(site, fixed_time=now or _morning(days_after=9)), "SF", progress)
    return Demo(first, second, mpan)


def _morning(days_after: int) -> int:
    return day_start(RECIPE.day + timedelta(days=days_after)) + 9 * HOUR


def _settle(site: Site, run_type: str, progress: Progress) -> Run:
    ingest(site, progress=progress)
    outcome = run_day(site, RECIPE.day, run_type, progress)
    if outcome.has_failed:
        raise Failure(outcome.run.detail)
    return outcome.run


def _write_late_readings(inbox: Path) -> int:
    """Returns the MPAN whose message is spoilt, as many are, by a value that lacks its quotes."""
    population = populate(RECIPE)
    sending = choose_senders(RECIPE, population, utc_day(RECIPE.day)).sending
    silent = np.setdiff1d(np.arange(len(population)), sending).tolist()
    importing = [place for place in silent if population.at(place)[1].premises.quantity == "AI"]
    unlucky, *others = importing
    mended = late_messages(RECIPE, population, np.array(others[:MENDED]))
    list(write_messages(inbox, "consumption-late", mended, RECIPE.per_file))
    *sound, last = late_messages(RECIPE, population, np.array([unlucky]))
    spoilt = re.sub(rb'"([0-9]+\.[0-9]{3})"', rb"\1", last, count=1)
    list(write_messages(inbox, "consumption-unquoted", [*sound, spoilt], RECIPE.per_file))
    return population.at(unlucky)[0]


def _clear(folder: Path) -> None:
    settings = folder / "config.toml"
    holder = Site.open(settings).holder("daemon") if settings.exists() else None
    if holder:
        raise Failure(f"the demo in {folder} is in use by {holder}: stop that first")
    for path in (folder / name for name in _MADE):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
