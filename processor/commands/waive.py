"""Waiving a run of the calendar."""

from datetime import date

from flows.periods import format_timestamp, settlement_date
from processor import operation
from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange.journal import WaiverEntry
from processor.runs import waiver
from processor.site import Site
from processor.state import calendar
from processor.state.calendar import Slot, State


def waive(site: Site, day: date, run_type: str, reason: str) -> Slot:
    """It takes its turn with runs, so that it never waives one that is being made."""
    with site.lock("run"), open_writer(site) as writer:
        slots = calendar.slots(writer.db, settlement_date(site.now()))
        slot = next((each for each in slots if each.entry[:2] == (day, run_type)), None)
        if slot is None:
            raise Failure(f"the calendar has no {run_type} run of {day}: see `mds calendar show {day}`")
        if slot.run and slot.state == State.DONE:
            raise Failure(f"the {run_type} run of {day} has been made, as run {slot.run.number}: see `mds withdraw`")
        if slot.state == State.WAIVED:
            raise Failure(f"the {run_type} run of {day} is waived already: {slot.reason}")
        entry = WaiverEntry(
            number=writer.next_entry(),
            at=format_timestamp(site.now()),
            settlement_date=day,
            run_type=run_type,
            run_date=slot.entry.run_date,
            reason=reason,
        )
        operation.apply(writer, waiver, entry)
    return slot._replace(state=State.WAIVED, reason=reason)
