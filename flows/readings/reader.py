"""Recognising and reading a table of readings, in any layout."""

from collections.abc import Iterator

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused
from flows.readings.recognition.header import find_layout
from flows.readings.rows import ReadingRows
from flows.revision import Revision


def holds_readings(text: Text, context: Context) -> bool:
    """It is judged from the first rows. The first revision read no such table."""
    return context.revision != Revision.FIRST and find_layout(text) is not None


def read_readings(text: Text, context: Context) -> Iterator[ReadingRows]:
    """If this raises Refused, none of the readings may be kept."""
    from flows.readings.conversion import Conversion  # It loads pyarrow, which most commands never need.

    layout = find_layout(text)
    if layout is None:
        raise Refused("no row is the header of a table of readings, such as mpan,period_end,kwh")
    yield from Conversion(text, layout, context)
