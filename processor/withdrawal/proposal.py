"""Finding what an operator means to withdraw, and saying what would follow. Nothing here changes the site."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from flows.charges import reader as charges
from flows.errors import MAX_LISTED, shown
from flows.periods import format_timestamp, settlement_date
from flows.tabular.tables import AGREED_CAPACITY, CALENDAR, DISPUTES
from processor.errors import Failure
from processor.state import calendar, finality
from processor.store import pruned, receipts, runs, tables, withdrawals
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.receipts import File
from processor.store.withdrawals import DaySpan
from processor.withdrawal.days import days_touched, in_words, joined

_LONGEST_NUMBER = 15


@dataclass
class Proposal:
    days: list[DaySpan]
    facts: dict[str, object]
    """What the operator is told."""
    file: int | None = None
    run: int | None = None


def of_file(db: Database, name: str, now: int) -> Proposal:
    file = _find_file(db, name)
    documents = receipts.documents_in(db, file.entry)
    amounts = Counter[str]()
    for document in documents:
        amounts[document.kind] += document.accepted
    days = days_touched(db, range(documents[0].id, documents[-1].id + 1)) if documents else []
    if not days and not amounts.total():
        advice = " Withdraw the file that first brought its content." if any(d.repeated for d in documents) else ""
        raise Failure(f"there is nothing to withdraw: {_describe(file)}, brought nothing.{advice}")

    def is_touched(day: date) -> bool:
        return any(first <= day <= last for first, last in days)

    made = [run for run in runs.completed(db) if is_touched(run.settlement_date)]
    final = {run.settlement_date for run in made if run.run_type == "RF"}
    # The calendar is taken as it will be, since the file may be what gave the RF dates.
    entries = tables.read(db, CALENDAR, EVERYTHING, without=range(documents[0].id, documents[-1].id + 1))
    past = {row.settlement_date for row in entries if row.run_type == "RF" and row.run_date < settlement_date(now)}
    final |= set(filter(is_touched, past))
    # The disputes that count are always the current ones, so a final day does feel the loss of one.
    reopened = final if amounts[DISPUTES.title] else {day for day in final if _is_disputed(db, day)}
    notes = list(_notes(final - reopened, reopened, has_calendar=bool(amounts[CALENDAR.title])))
    if amounts[charges.TITLE] or amounts[AGREED_CAPACITY.title]:
        notes.append("Charges are worked out without it from now on, for every day, even a final one.")
    if pruned.days(db) & {day for document in documents for day in (document.first_day, document.last_day)}:
        notes.append("It has readings of days that were pruned. Those cannot be run again, so they are not listed.")
    facts = {
        "file": _path(file),
        "entry": file.entry,
        "received": format_timestamp(file.received),
        "brought": {kind: amount for kind, amount in amounts.items() if amount},
        "days": [in_words(span) for span in days],
        "final_days": _listed(final - reopened),
        "disputed_final_days": _listed(reopened),
        "runs_since": [run.number for run in made if run.seen >= documents[0].id],
        "notes": notes,
    }
    return Proposal(days, facts, file=file.entry)


def _notes(fixed: set[date], reopened: set[date], has_calendar: bool) -> Iterator[str]:
    yield "Runs already made stay as they are. Later ones see nothing that it brought."
    if fixed:
        yield "The final days will not move, unless a Trading Dispute comes to cover them."
    if reopened:
        yield "The disputed final days move only as far as their disputes admit."
    if has_calendar:
        yield "Its run dates go: a day that was final only by one of them is open again."


def _is_disputed(db: Database, day: date) -> bool:
    keys = finality.disputed(db, day, EVERYTHING)
    return keys is None or len(keys) > 0


def _listed(days: set[date]) -> list[str]:
    return [in_words(span) for span in joined((day, day) for day in days)]


def _find_file(db: Database, name: str) -> File:
    """By its name, with or without its sender's folder, or by its entry in the journal."""
    found = receipts.files_named(db, name)
    if name.isascii() and name.isdigit() and len(name) <= _LONGEST_NUMBER:
        numbered = receipts.file_of(db, int(name))
        found = [numbered] if numbered else found
    if not found:
        raise Failure(
            f"no file received has the name or the journal entry {shown(name)}. "
            "Give the name that it had in the inbox: a zip is withdrawn whole"
        )
    gone = withdrawals.of_files(db)
    standing = [file for file in found if file.entry not in gone]
    if not standing:
        earlier = gone[found[-1].entry]
        raise Failure(f"{_path(found[-1])} was already withdrawn, at {format_timestamp(earlier.at)}: {earlier.reason}")
    if len(standing) > 1:
        lines = [f"  {_describe(file)}" for file in standing[-MAX_LISTED:]]
        which = "" if len(lines) == len(standing) else f" These are the last {len(lines)}."
        heading = f"{len(standing):,} files are named {shown(name)}: give the entry of one.{which}"
        raise Failure("\n".join([heading, *lines]))
    return standing[0]


def _path(file: File) -> str:
    return f"{file.sender}/{file.name}" if file.sender else file.name


def _describe(file: File) -> str:
    received = format_timestamp(file.received)
    return f"entry {file.entry}, {_path(file)}, {file.size:,} bytes, received {received}, {file.outcome}"


def of_run(db: Database, number: int) -> Proposal:
    run = next((each for each in runs.all_runs(db) if each.number == number), None)
    if run is None:
        raise Failure(f"there is no run {number}: give a number that `mds runs` lists")
    if run.withdrawal:
        raise Failure(f"run {number} was already withdrawn: {run.withdrawal_reason}")
    if not run.stood():
        raise Failure(f"run {number} failed and published nothing, so there is nothing to withdraw")
    day = run.settlement_date
    others = [each for each in runs.completed(db, day) if each != run]
    notes = ["It can still be explained. The files that it published are not recalled: tell their recipients."]
    if run == runs.final_run(db, day):
        heir = next((each for each in others if each.run_type == "RF"), None)
        notes.append(
            f"The day stays final, by run {heir.number}."
            if heir
            else "It no longer makes the day final. An RF date in the calendar still does, once that is past."
        )
    if any(slot.run == run for slot in calendar.slots(db, day)):
        notes.append("It no longer fulfils its calendar entry. Unless another run does, the daemon makes it again.")
    facts = {
        "run": number,
        "run_type": run.run_type,
        "started": format_timestamp(run.started),
        "mpans": run.mpans,
        "days": [str(day)],
        "latest_run_afterwards": others[-1].number if others else None,
        "notes": notes,
    }
    return Proposal([(day, day)], facts, run=number)
