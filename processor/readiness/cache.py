"""Each day's last assessment, kept in the data folder. It is outside the journal, and may be deleted at any time."""

from datetime import date
from pathlib import Path
from threading import Lock
from typing import NamedTuple

import msgspec
from xxhash import xxh3_128_hexdigest

from flows.periods import settlement_date
from flows.revision import CURRENT
from processor import log
from processor.buckets import EVERY_BUCKET
from processor.errors import describe
from processor.exchange.durable import write_whole
from processor.readiness.assessment import Assessment
from processor.readiness.trial import try_day
from processor.site import Progress, Site, unwatched
from processor.state import finality
from processor.store import changes, pruned, receipts, revisions, runs, spells
from processor.store.database import Database
from processor.workers import Workers

_FOLDER = "readiness"
_VERSION = 1
_MOST_IN_MEMORY = 64


class _Stored(msgspec.Struct):
    version: int
    seen: int
    """The last document when the trial began. A later change to its day, or a Reference Day, outdates it."""
    circumstances: str
    assessment: Assessment


class Cached(NamedTuple):
    assessment: Assessment
    is_current: bool
    """Whether a trial made now would have the same inputs."""


_in_memory: dict[Path, _Stored] = {}
"""The console's own trials, oldest first, by the path that they would have. It leaves the site as it finds it."""
_memory_lock = Lock()


def look_up(site: Site, db: Database, day: date) -> Cached | None:
    path = _path(site, day)
    found = [_judge(site, db, stored) for stored in (_load(path), _in_memory.get(path)) if stored]
    return max(found, key=lambda each: (each.is_current, each.assessment.checked), default=None)


def assess(site: Site, day: date, workers: Workers, progress: Progress = unwatched) -> Assessment:
    """Make a trial, and keep what it finds for other processes."""
    stored = _try(site, day, workers, progress)
    try:
        write_whole(_path(site, day), [msgspec.json.encode(stored)])
    except OSError as error:
        log.warning("readiness was not kept for the console and the metrics", reason=describe(error))
    return stored.assessment


def assess_in_memory(site: Site, day: date) -> Assessment:
    """Make a trial in this process, and keep what it finds there."""
    stored = _try(site, day, Workers(1), unwatched)
    with _memory_lock:
        _in_memory[_path(site, day)] = stored
        if len(_in_memory) > _MOST_IN_MEMORY:
            del _in_memory[next(iter(_in_memory))]
    return stored.assessment


def _try(site: Site, day: date, workers: Workers, progress: Progress) -> _Stored:
    """Its inputs are noted first, so any that come meanwhile outdate it."""
    with site.reading() as db:
        seen = receipts.last_document(db)
        circumstances = _circumstances(site, db, day)
    return _Stored(_VERSION, seen, circumstances, try_day(site, day, workers, progress))


def _load(path: Path) -> _Stored | None:
    """A file that is damaged, or of another release, counts as absent: the next trial replaces it."""
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_Stored)
    except (OSError, msgspec.DecodeError):
        return None
    return stored if stored.version == _VERSION else None


def _judge(site: Site, db: Database, stored: _Stored) -> Cached:
    day = stored.assessment.settlement_date
    last_change = max(changes.last_change(db, each) for each in [day, *stored.assessment.reference_days])
    has_seen_all = last_change <= stored.seen <= receipts.last_document(db)
    return Cached(stored.assessment, has_seen_all and stored.circumstances == _circumstances(site, db, day))


def _path(site: Site, day: date) -> Path:
    return site.data / _FOLDER / f"{day}.json"


def _circumstances(site: Site, db: Database, day: date) -> str:
    """A digest of all that bears on a run, besides the documents."""
    final = runs.final_run(db, day)
    facts = (
        site.config.settings,
        CURRENT,
        revisions.current(db),
        final and final.number,
        finality.is_final(db, day, site.now()),
        len(pruned.days(db)),
        day < settlement_date(site.now()),
        sum(spells.resolved_through(db, EVERY_BUCKET).values()),
        site.quarantine.exists() and site.quarantine.stat().st_mtime_ns,
    )
    return xxh3_128_hexdigest(msgspec.json.encode(facts))
