"""What surrounds the messages of a file, in each form."""

from typing import NamedTuple

XSI = "http://www.w3.org/2001/XMLSchema-instance"


class Framing(NamedTuple):
    suffix: str
    opening: bytes
    between: bytes
    closing: bytes


JSON = Framing(".json", b"[\n", b",\n", b"\n]\n")
XML = Framing(
    ".xml",
    f'<?xml version="1.0" encoding="UTF-8"?>\n<Messages xmlns:xsi="{XSI}">\n'.encode(),
    b"\n",
    b"\n</Messages>\n",
)
FRAMINGS = {"json": JSON, "xml": XML}
