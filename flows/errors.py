"""Why input is refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

MAX_LISTED = 50
_MAX_SHOWN = 60
_MAX_PLACES = 10
_PLACE = re.compile(r"\b(?:message|line|row) \d+")
# A quoted value or a number, but not the name of a key, element or column, nor the digits of one such as B023.
_DETAIL = re.compile(r"""(?P<name>(?:key|[Ee]lement|column) '[^']*')|(?<!\w)(?:'[^']*'|"[^"]*")|(?<![A-Z\d])\d[\dT]*""")


class Refused(ValueError):
    """Input that cannot be taken. The text names the place and the cause."""


class EndsEarly(Refused):
    """Input that stops short, as a file does while it is still being uploaded."""


class Unrecognised(Refused):
    """Text that is no kind of file that is read, and no table of any sort."""


def kind_of(fault: str) -> str:
    """What some faults share, if they differ only in their places and values.

    >>> kind_of("row 7, mpan: '12x' is not 13 digits") == kind_of("row 90, mpan: 'none' is not 13 digits")
    True
    """
    return _DETAIL.sub(lambda match: match["name"] or "", fault)


@dataclass
class _Group:
    """A fault, and the later ones that are like it."""

    first: str
    others: int = 0
    places: list[str] = field(default_factory=list)
    """Those of the first few others."""

    def add(self, place: str) -> None:
        self.others += 1
        if place and len(self.places) < _MAX_PLACES:
            self.places.append(place)

    def __str__(self) -> str:
        if not self.others:
            return self.first
        places = ", ".join(self.places + (["..."] if self.others > len(self.places) else []))
        return f"{self.first} (and {self.others:,} more like it{f': {places}' if self.places else ''})"


class Faults:
    """The faults of one file. All are counted, but what is kept does not grow with their number.

    Those with one reason share a line. Once the list is full, only a new kind of fault starts another.

    >>> faults = Faults()
    >>> for fault in ("row 2, mpan: it is blank", "row 3, kwh: it is blank", "row 4, mpan: it is blank"):
    ...     faults.add(fault)
    >>> faults.lines()
    ['row 2, mpan: it is blank (and 1 more like it: row 4)', 'row 3, kwh: it is blank']
    """

    def __init__(self) -> None:
        self.count = 0
        self._by_reason: dict[str, _Group] = {}
        self._by_kind: dict[str, _Group] = {}
        self._unlisted = 0

    def add(self, fault: str, place: str = "") -> None:
        """The place is the first message, line or row that the fault names, unless it starts with the one given."""
        self.count += 1
        reason = _PLACE.sub("", fault.removeprefix(place))
        if not place:
            named = _PLACE.search(fault)
            place = named[0] if named else ""
        if reason in self._by_reason:
            self._by_reason[reason].add(place)
            return
        kind = kind_of(reason)
        is_full = len(self._by_reason) >= MAX_LISTED
        if is_full and kind in self._by_kind:
            self._by_kind[kind].add(place)
        elif is_full and len(self._by_kind) >= MAX_LISTED:
            self._unlisted += 1
        else:
            self._by_reason[reason] = self._by_kind[kind] = _Group(fault)

    def lines(self) -> list[str]:
        unlisted = [f"and {self._unlisted:,} more, of other kinds"] if self._unlisted else []
        return [*map(str, self._by_reason.values()), *unlisted]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def raise_if_any(self) -> None:
        if self.count:
            raise Refused(str(self))


def shown(value: str | bytes) -> str:
    """A sender's text, made fit to quote in an error: short, and on one line."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return repr(text if len(text) <= _MAX_SHOWN else text[:_MAX_SHOWN] + "...")


def printable(text: str) -> str:
    """Text with its control characters escaped, so that it cannot start a line or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def one_of(choices: Sequence[str]) -> str:
    return choices[0] if len(choices) == 1 else f"{', '.join(choices[:-1])} or {choices[-1]}"
