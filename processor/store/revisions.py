"""The revisions of the rules that the stored data has been brought up to."""

from datetime import date

from flows.revision import Revision
from processor.store.database import Database


def current(db: Database) -> Revision:
    """The one by which files are now taken, and runs made. It lags only while old entries are replayed."""
    (number,) = db.execute("select max(revision) from revisions").fetchone()
    return Revision(number or Revision.FIRST)


def add(db: Database, revision: Revision, corrected_from: date | None = None) -> None:
    """The date is the first Settlement Day whose stored inputs the upgrade changed."""
    db.execute("insert into revisions values (?, ?)", (revision, corrected_from and corrected_from.isoformat()))


def has_corrected(db: Database, day: date, since: Revision) -> bool:
    """Whether an upgrade from a revision has changed a day's inputs."""
    query = "select 1 from revisions where revision > ? and corrected_from <= ?"
    return bool(db.execute(query, (since, day.isoformat())).fetchone())
