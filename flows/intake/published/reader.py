"""Reading a download of load shapes or totals, whole or not at all, into the records that IF-022 and IF-023 give."""

import re
from collections.abc import Iterator
from itertools import islice

import msgspec

from flows.columns import numbers
from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused
from flows.intake.messages import MessageRecords
from flows.intake.published.fields import ANNUAL_TOTAL, PERIOD_VALUE, Fields, Stated, Subject, key_of
from flows.intake.published.json_rows import json_rows
from flows.messages.codecs.forms import holds_messages
from flows.messages.layouts.if022 import IF_022, Shape
from flows.messages.layouts.if023 import IF_023, AnnualTotal
from flows.messages.records.envelopes import Envelopes, digests
from flows.revision import Revision
from flows.tabular.decimals import Decimals
from flows.tabular.sheet import Row, delimited_rows, delimiters

_OWN_KEY = re.compile(rb'"(?:[Ss]ourceFileDate[Tt]ime|[Ss]ettlementPeriodEndDateTime|[Ll]oadShapeRollingAnnualTotal)"')
_NO_DATA = re.compile(rb'"data"\s*:\s*\[\s*\]')
_VALUE = re.compile(rb"load[ _]?shape[ _]?(?:period[ _]?value|rolling[ _]?annual[ _]?total)", re.IGNORECASE)
_VALUE_KEYS = (key_of(PERIOD_VALUE), key_of(ANNUAL_TOTAL))
_ROWS_ABOVE_HEADER = 20
_ROWS_HELD = 100_000

_Values = dict[int, tuple[int, str]]
"""A subject's watt-hours and flags, by the ends of their periods."""


def holds_published_shapes(text: Text, context: Context) -> bool:
    head = text.head
    if context.revision == Revision.FIRST or b'"payload"' in head:  # The first revision read no download.
        return False
    if not holds_messages(text):
        return bool(_VALUE.search(head))
    return not head.startswith(b"<") and bool((_OWN_KEY.search(head) and _VALUE.search(head)) or _NO_DATA.search(head))


def read_published_shapes(text: Text, context: Context) -> Iterator[MessageRecords]:
    faults = Faults()
    gathered = _Gathered(context)
    rows = _of_json(text, context, faults) if holds_messages(text) else _of_sheet(text, context, faults)
    for number, values in rows:
        try:
            stated = Fields(values, context).stated()
            if stated:
                gathered.add(stated)
        except Refused as refusal:
            faults.add(f"row {number}, {refusal}")
        if gathered.rows >= _ROWS_HELD:
            yield gathered.take(leave_newest=True)
    faults.raise_if_any()
    if gathered.rows:
        yield gathered.take(leave_newest=False)
    if not gathered.taken:
        raise Refused("it has no rows of load shapes or their totals: check the dates that were asked for")


def _of_json(text: Text, context: Context, faults: Faults) -> Iterator[tuple[int, dict[str, object]]]:
    for number, row in enumerate(json_rows(text, context), 1):
        if isinstance(row, dict):
            yield number, {key_of(key): value for key, value in row.items()}
        else:
            faults.add(f"row {number}, it is not a JSON object")


def _of_sheet(text: Text, context: Context, faults: Faults) -> Iterator[tuple[int, dict[str, object]]]:
    delimiter, header, rows = _find_header(text, context)
    keys = [key_of(cell) for cell in header.cells]
    decimals = Decimals(delimiter)
    for row in rows:
        if row.cells == header.cells:  # Files that were joined repeat it.
            continue
        try:
            if len(row.cells) < len(keys) and not text.is_worksheet:
                if not row.is_whole:
                    raise EndsEarly(f"row {row.number} is short and has no line end: the file is cut off")
                raise Refused(f"it has {len(row.cells)} cells, but the header has {len(keys)}")
            if any(row.cells[len(keys) :]):
                raise Refused(f"it has {len(row.cells)} cells, but the header has {len(keys)}")
            cells = dict.fromkeys(keys, "") | dict(zip(keys, row.cells, strict=False))
            for key in cells.keys() & _VALUE_KEYS:
                cells[key] = decimals.plain(cells[key], f"row {row.number}")
        except EndsEarly:
            raise
        except Refused as refusal:
            faults.add(f"row {row.number}, {refusal}")
        else:
            yield row.number, dict(cells)
    decimals.check()


def _find_header(text: Text, context: Context) -> tuple[str, Row, Iterator[Row]]:
    """The delimiter, the header, and the rows below it."""
    for delimiter in delimiters(text):
        rows = delimited_rows(text, delimiter)
        for above, row in enumerate(islice(rows, _ROWS_ABOVE_HEADER)):
            keys = [key_of(cell) for cell in row.cells if cell]
            if not set(keys).intersection(_VALUE_KEYS):
                continue
            for key in keys:
                if keys.count(key) > 1:
                    raise Refused(f"row {row.number}: there are two columns called {key}")
            if above:
                context.notes.add(f"what is above the header, in row {row.number}, was passed over")
            return delimiter, row, rows
    raise Refused(f"it mentions load shapes, but has no header with the column {PERIOD_VALUE} or {ANNUAL_TOTAL}")


class _Gathered:
    """Rows, gathered by subject. Each subject is then new or a repeat by itself, as a message is."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._held: dict[Subject, _Values] = {}
        self.rows = 0
        """How many are held."""
        self.taken = 0
        """How many subjects have been given out."""

    def add(self, stated: Stated) -> None:
        values = self._held.setdefault(stated.subject, {})
        value = (stated.wh, stated.flag)
        if stated.end not in values:
            values[stated.end] = value
            self.rows += 1
        elif values[stated.end] == value:
            self._context.notes.add("a row that repeats another was passed over")
        else:
            raise Refused("an earlier row has another value for the same category, time, publication and run")

    def take(self, *, leave_newest: bool) -> MessageRecords:
        """The newest subjects may have rows still to come."""
        subjects = list(self._held)
        if leave_newest:
            subjects = subjects[: len(subjects) // 2 + 1]
        if self._context.permit:
            for is_total in sorted({subject.is_total for subject in subjects}):
                self._context.permit.check([(IF_023 if is_total else IF_022).interface], None)
        records: list[list[object]] = []
        texts = []
        for subject in subjects:
            values = sorted((end, wh, flag) for end, (wh, flag) in self._held.pop(subject).items())
            self.rows -= len(values)
            records.append([_record(subject, values)])
            texts.append(msgspec.msgpack.encode((subject, values)))  # Its digest is stored, so this may not change.
        positions = numbers(range(self.taken + 1, self.taken + len(subjects) + 1))
        self.taken += len(subjects)
        envelopes = Envelopes.of(positions, numbers([subject.published for subject in subjects]), digests(texts))
        kinds = ["published shape totals" if subject.is_total else "published load shapes" for subject in subjects]
        return MessageRecords(envelopes, kinds, records)


def _record(subject: Subject, values: list[tuple[int, int, str]]) -> Shape | AnnualTotal:
    if not subject.is_total:
        return Shape(subject.day, subject.category, values, subject.run)
    [(_, wh, _)] = values
    return AnnualTotal(subject.day, subject.category, wh, subject.run)
