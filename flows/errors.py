"""Why input is refused."""

from collections.abc import Sequence

MAX_LISTED = 50
_MAX_SHOWN = 60


class Refused(ValueError):
    """Input that cannot be taken. The text names the place and the cause."""


class EndsEarly(Refused):
    """Input that stops short, as a file does while it is still being uploaded."""


class Unrecognised(Refused):
    """Text that is no kind of file that is read, and no table of any sort."""


class Faults:
    """The faults of one file: all are counted, and the first few are kept."""

    def __init__(self) -> None:
        self.count = 0
        self.listed: list[str] = []

    def add(self, fault: str) -> None:
        self.count += 1
        if len(self.listed) < MAX_LISTED:
            self.listed.append(fault)

    def __str__(self) -> str:
        more = self.count - len(self.listed)
        return "\n".join(self.listed + ([f"and {more:,} more"] if more else []))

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
