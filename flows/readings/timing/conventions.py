"""How a file's dates and times are to be read. What it does not prove, the user must say (rules 10.3)."""

from contextlib import suppress
from dataclasses import dataclass, field

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused
from flows.notes import Notes
from flows.readings.layout import Layout
from flows.readings.source.amounts import Amounts
from flows.readings.source.blocks import blocks, trimmed
from flows.readings.source.body import Body
from flows.readings.stamps import is_in_numbers, order_shown
from flows.readings.timing.days import Days
from flows.readings.timing.proof import ZoneProof

_ORDERS = {"dmy": "day first", "mdy": "month first"}
ZONE_NEEDED = (
    "it has dates in BST, and does not show whether its times are UTC or clock time: give --zone utc or --zone london"
)


@dataclass
class Conventions:
    order: str = ""
    labels: str = ""
    zone: str = ""
    """Blank until a row needs it."""
    zone_reason: str = ""
    wanted: list[str] = field(default_factory=list)
    """What the user has yet to say, or has said wrongly."""


def conventions_of(text: Text, layout: Layout, context: Context) -> Conventions:
    options = context.options
    found = Conventions(labels=layout.labels or options.labels or "")
    _find_order(found, text, layout, context)
    if layout.labels and options.labels not in (None, layout.labels):
        found.wanted.append(
            f"--labels {options.labels} contradicts the file, which gives each period's {layout.labels}"
        )
    elif layout.is_by_time and not found.labels:
        found.wanted.append("its times may be the starts or the ends of periods: give --labels start or --labels end")
    if layout.is_utc:
        found.zone = "utc"
        found.zone_reason = "a heading says so"
        if options.zone == "london":
            found.wanted.append("--zone london contradicts the heading that says UTC")
    elif options.zone:
        found.zone = options.zone
        found.zone_reason = "--zone says so"
    return found


def find_zone(found: Conventions, text: Text, layout: Layout, context: Context) -> None:
    """Read ahead for proof, which may be in the last row."""
    proof = ZoneProof(layout)
    amounts = Amounts(layout.delimiter)
    for rows in Body(text, layout, found.order, Notes()):
        days = Days.of(rows.day, context.lengths)
        if days.gain.any() or not proof.matters:
            proof.see(rows, days, *amounts.read(rows.block, layout.channels[0].values, layout.headings))
        if proof.long_day:
            break
    if proof.of_london:
        found.zone = "london"
        found.zone_reason = proof.of_london
    elif proof.matters:
        found.wanted.append(ZONE_NEEDED)


def add_zone_if_wanted(found: Conventions, text: Text, layout: Layout, context: Context) -> None:
    """For a file that is being refused, so that one refusal names every option. Its other faults can wait."""
    if not found.zone:
        with suppress(Refused):
            find_zone(found, text, layout, context)


def _find_order(found: Conventions, text: Text, layout: Layout, context: Context) -> None:
    given = context.options.dates
    doubtful = ""
    for block in blocks(text, layout):
        cells = [trimmed(cell) for cell in block.distinct(layout.date)[0]]
        for cell in cells:
            order = order_shown(cell)
            if order in _ORDERS:
                found.order = order
                if given not in (None, order):
                    found.wanted.append(f"--dates {given} contradicts the date {cell}, which is {_ORDERS[order]}")
                return
            if order:
                doubtful = doubtful or cell
        # A later date that contradicts the option is refused in its turn. So is a first doubtful one, by the body.
        if given or not any(map(is_in_numbers, cells)):
            break
    found.order = given or ("dmy" if doubtful else "")
    if doubtful and not given:
        found.wanted.append(
            f"dates such as {doubtful} may be day first or month first: give --dates dmy or --dates mdy"
        )
