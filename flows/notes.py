"""What was assumed, passed over or replaced in a document that was taken all the same."""

from collections import Counter

from flows.errors import MAX_LISTED, printable


class Notes:
    """Identical notes are counted, and only so many different ones are kept.

    >>> notes = Notes()
    >>> notes.add("a footer was passed over")
    >>> notes.add("NULL was read as an open end", 3)
    >>> notes.lines()
    ['a footer was passed over', 'NULL was read as an open end (3 times)']
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._unlisted = 0

    def add(self, note: str, times: int = 1) -> None:
        if note in self._counts or len(self._counts) < MAX_LISTED:
            self._counts[note] += times
        else:
            self._unlisted += times

    def lines(self) -> list[str]:
        lines = [note if times == 1 else f"{note} ({times:,} times)" for note, times in self._counts.items()]
        if self._unlisted:
            lines.append(f"and {self._unlisted:,} more notes")
        return [printable(line) for line in lines]
