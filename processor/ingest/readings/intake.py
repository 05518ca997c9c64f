"""Storing one document of readings that came in no message (rules 10.1)."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from tempfile import TemporaryFile

import numpy as np

from flows.ahead import ahead
from flows.columns import Array, Mask
from flows.intake.new_meters import Directions, assumed, describe
from flows.periods import PeriodLengths, UtcDay, parse_timestamp, settlement_date, utc_date
from flows.readings.loose import TABLE, LooseReadings
from flows.readings.rows import ReadingRows
from flows.tabular.tables import METERS
from flows.vocabulary import QUANTITIES
from processor.buckets import buckets_of, keys_of, mpans_of
from processor.exchange.journal import FileEntry
from processor.exchange.parcel import Parcel
from processor.ingest.message_intake import MessageIntake
from processor.ingest.readings import options
from processor.ingest.readings.completion import Completed, Completion
from processor.ingest.readings.rejected import Rejected
from processor.ingest.readings.spill import Place, Spill
from processor.settlement.readings import Readings, winners
from processor.settlement.validation import Verdict
from processor.state.view import view_through
from processor.store import blocks, lines, receipts, tables
from processor.store.blocks import EVERYTHING, Kind, arrivals_of, documents_of
from processor.store.database import Database
from processor.store.lines import Lines
from processor.store.receipts import Document


class ReadingIntake:
    """It lasts for one commit."""

    def __init__(self, db: Database, messages: MessageIntake, parcel: Parcel, lengths: PeriodLengths) -> None:
        self._db = db
        self._messages = messages
        self._parcel = parcel
        self._lengths = lengths
        self._admitted: dict[str, list[Document]] = {}
        """By the digest of their text, the documents of this commit, whose receipts are not yet in the database."""

    def store(
        self, document: Document, entry: FileEntry, parts: Iterable[LooseReadings], text_digest: str
    ) -> list[str]:
        """Returns the kinds of data that it brought. Given a Supplier, unknown MPANs are registered first."""
        received = parse_timestamp(entry.at)
        parts = iter(parts)
        first = next(parts)
        with TemporaryFile(dir=self._parcel.folder) as file:
            directions = Directions()
            spill = Spill(file, _watched(chain([first], parts), directions, entry))
            kinds = [first.kind]
            if not spill.size:
                document.notes.add("it has no readings, so it changes nothing")
                return kinds
            self._messages.bring_up_to_date(received)
            label = options.label(text_digest, entry.options)
            uncommitted = self._admitted.setdefault(text_digest, [])
            earlier = options.told_otherwise(self._db, label, uncommitted)
            if entry.options.supplier and self._register_unknown(document, entry, spill, directions, earlier):
                kinds.append(METERS.title)
            completion = Completion(self._db, spill.keys)

            def completed(place: Place) -> Completed:
                day = UtcDay(place.day, self._lengths.minutes_on(utc_date(place.day)))
                return completion.complete(day, spill.lot(place), first.sent or received)

            def lots() -> Iterator[Completed]:
                return ahead(completed, spill.places())

            digest = f"{label}{spill.digest()}{first.sent or ''}"
            is_new = self._admit(document, digest, uncommitted, lots(), first.kind == TABLE)
            self._take(document, lots(), Rejected(self._parcel, entry, document), spill.keys, is_new)
        for number in dict.fromkeys(earlier.values()):
            document.notes.add(options.warning(number))
        return kinds

    def _register_unknown(
        self, document: Document, entry: FileEntry, spill: Spill, directions: Directions, ignored: Collection[int]
    ) -> bool:
        """Whether there were any. They belong to the document, and so are withdrawn with it.

        What the same file registered with other options is ignored, since that copy is likely to be withdrawn.
        """
        received = parse_timestamp(entry.at)
        first_ends = sorted(zip(mpans_of(spill.keys).tolist(), spill.first_ends.tolist(), strict=True))
        every = [
            assumed(mpan, settlement_date(end - 1), directions.of(mpan), entry.options) for mpan, end in first_ends
        ]
        unknown = options.unknown(self._db, every, ignored)
        describe(unknown, len(every) - len(unknown), document.notes)
        meters = [meter for meter in unknown if meter.gsp_group]
        if meters:
            tables.append(self._db, METERS, document.id, meters)
            self._messages.add_meters(meters, range(1, len(meters) + 1), document.id, received, is_assumed=True)
            self._messages.bring_up_to_date(received)
        return bool(meters)

    def _admit(
        self, document: Document, digest: str, uncommitted: list[Document], lots: Iterable[Completed], is_table: bool
    ) -> bool:
        """Whether it is new. A copy is a repeat while all of it that passes today stands as its last copy left it."""
        copies = [each.id for each in uncommitted if each.digest == digest]
        copy = copies[-1] if copies else receipts.last_with_digest(self._db, digest)
        if copy:
            if all(self._stands(lot, copy, is_table) for lot in lots):
                return False
            document.notes.add("it was sent before, and is taken again since some of it was replaced or now passes")
        document.digest = digest
        uncommitted.append(document)
        return True

    def _stands(self, completed: Completed, copy: int, is_table: bool) -> bool:
        """A flow keeps its header's time, so it could not win back a period from a later reading."""
        day = completed.day
        passed = completed.lot.take(self._messages.judge(completed.consumption).faults == 0)
        if not len(passed):
            return True
        first, last = buckets_of(passed.key[[0, -1]]).tolist()
        view = view_through(self._db, EVERYTHING)
        for quantity in np.unique(passed.quantity).tolist():
            kind = Kind.REACTIVE if quantity > QUANTITIES.numbers["AE"] else Kind.READINGS
            held = view.of(blocks.read(self._db, kind, Readings, day.number, range(first, last + 1), EVERYTHING))
            if not is_table:
                held = held.take(documents_of(held.arrival) == copy)
            own = passed.take(passed.quantity == quantity)
            keys, rows = np.unique(own.key, return_inverse=True)
            arrivals = winners(keys, np.full(len(keys), quantity), {day.number: held}, day)
            if (documents_of(arrivals[rows, _slots(own.end, day)]) != copy).any():
                return False
        return True

    def _take(
        self, document: Document, lots: Iterable[Completed], rejected: Rejected, keys: Array, is_new: bool
    ) -> None:
        """A repeat stores nothing, but its sender is told again what is rejected."""
        quantities = np.zeros(len(keys), np.uint8)  # For each MPAN, a bit for each quantity that it has.
        for completed in lots:
            headings = completed.consumption.headings
            bits = (1 << headings.quantity).astype(np.uint8)
            np.bitwise_or.at(quantities, keys.searchsorted(keys_of(headings.mpan)), bits)
            verdict = self._messages.judge(completed.consumption)
            is_rejected: Mask = verdict.faults != 0
            if is_rejected.any():
                rejected.add(completed.lot.take(is_rejected), verdict.faults[is_rejected])
            if is_new:
                self._store_lot(document, completed, verdict)
        messages = int(np.unpackbits(quantities).sum())
        if is_new:
            document.accepted += messages
        else:
            document.repeated += messages
        for note in rejected.notes():
            document.notes.add(note)

    def _store_lot(self, document: Document, completed: Completed, verdict: Verdict) -> None:
        consumption = completed.consumption
        day = completed.day.number
        if document.first_day is None:
            document.first_day = day
        document.last_day = day
        positions = consumption.envelopes.position
        arrivals = arrivals_of(np.full(len(positions), document.id), positions)
        self._messages.add_judged(consumption, arrivals, verdict, completed.lot.line)

        offsets = np.zeros((len(positions), completed.day.periods), np.uint32)
        cells = verdict.message * completed.day.periods + _slots(completed.lot.end, completed.day)
        offsets.ravel()[cells] = completed.lot.line - positions[verdict.message]
        spread_rows = np.flatnonzero(offsets.any(axis=1))
        if len(spread_rows):
            headings = consumption.headings
            spread = Lines(keys_of(headings.mpan), arrivals, headings.quantity, lines.steps_of(offsets))
            self._messages.hold(Kind.LINES, day, spread.take(spread_rows))

        reactive = np.count_nonzero((completed.lot.quantity > QUANTITIES.numbers["AE"]) & (verdict.faults == 0))
        if reactive:
            document.notes.add("a reactive reading was kept, and is not settled", int(reactive))
        if completed.plain_estimates:
            document.notes.add("a plain estimate was given the flag of its MPAN's segment", completed.plain_estimates)
        if verdict.is_warned.any():
            document.notes.add("energy on a de-energised MPAN was accepted", int(verdict.is_warned.sum()))


def _watched(parts: Iterable[LooseReadings], directions: Directions, entry: FileEntry) -> Iterator[ReadingRows]:
    """Directions are wanted only for registering."""
    for part in parts:
        if entry.options.supplier:
            directions.add(part.rows)
        yield part.rows


def _slots(ends: Array, day: UtcDay) -> Array:
    """The period that holds each end, from 0."""
    seconds = day.ends.step
    slots: Array = (ends - (day.ends.start - seconds + 1)) // seconds
    return slots
