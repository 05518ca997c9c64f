"""What a run keeps of where its energy came from: each BM Unit's sources, the defaulted MPANs, and the tariffs."""

from functools import partial
from typing import Any, NamedTuple

from flows.revision import Revision
from processor.runs.history import plan_again
from processor.runs.plan import Job, Plan, settle_share
from processor.runs.totals import Totals, add_up
from processor.settlement.bm_units import Unit
from processor.settlement.by_mpan.defaulted import Defaulted, DefaultedSpells, joined
from processor.settlement.charges.usage import AccountUsage
from processor.settlement.totals.duos import account_usage
from processor.settlement.totals.profile import UnitProfile, unit_profiles
from processor.site import Site
from processor.store import codec, runs
from processor.store.database import Database
from processor.store.runs import Run
from processor.workers import Workers

_PROFILES = "unit-profiles"
_DEFAULTED = "defaulted"
_USAGE = "usage"


class _StoredDefaulted(NamedTuple):
    units: list[Unit]
    spells: bytes


class Sources(NamedTuple):
    profiles: list[UnitProfile]
    defaulted: Defaulted | None


def to_store(run: Run, totals: Totals) -> dict[str, list[Any]]:
    """Results by name. The first revision kept none of these, and a replay must store what it did."""
    if run.revision == Revision.FIRST:
        return {}
    profiles, defaulted = _sources(totals)
    stored = [_StoredDefaulted(defaulted.units, codec.pack_arrays(defaulted.spells.arrays()))] if defaulted else []
    return {_PROFILES: profiles, _DEFAULTED: stored, _USAGE: account_usage(totals.duos)}


def sources_of(site: Site, run: Run, workers: Workers) -> Sources:
    """A run that kept none is settled again."""
    if run.revision == Revision.FIRST:
        return _sources(added_up_again(plan_again(site, run), workers))
    with site.reading() as db:
        profiles = kept_profiles(db, run)
        stored = runs.results(db, run, _DEFAULTED, _StoredDefaulted)
    if not stored:
        return Sources(profiles, None)
    return Sources(profiles, Defaulted(stored[0].units, codec.unpack_columns(DefaultedSpells, [stored[0].spells])))


def kept_profiles(db: Database, run: Run) -> list[UnitProfile]:
    """None for a run of the first revision."""
    return runs.results(db, run, _PROFILES, UnitProfile)


def kept_usage(db: Database, run: Run) -> list[AccountUsage]:
    """None for a run of the first revision."""
    return runs.results(db, run, _USAGE, AccountUsage)


def added_up_again(plan: Plan, workers: Workers) -> Totals:
    totals = Totals()
    for share in workers.each(partial(_add_up, plan.job), plan.shares):
        totals.add(share)
    return totals


def _add_up(job: Job, buckets: range) -> Totals:
    return add_up(job, settle_share(job, buckets))


def _sources(totals: Totals) -> Sources:
    return Sources(unit_profiles(totals.profile), joined(totals.defaulted) if totals.defaulted else None)
