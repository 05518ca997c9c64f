"""The ways of asking: a fresh check for a person, a glance for a page or a scrape, and the daemon's round."""

from collections.abc import Sequence
from datetime import date

from flows.periods import settlement_date
from processor import log
from processor.errors import Failure, describe
from processor.readiness import cache
from processor.readiness.assessment import EVERY
from processor.readiness.cache import Cached
from processor.readiness.report import Readiness
from processor.readiness.upcoming import Upcoming, next_of, upcoming
from processor.site import Progress, Site, unwatched
from processor.store import spells
from processor.workers import Workers

_MPANS_A_GLANCE = 20_000
"""MPAN-days that are checked on the spot: a fraction of a second's work."""
_LEAST_COST = 1_500
"""What a check of even one MPAN costs, in the same measure."""


def check(
    site: Site, day: date | None, run_type: str | None, supplier: str = EVERY, progress: Progress = unwatched
) -> list[Readiness]:
    """Try the next run of a day, or with none the runs that are next."""
    today = settlement_date(site.now())
    with site.reading() as db:
        if day:
            wanted = [next_of(db, today, day, run_type)]
        else:
            wanted = [run for run in upcoming(db, today) if run_type in (None, run.run_type)]
    with Workers(site.config.machine.workers) as workers:
        found = {each: cache.assess(site, each, workers, progress) for each in _days_of(wanted)}
    named = {name for each in found.values() for name in each.suppliers}
    if named and supplier not in {EVERY, *named}:
        raise Failure(f"Supplier {supplier} has no MPAN to settle then. Those that have: {', '.join(sorted(named))}")
    return [Readiness(run, found[run.settlement_date], supplier=supplier) for run in wanted]


def glance(site: Site, wanted: Sequence[Upcoming], supplier: str = EVERY) -> dict[Upcoming, Readiness | None]:
    """What was last found, or None. It is always quick, so only a small market is checked again."""
    with site.reading() as db:
        cost = max(spells.total_size(db), _LEAST_COST)
        kept = {day: cache.look_up(site, db, day) for day in _days_of(wanted)}
    for day in _outdated(kept)[: _MPANS_A_GLANCE // cost]:
        try:
            kept[day] = Cached(cache.assess_in_memory(site, day), is_current=True)
        except Exception as error:  # The page or the scrape has more to tell, and shows this run as not checked.
            log.warning("readiness was not checked", settlement_date=day.isoformat(), reason=describe(error))
    return {run: Readiness(run, *cached, supplier) if (cached := kept[run.settlement_date]) else None for run in wanted}


def unchecked_days(site: Site) -> list[date]:
    """Those of the runs that are next whose inputs have changed since they were checked, if they ever were."""
    with site.reading() as db:
        days = _days_of(upcoming(db, settlement_date(site.now())))
        return _outdated({day: cache.look_up(site, db, day) for day in days})


def _days_of(wanted: Sequence[Upcoming]) -> list[date]:
    return list(dict.fromkeys(run.settlement_date for run in wanted))


def _outdated(kept: dict[date, Cached | None]) -> list[date]:
    """Those never checked come first, and then the longest ago, so that each gets its turn."""
    checked = {
        day: each.assessment.checked if each else 0 for day, each in kept.items() if not (each and each.is_current)
    }
    return sorted(checked, key=checked.__getitem__)
