"""What the rows of a Meters table state, as facts of registration."""

from collections.abc import Sequence
from datetime import timedelta

from flows.messages.records.facts import NO_DIP_ID, QUANTITY_OF, Fact, Stated
from flows.notes import Notes
from flows.periods import DUSK, day_start, settlement_date
from flows.tabular.tables import Meter, host_group
from flows.vocabulary import CONNECTIONS, ENERGISATIONS, GSP_GROUPS, SEGMENTS

_LAST_DAY = settlement_date(DUSK)


def stated_by(meter: Meter, is_assumed: bool) -> list[Stated]:
    start = day_start(meter.effective_from)
    facts: list[Stated] = [
        (Fact.ROW, start, int(is_assumed)),
        (Fact.SUPPLIER, start, meter.supplier + NO_DIP_ID),
        (Fact.SEGMENT, start, SEGMENTS.numbers[meter.segment]),
        (Fact.CONNECTION, start, CONNECTIONS.numbers[meter.connection_type]),
        (Fact.QUANTITY, start, QUANTITY_OF[meter.direction]),
        (Fact.TARIFF, start, meter.duos_tariff),
        (Fact.GSP_GROUP, start, GSP_GROUPS.numbers[meter.gsp_group or host_group(meter.mpan)]),
        (Fact.ENERGISATION, start, ENERGISATIONS.numbers["D" if meter.energised is False else "E"]),
    ]
    if meter.domestic is not None:
        facts.append((Fact.DOMESTIC, start, int(meter.domestic)))
    if meter.effective_to and meter.effective_to < _LAST_DAY:
        facts.append((Fact.ROW_END, day_start(meter.effective_to + timedelta(days=1)), 0))
    return facts


def note_blanks(meters: Sequence[Meter], notes: Notes) -> None:
    for meter in meters:
        if meter.gsp_group is None:
            notes.add("a blank gsp_group was taken to be that of the MPAN's distributor")
        if meter.energised is None:
            notes.add("a blank energised was taken to be T")
        if meter.domestic is None:
            notes.add("a blank domestic states nothing, so the MPAN is non-domestic unless it is registered otherwise")
