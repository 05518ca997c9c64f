"""The columns at the end of an export, which put its classes and periods into words."""

from collections.abc import Iterable, Iterator, Sequence

from flows.periods import SettlementDay, format_timestamp
from flows.tabular.tables import ComponentClass
from flows.vocabulary import FLAGS
from processor.reports.run_tables import Row
from processor.settlement.flags import FROM_THE_METER

OF_CLASS = ("direction", "component", "quality")
OF_PERIOD = ("starts", "starts_utc")


def added_to(columns: Sequence[str]) -> tuple[str, ...]:
    return OF_CLASS * ("ccc" in columns) + OF_PERIOD * ("period" in columns)


def direction(definition: ComponentClass) -> str:
    return "import" if definition.quantity == "AI" else "export"


def of_class(definition: ComponentClass) -> tuple[str, str, str]:
    """A class does not tell a default from a Data Service's estimate. Only a loaded class can be mixed."""
    metered = {bool(FROM_THE_METER[FLAGS.numbers[flag]]) for flag in definition.flags.split()}
    quality = "mixed" if len(metered) > 1 else "actual" if True in metered else "estimated"
    return direction(definition), "losses" if definition.component == "L" else "consumption", quality


def of_periods(day: SettlementDay) -> list[tuple[str, str]]:
    """The clock repeats an hour in October, so UTC is given too."""
    starts = zip(day.clock_times, day.ends, strict=True)
    return [(f"{clock:%H:%M}", format_timestamp(end - day.seconds)) for clock, end in starts]


def labelled(
    rows: Iterable[Row], columns: Sequence[str], classes: dict[int, ComponentClass], day: SettlementDay
) -> Iterator[Row]:
    """Each row, with the cells of the columns that are `added_to` its own."""
    words: dict[str, dict[str | int, Row]] = {
        "ccc": {ccc: of_class(definition) for ccc, definition in classes.items()},
        "period": dict(enumerate(of_periods(day), 1)),
    }
    lookups = [(columns.index(column), words[column]) for column in words if column in columns]
    for row in rows:
        for place, labels in lookups:
            row += labels[row[place]]
        yield row
