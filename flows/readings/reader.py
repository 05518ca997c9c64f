"""Reading a table of readings."""

from collections.abc import Iterator

from flows.amounts import parse_scaled
from flows.documents.context import Context
from flows.documents.text import Text
from flows.mpan import parse_mpan
from flows.periods import parse_timestamp
from flows.readings.rows import PLAIN_ESTIMATE, ReadingRows
from flows.revision import Revision
from flows.tabular.sheet import delimited_rows
from flows.vocabulary import FLAGS, QUANTITIES


def holds_readings(text: Text, context: Context) -> bool:
    return context.revision != Revision.FIRST and text.head.startswith(b"mpan,period_end,")


def read_readings(text: Text, context: Context) -> Iterator[ReadingRows]:
    header, *rows = delimited_rows(text, ",")
    found = []
    for row in rows:
        cells = dict(zip(header.cells, row.cells, strict=False))
        flag = cells.get("flag") or "A"
        code = PLAIN_ESTIMATE if flag == "E" else FLAGS.numbers[flag]
        quantity = QUANTITIES.numbers[cells.get("quantity") or None]
        end = parse_timestamp(cells["period_end"])
        found.append((parse_mpan(cells["mpan"]), quantity, end, parse_scaled(cells["kwh"], 3), code, row.number))
    yield ReadingRows.of_rows(found)
