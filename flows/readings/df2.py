"""Stark's DF2, in which lines that start with # say whose readings follow. Each line becomes a row of a table."""

from collections.abc import Iterator

from flows.documents.text import Text
from flows.errors import Refused, shown
from flows.readings.layout import Channel, Layout
from flows.readings.words import Measure, mpan_of

_CHANNELS = {"1": "AI", "2": "AE", "3": "RI", "4": "RE"}
_LINES_AT_ONCE = 20_000


def is_df2(text: Text) -> bool:
    return text.head[:3].upper() == b"#F2"


def layout() -> Layout:
    headings = ["MPAN", "channel", "date", "time", "value", "flag"]
    channels = [Channel([4], Measure(unit="kwh"))]
    return Layout(headings, 2, channels, "Stark's DF2", time=3, mpan=0, flag=5, descriptors=[1], labels="end")


def as_table(text: Text) -> Iterator[bytes]:
    mpan = ""
    quantity = ""
    lines: list[str] = []
    for number, line in enumerate(text.lines(), 1):
        kind = line[:2].upper()
        if kind == "#O":
            try:
                mpan = f"{mpan_of(_argument(line)):013d}"
            except Refused as error:
                raise Refused(f"line {number}: {error}") from None
            quantity = ""
        elif kind == "#S":
            if _argument(line) not in _CHANNELS:
                raise Refused(f"line {number}: the channel {shown(_argument(line))} is not 1, 2, 3 or 4")
            quantity = _CHANNELS[_argument(line)]
        if line.startswith("#") or not line.strip(", \n"):
            lines.append(",,,,,\n")
        elif mpan and quantity:
            lines.append(f"{mpan},{quantity},{line}")
        else:
            raise Refused(f"line {number}: a reading comes before the #O and #S lines that say whose it is")
        if len(lines) == _LINES_AT_ONCE:
            yield "".join(lines).encode()
            lines = []
    yield "".join(lines).encode()


def _argument(line: str) -> str:
    return line[2:].strip(", \t\n")
