import io
from contextlib import ExitStack
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest
from pyarrow import parquet

from flows.documents.containers import documents
from flows.documents.context import Context, Limits
from flows.documents.document import Document
from flows.errors import EndsEarly, Refused
from flows.revision import Revision

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)


def written(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def text_of(content, **context):
    with ExitStack() as stack:
        [found] = documents(Document("t.parquet", lambda: io.BytesIO(content)), len(content), Context(**context), stack)
        return found.open().read().decode()


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        (pa.array([1200000000002]), "1200000000002"),
        (pa.array([1200000000020.0]), "1200000000020"),
        (pa.array([0.1 + 0.2]), "0.3"),
        (pa.array([1e-7]), "0.0000001"),
        (pa.array([0.251], pa.float32()), "0.251"),
        (pa.array([float("nan")]), ""),
        (pa.array([None], pa.int64()), ""),
        (pa.array([Decimal("123456789012345678.001")]), "123456789012345678.001"),
        (pa.array([Decimal(0)], pa.decimal128(18, 9)), "0.000000000"),
        (pa.array([NOON], pa.timestamp("ns", "UTC")), "2026-07-01T12:00:00+00:00"),
        (pa.array([NOON], pa.timestamp("ms", "Europe/London")), "2026-07-01T13:00:00+01:00"),
        (pa.array([NOON], pa.timestamp("us")), "2026-07-01T12:00:00"),
        (pa.array([date(2026, 7, 1)]), "2026-07-01"),
        (pa.array(['a "b", c']).dictionary_encode(), '"a ""b"", c"'),
    ],
)
def test_a_cell_keeps_its_value(column, cell):
    assert text_of(written(first=[1], second=column, __index_level_0__=[7])) == f"first,second\n1,{cell}\n"


def test_rows_are_whole_across_batches():
    numbers = range(250_000)
    assert text_of(written(n=numbers)).split() == ["n", *map(str, numbers)]


def test_what_cannot_be_a_table_is_refused():
    content = written(n=[1, 2])
    with pytest.raises(EndsEarly, match="cut off"):
        text_of(content[:-20])
    with pytest.raises(Refused, match="cannot be read"):
        text_of(content[:4] + bytes(30) + content[34:])
    with pytest.raises(Refused, match="column 'n' holds lists"):
        text_of(written(n=[[1]]))
    with pytest.raises(Refused, match="send the table as CSV"):
        text_of(content, revision=Revision.FIRST)


def test_a_repeated_value_counts_towards_the_limit():
    with pytest.raises(Refused, match="expanded_megabytes"):
        text_of(written(n=["x" * 100] * 20_000), limits=Limits(expanded_megabytes=1))
