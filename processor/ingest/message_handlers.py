"""What is done with the records that messages state: one handler for each type of record.

A layout's `read` makes the records. Consumption and registration come in millions, and go to `message_intake`.
"""

from functools import singledispatch
from typing import NamedTuple

from flows.messages.layouts.dde import Notice
from flows.messages.layouts.if022 import Shape
from flows.messages.layouts.if023 import AnnualTotal
from flows.messages.layouts.if047 import Publication
from flows.periods import settlement_date
from processor import log
from processor.store import changes, load_shapes, notices
from processor.store.database import Database


class Origin(NamedTuple):
    """The message that stated a record."""

    document: int
    position: int
    sent: int


@singledispatch
def handle(record: object, db: Database, origin: Origin) -> None:
    """Store a record of a message that is not a repeat, and note the Settlement Days whose figures it may change.

    This runs inside the file's commit, and again in a replay. It may not refuse: that is for the layout's `read`.
    """
    raise TypeError(f"{type(record).__name__} has no handler")


@handle.register
def _load_shape(shape: Shape, db: Database, origin: Origin) -> None:
    load_shapes.append(db, origin.document, origin.position, origin.sent, shape)
    # A period that ends at midnight belongs to the day before.
    last_seconds = [end - 1 for end, _, _ in shape.values]
    days = (settlement_date(min(last_seconds)), settlement_date(max(last_seconds)))
    changes.note(db, [days], origin.document)


@handle.register
def _annual_total(total: AnnualTotal, db: Database, origin: Origin) -> None:
    load_shapes.append_total(db, origin.document, origin.sent, total)


@handle.register
def _disconnection_notice(notice: Notice, db: Database, origin: Origin) -> None:
    notices.append(db, origin.document, notice)
    changes.note(db, notices.days_of(db, notice.event), origin.document)


@handle.register
def _publication(publication: Publication, db: Database, origin: Origin) -> None:
    log.info("standing data was published", publication=publication.description)
