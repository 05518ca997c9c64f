"""Fitting text, facts and tables to a terminal. Nothing is ever cut, and no word is broken.

A width of None is a pipe's or a file's, where a row or a sentence stays on one line however long it is.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

_FIGURE = re.compile(r"[-+]?[0-9.]*")
_WORD = re.compile(r"(?:`[^`]*`|\S)+")
"""A command in backquotes counts as one, so that it can be copied."""
_GAP = "  "
_NARROWEST_PROSE = 32
_MOST_BENEATH = 3


def wrapped(text: str, width: int | None, lead: str = "") -> list[str]:
    """Lines of text after a `lead`, and aligned with its end. A line that is indented stays so."""
    lines: list[str] = []
    for given in text.split("\n"):
        start = " " * len(lead) if lines else lead
        if width is None or len(start + given) <= width:
            lines.append(start + given)
            continue
        start += " " * (len(given) - len(given.lstrip()))
        line = start
        for word in _WORD.findall(given):
            if len(line) > len(start) and len(line + word) > width:
                lines.append(line.rstrip())
                line = " " * len(start)
            if line.isspace() and len(line + word) > width:
                line = line[: max(width - len(word), 0)]  # A long path takes the margin rather than be broken.
            line += word + " "
        lines.append(line.rstrip())
    return lines


def facts(values: Mapping[str, str], width: int | None) -> list[str]:
    """Each line of a value is an item. If any is wrapped, the items are marked, to show where each starts."""
    margin = max(map(len, values)) + len(_GAP)
    lines = []
    for label, value in values.items():
        items = value.split("\n")
        is_marked = width is not None and len(items) > 1 and margin + max(map(len, items)) > width
        for place, item in enumerate(items):
            lines += wrapped(item, width, ("" if place else label).ljust(margin) + "- " * is_marked)
    return lines


@dataclass(eq=False)
class _Column:
    label: str
    cells: Sequence[str]

    def __post_init__(self) -> None:
        self.is_figure = all(_FIGURE.fullmatch(cell) for cell in self.cells)
        self.longest_cell = max(map(len, self.cells))
        self.width = max(self.longest_cell, len(self.label))

    def fold_label(self) -> None:
        self.width = max(self.longest_cell, *map(len, self.label.split() or [""]))

    def narrowest(self) -> int:
        longest_word = max((len(word) for cell in self.cells for word in _WORD.findall(cell)), default=0)
        return min(self.width, max(longest_word, _NARROWEST_PROSE))

    def padded(self, text: str) -> str:
        return text.rjust(self.width) if self.is_figure else text.ljust(self.width)


def table(cells: Mapping[str, Sequence[str]], width: int | None) -> list[str]:
    """A table, from each column's label and cells.

    One that is too wide gives way by steps: its labels fold; its widest column wraps, or else goes beneath each row;
    and if many columns would go there, each row becomes a block of facts.
    """
    columns = [_Column(label, column) for label, column in cells.items()]
    if width is None or _span(columns) <= width:
        rows = [list(cells), *zip(*cells.values(), strict=True)]
        return [_line(columns, row) for row in rows]
    for column in sorted(columns, key=lambda each: each.longest_cell - each.width):
        if _span(columns) > width:
            column.fold_label()
    beside = list(columns)
    while len(beside) > 1 and (excess := _span(beside) - width) > 0:
        widest = max(reversed(beside[1:]), key=lambda each: (not each.is_figure, each.width))
        if widest.width - excess >= widest.narrowest():
            widest.width -= excess
        else:
            beside.remove(widest)
    beneath = [column for column in columns if column not in beside]
    if len(beneath) > _MOST_BENEATH or _span(beside) > width or any(column.is_figure for column in beneath):
        return list(_blocks(cells, width))[1:]
    return list(_fitted(beside, beneath, width))


def _span(columns: Sequence[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _line(columns: Sequence[_Column], texts: Sequence[str]) -> str:
    return _GAP.join(column.padded(text) for column, text in zip(columns, texts, strict=True)).rstrip()


def _fitted(beside: Sequence[_Column], beneath: Sequence[_Column], width: int) -> Iterator[str]:
    # A folded label ends on the line above its cells.
    labels = [reversed(wrapped(column.label, column.width)) for column in beside]
    yield from reversed([_line(beside, texts) for texts in zip_longest(*labels, fillvalue="")])
    for row in range(len(beside[0].cells)):
        parts = [wrapped(column.cells[row], column.width) for column in beside]
        yield from filter(None, (_line(beside, texts) for texts in zip_longest(*parts, fillvalue="")))
        for column in beneath:
            if column.cells[row] not in ("", "-"):
                yield from wrapped(column.cells[row], width, f"    {column.label}: ")


def _blocks(cells: Mapping[str, Sequence[str]], width: int) -> Iterator[str]:
    for row in zip(*cells.values(), strict=True):
        yield ""
        yield from facts({label: cell or "-" for label, cell in zip(cells, row, strict=True)}, width)
