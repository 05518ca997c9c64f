"""Cells as whole billionths of their unit, which is fine enough to round any unit exactly to the watt-hour."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flows.columns import Array, Mask
from flows.errors import Refused, shown
from flows.readings.source.blocks import POOL, Block, integers, trimmed
from flows.readings.words import NOTHING
from flows.tabular.decimals import Decimals

BILLION = 10**9
_PLAIN = r"^-?[0-9]{1,9}(\.[0-9]{1,9})?$"
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,12}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?")


class Amounts:
    def __init__(self, delimiter: str) -> None:
        self.decimals = Decimals(delimiter)

    def read(self, block: Block, columns: Sequence[int], headings: list[str]) -> tuple[Array, Mask]:
        """The amounts, a row by a column, and which cells hold one."""
        cells, codes = block.encoded(columns)
        amounts = np.zeros(len(cells), np.int64)
        is_filled = np.ones(len(cells), bool)
        matches = pc.match_substring_regex(cells, _PLAIN, memory_pool=POOL)
        is_plain = integers(pc.cast(matches, pa.int8(), memory_pool=POOL), np.int8).astype(bool)
        plain = pc.filter(cells, matches, memory_pool=POOL)
        if len(plain):
            amounts[is_plain] = integers(pc.cast(plain, pa.decimal128(18, 9), memory_pool=POOL), np.int64, step=2)
        others = np.flatnonzero(~is_plain).tolist()
        # One plain number with a point is enough to show a file that mixes its marks.
        others += np.flatnonzero(amounts % BILLION)[:1].tolist()
        firsts = np.zeros(len(cells), np.int64)
        if len(others) > 1 or not is_plain.all():
            firsts[codes.ravel()[::-1]] = np.arange(codes.size)[::-1]
        else:
            firsts[others] = [np.argmax(codes == code) for code in others]
        for code in others:
            row, column = divmod(int(firsts[code]), len(columns))
            place = f"row {block.lines[row]}, {headings[columns[column]]}"
            text = trimmed(cells[code].as_py())
            try:
                is_filled[code] = text.lower() not in NOTHING
                amounts[code] = self._billionths(text, place) if is_filled[code] else 0
            except Refused as error:
                raise Refused(f"{place}: {error}") from None
        return amounts.take(codes), is_filled.take(codes)

    def _billionths(self, text: str, place: str) -> int:
        number = self.decimals.plain(text, place)
        if not _NUMBER.fullmatch(number):
            raise Refused(f"{shown(text)} is not a number")
        top, bottom = Decimal(number).as_integer_ratio()
        size, rest = divmod(abs(top) * BILLION, bottom)
        if size >= BILLION**2:
            raise Refused(f"{shown(text)} is too large to be a reading")
        size |= bool(rest)  # An odd last digit shows that there was more, and never reaches a half.
        return -size if top < 0 else size
