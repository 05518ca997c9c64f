"""Whose readings each row holds, of what quantity, in what unit, and how they are flagged."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from flows.columns import Array, Codes, Columns, Mask, RowIndex, numbers
from flows.documents.context import Context
from flows.errors import Refused, shown
from flows.memo import Memo
from flows.readings.layout import Channel, Layout
from flows.readings.rows import OWN_QUANTITY, PLAIN_ESTIMATE
from flows.readings.source.blocks import Block, texts, trimmed
from flows.readings.words import ACTUAL, NOTHING, Measure, flag_of, looks_like_mpan, measure_of, mpan_of
from flows.vocabulary import QUANTITIES

T = TypeVar("T")

DASH = 254
"""In place of a flag, where the file says that there is no reading."""

_BILLIONTHS_A_WATT = {"w": 10**9, "kw": 10**6, "mw": 10**3}
_UNDIRECTED = "they are reactive, but not said to be import or export: --quantity RI or RE would say"
_TITLE_UNIT = re.compile(r"(?i)(?:.*(?:\(|units?:? |\bin ))?([km]?(?:wh?|varh?))\)?")


@dataclass
class Kinds(Columns):
    quantity: Codes
    divisor: Array
    """The billionths of its unit in a watt-hour, or in a watt. 0 for a row that is passed over."""
    is_power: Mask


class Mpans(NamedTuple):
    distinct: Array
    codes: RowIndex
    """Which of them is in each row."""

    def of_filled(self, is_filled: Mask) -> list[int]:
        """Those that have a reading in any cell."""
        is_found = np.zeros(len(self.distinct), bool)
        is_found[self.codes[is_filled.any(axis=1)]] = True
        found: list[int] = self.distinct[is_found].tolist()
        return found


class Meanings:
    def __init__(self, layout: Layout, context: Context) -> None:
        self._layout = layout
        self._options = context.options
        self._notes = context.notes
        self._mpans: Memo[str, int] = Memo(self._mpan)
        titles = [cell for title in layout.titles for cell in title]
        units = {match[1].lower() for match in map(_TITLE_UNIT.fullmatch, titles) if match}
        self._title_measure = measure_of(units.pop()) if len(units) == 1 else Measure()
        self._only_mpan = self._mpan_for_all(titles)
        self.wanted: list[str] = []
        if layout.mpan is None and self._only_mpan is None:
            self.wanted.append("it does not say whose readings it holds: give --mpan")
        self.units: set[str] = set()
        self.passed_over: set[str] = set()
        """The reasons."""
        self.is_quantity_used = False

    def _mpan_for_all(self, titles: list[str]) -> int | None:
        named = set()
        for digits in re.findall(r"(?<![0-9])[0-9]{13}(?![0-9])", " ".join(titles)):
            with suppress(Refused):
                named.add(mpan_of(digits))
        stated = named.pop() if len(named) == 1 and self._layout.mpan is None else None
        if self._options.mpan is None:
            return stated
        given = mpan_of(self._options.mpan)
        if stated not in (None, given):
            raise Refused(f"--mpan {given} contradicts the MPAN above the table, {stated}")
        return given

    def mpans(self, block: Block) -> Mpans:
        if self._layout.mpan is None:
            return Mpans(np.array([self._only_mpan]), np.zeros(len(block), np.intp))
        found, codes = self._each(block, [self._layout.mpan], self._mpans.__getitem__)
        return Mpans(numbers(found), codes[:, 0])

    def _mpan(self, cell: str) -> int:
        text = trimmed(cell)
        if self._only_mpan is not None and not looks_like_mpan(text):
            return self._only_mpan
        mpan = mpan_of(text)
        if self._only_mpan not in (None, mpan):
            raise Refused(f"--mpan {self._only_mpan} contradicts the file's {mpan}")
        return mpan

    def flags(self, block: Block, channel: Channel) -> Codes:
        """A row by a column. A period's own flag comes before its row's."""
        layout = self._layout
        flags = np.zeros((len(block), len(channel.values)), np.uint8)
        if channel.flags:
            own = self._flags(block, channel.flags[: len(channel.values)])
            flags[:, : own.shape[1]] = own
        if layout.flag is not None:
            flags = np.where(flags, flags, self._flags(block, [layout.flag]))
        for column in layout.descriptors if not flags.all() else []:
            cells, codes = block.distinct(column)
            said = np.array([(trimmed(cell) and flag_of(trimmed(cell), "est")) or 0 for cell in cells], np.uint8)
            flags = np.where(flags, flags, said[codes][:, None])
        return np.where(flags, flags, np.uint8(ACTUAL))

    def _flags(self, block: Block, columns: list[int]) -> Codes:
        heading = self._layout.headings[columns[0]]
        found, codes = self._each(block, columns, lambda cell: self._flag(trimmed(cell), heading))
        return np.array(found, np.uint8)[codes]

    def _flag(self, text: str, heading: str) -> int:
        if text.lower() in NOTHING:
            return DASH if text in ("-", "\u2013") else 0
        flag = flag_of(text, heading)
        if flag is not None:
            return flag
        if self._layout.is_ours or not text[0].isalpha():
            raise Refused(f"{shown(text)} is not a flag such as A or E")
        self._notes.add(f"the flag {shown(text)} is not known to mean actual, so it was read as an estimate")
        return PLAIN_ESTIMATE

    def kinds(self, block: Block, channel: Channel) -> Kinds:
        measures = [Measure()]
        codes = np.zeros(len(block), np.int64)
        for column in self._layout.descriptors:
            heading = self._layout.headings[column]
            said, own = self._each(block, [column], lambda cell: self._measure(trimmed(cell), heading))  # noqa: B023
            pairs = codes * len(said) + own[:, 0]
            present, codes = np.unique(pairs, return_inverse=True) if len(measures) > 1 else (range(len(said)), pairs)
            measures = [_joined(measures[pair // len(said)], said[pair % len(said)]) for pair in present]
        kinds = [self._kind(measure.over(channel.measure).over(self._title_measure)) for measure in measures]
        quantity, divisor, is_power = np.array(kinds).T
        return Kinds(quantity.astype(np.uint8), divisor, is_power.astype(bool)).take(codes)

    def _measure(self, text: str, heading: str) -> Measure:
        if re.search("(?i)direction|import", heading) and text.upper() in ("I", "E"):
            return Measure(direction=text.upper())
        measure = measure_of(text)
        is_plain = flag_of(text, "") is not None or text.lower().lstrip("@ ") in {*NOTHING, "meter", "msp"}
        if self._layout.is_ours and heading.lower() == "quantity" and text and text.upper() not in QUANTITIES.all:
            raise Refused(f"{shown(text)} is not AI, AE, RI or RE")
        if measure == Measure() and not is_plain:
            if re.fullmatch("(?i)units?|uom", heading) and not self._options.unit:
                raise Refused(f"{shown(text)} is not a unit that mds knows: give --unit")
            self._notes.add(f"{shown(text)} under {shown(heading)} was taken to say nothing of quantity or unit")
        return measure

    def _kind(self, measure: Measure) -> tuple[int, int, bool]:
        quantity = "" if measure.unwanted else self._quantity(measure)
        unwanted = measure.unwanted or (_UNDIRECTED if measure.is_reactive and not quantity else "")
        if unwanted:
            self.passed_over.add(unwanted)
            return OWN_QUANTITY, 0, False
        given = self._options.unit
        if given and measure.unit not in ("", given):
            raise Refused(f"--unit {given} contradicts the file, which says {measure.unit}")
        self.units.add(measure.unit or given or "")
        unit = measure.unit or given or "kwh"
        return QUANTITIES.numbers[quantity or None], _BILLIONTHS_A_WATT[unit.removesuffix("h")], not unit.endswith("h")

    def _quantity(self, measure: Measure) -> str:
        """Blank if nothing says. The option speaks only of readings of its own kind, active or reactive."""
        stated = f"{'R' if measure.is_reactive else 'A'}{measure.direction}" if measure.direction else ""
        given = self._options.quantity
        if not given or measure.is_reactive not in (None, given[0] == "R"):
            return stated
        if measure.direction not in ("", given[1]):
            raise Refused(f"--quantity {given} contradicts the file, which has {stated}")
        self.is_quantity_used = True
        return given

    def _each(self, block: Block, columns: list[int], read: Callable[[str], T]) -> tuple[list[T], Array]:
        """What each distinct cell means, and which is in each row and column."""
        cells, codes = block.encoded(columns)
        found: list[T] = []
        try:
            found.extend(map(read, texts(cells)))
        except Refused as error:
            row, column = np.argwhere(codes == len(found))[0]
            raise Refused(f"row {block.lines[row]}, {self._layout.headings[columns[column]]}: {error}") from None
        return found, codes


def _joined(first: Measure, second: Measure) -> Measure:
    """Some senders give kWh as the unit of a reactive row."""
    return second.over(first) if second.is_reactive else first.over(second)
