"""The revisions of the rules that the stored data has been brought up to."""

from flows.revision import Revision
from processor.store.database import Database


def current(db: Database) -> Revision:
    """The one by which files are now taken, and runs made. It lags only while old entries are replayed."""
    (number,) = db.execute("select max(revision) from revisions").fetchone()
    return Revision(number or Revision.FIRST)


def add(db: Database, revision: Revision) -> None:
    db.execute("insert into revisions values (?)", (revision,))
