"""The Settlement Days that a file bears on."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from flows.periods import DAY, settlement_date
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.tabular.tables import TABLES
from processor.settlement.readings import Readings
from processor.state.registration import first_difference_without
from processor.store import brought, notices
from processor.store.blocks import Kind
from processor.store.database import Database
from processor.store.withdrawals import DaySpan


def days_touched(db: Database, documents: range) -> list[DaySpan]:
    """In order, with neighbours joined."""
    metered = [*_of_readings(db, documents), *_of_load_shapes(db, documents)]
    spans = [(day, day) for day in (*metered, *brought.loss_factor_days(db, documents))]
    # A disconnection's volumes rest on what is settled for its Reference Day.
    spans += [(day, day) for day, reference in notices.reference_days(db) if reference in metered]
    for event in brought.events(db, documents):
        spans += notices.days_of(db, event)
    for table in TABLES.values():
        if table.bears_on_runs:
            spans += brought.table_days(db, table, documents)
    if any(ENTITIES[number] in USED_BY_RUNS for number in brought.entities(db, documents)):
        spans.append((date.min, date.max))
    differs_from = first_difference_without(db, documents)
    if differs_from is not None:
        spans.append((settlement_date(differs_from), date.max))
    return joined(spans)


def _of_readings(db: Database, documents: range) -> Iterator[date]:
    for day, readings in brought.block_rows(db, Kind.READINGS, Readings, documents):
        periods = np.flatnonzero(readings.flag.any(axis=0))
        starts = day * DAY + periods * (DAY // readings.flag.shape[1])
        yield from set(map(settlement_date, starts.tolist()))


def _of_load_shapes(db: Database, documents: range) -> set[date]:
    """A period that ends at midnight belongs to the day before."""
    return {settlement_date(end - 1) for ends in brought.shape_ends(db, documents) for end in (min(ends), max(ends))}


def joined(spans: Iterable[DaySpan]) -> list[DaySpan]:
    result: list[DaySpan] = []
    for first, last in sorted(spans):
        if result and (first - result[-1][1]).days <= 1:
            result[-1] = (result[-1][0], max(last, result[-1][1]))
        else:
            result.append((first, last))
    return result


def in_words(span: DaySpan) -> str:
    first, last = span
    if last == date.max:
        return "every day" if first == date.min else f"{first} onwards"
    return str(first) if first == last else f"{first} to {last}"
