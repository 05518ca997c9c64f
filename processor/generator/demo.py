"""A small invented market, settled by the ordinary path."""

import shutil
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from flows.periods import day_start
from processor.commands.ingest import ingest
from processor.commands.run import run_day
from processor.errors import Failure
from processor.generator.market import Recipe, generate
from processor.ingest.files import Ingested
from processor.runs.settlement_run import Outcome
from processor.site import Progress, Site, make_site

RECIPE = Recipe(date(2026, 10, 25), mpans=500, gsp_groups=3, rejected=0.02, changed=0.02, disconnected=0.1)
_MARK = ".mds-demo"
_MADE = ("config.toml", "inbox", "outbox", "archive", "quarantine", "data")


@dataclass
class Demo:
    site: Site
    ingested: Ingested
    outcome: Outcome


def demo(folder: Path, now: int | None, progress: Progress) -> Demo:
    """An earlier demo in the folder is replaced. Any other folder must be empty."""
    if (folder / _MARK).exists():
        _clear(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} is not empty and is not a demo, so it is left alone: name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text("`mds demo` made this site, and replaces it when run again.\n")
    site = Site.open(make_site(folder), now or day_start(RECIPE.day + timedelta(days=4)) + 9 * 3600)
    generate(RECIPE, site.inbox)
    return Demo(site, ingest(site, progress=progress), run_day(site, RECIPE.day, "SF", progress))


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
