"""Load shapes: one row for each category and UTC day of each message. Their annual totals likewise."""

from flows.messages.layouts.if022 import Category, Shape
from flows.messages.layouts.if023 import AnnualTotal
from processor.store import codec
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, document: int, position: int, sent: int, shape: Shape) -> None:
    db.execute(
        "insert into load_shapes values (?, ?, ?, ?, ?, ?, ?)",
        (document, position, sent, shape.day, ",".join(shape.category), codec.pack(shape.values), shape.run),
    )


def read(db: Database, days: range, seen: Seen) -> list[Shape]:
    """The shapes of some UTC days. The latest sent comes last, and of those the latest run."""
    found = db.execute(
        f"select day, category, data from load_shapes where day between :first and :last and {visible(seen)}"
        " order by sent, run, rowid",
        {"first": days[0], "last": days[-1]},
    )
    return [
        Shape(day, Category(*category.split(",")), codec.unpack(data, list[tuple[int, int, str]]))
        for day, category, data in found
    ]


def append_total(db: Database, document: int, sent: int, total: AnnualTotal) -> None:
    row = document, sent, total.day, ",".join(total.category), total.wh, total.run
    db.execute("insert into annual_totals values (?, ?, ?, ?, ?, ?)", row)


def annual_totals(db: Database, day: int, seen: Seen) -> dict[Category, int]:
    """Each category's latest total that is not dated after a day."""
    query = (
        f"select category, wh from annual_totals where day <= :day and {visible(seen)} order by day, sent, run, rowid"
    )
    totals = dict(db.execute(query, {"day": day}))
    return {Category(*category.split(",")): wh for category, wh in totals.items()}
