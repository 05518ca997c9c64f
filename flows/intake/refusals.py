"""Messages that were refused alone, and how a person is led to each."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from flows.messages.codecs.framing import Framing

_LINE = re.compile(r"(?:^|(?<=; ))line (\d+)(?=, )")


class MessageFault(NamedTuple):
    """Why a message was refused. It has one place in the file that came, and another in the file that is set aside.

    >>> fault = MessageFault(7, "1200000000011", "line 93, q: 'Q' is not a flag", first_line=90)
    >>> print(fault)
    message 7 (MPAN 1200000000011): line 93, q: 'Q' is not a flag
    >>> fault.moved(1, line=3)
    ('message 1 (line 3, MPAN 1200000000011, received as message 7)', "line 6, q: 'Q' is not a flag")
    """

    position: int
    mpan: str
    """Empty if it names none."""
    cause: str
    first_line: int = 0
    """The line at which the message starts, by the count of any lines that the cause names."""

    @property
    def place(self) -> str:
        return f"message {self.position} (MPAN {self.mpan})" if self.mpan else f"message {self.position}"

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"

    def moved(self, position: int, line: int) -> tuple[str, str]:
        """Its place and its cause, once the message starts on that line of another file."""
        details = [f"line {line}"]
        if self.mpan:
            details.append(f"MPAN {self.mpan}")
        if position != self.position:
            details.append(f"received as message {self.position}")
        cause = self.cause
        if self.first_line:
            cause = _LINE.sub(lambda match: f"line {int(match[1]) - self.first_line + line}", cause)
        return f"message {position} ({', '.join(details)})", cause


@dataclass
class RefusedMessages:
    """They are kept as they were written. The rest of their file stands."""

    framing: Framing
    originals: list[bytes]
    faults: list[MessageFault]
    """Why, for each."""
