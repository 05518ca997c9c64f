"""The lists that stand on more than one page."""

from collections.abc import Mapping

from flask import url_for

from processor.console.common import in_batches
from processor.console.tables import Column, Style, Table, table
from processor.store import receipts, runs, withdrawals
from processor.store.database import Database
from processor.store.outbound import Outbound
from processor.store.receipts import File
from processor.store.runs import Run
from processor.store.withdrawals import Withdrawal

_RUNS: list[Column[Run]] = [
    Column(
        "Run",
        lambda run: run.number,
        link=lambda run: url_for("runs.one", number=run.number),
        label=lambda run: f"Run {run.number}",
    ),
    Column("Settlement Day", lambda run: run.settlement_date),
    Column("Type", lambda run: run.run_type),
    Column("Status", lambda run: run.state, Style.BADGE),
    Column("Started", lambda run: run.started, Style.TIME),
    Column("MPANs", lambda run: run.mpans, Style.NUMBER),
    Column(
        "Exceptions",
        lambda run: run.exceptions,
        Style.NUMBER,
        lambda run: url_for("runs.exceptions", number=run.number) if run.exceptions else None,
    ),
    Column("Reason", lambda run: run.withdrawal_reason or run.detail, Style.WORDS),
]
FILES_SENT: list[Column[Outbound]] = [
    Column("File", lambda file: file.name, Style.NAME, lambda file: url_for("files.sent", number=file.id)),
    Column("Recipient", lambda file: file.folder),
    Column("Size", lambda file: file.size, Style.SIZE),
]


def runs_made(db: Database, paged_by: str, size: int, state: str = "") -> Table[Run]:
    made = [run for run in reversed(runs.all_runs(db)) if state in ("", run.state)]
    empty = "There are none." if state else "No run has been made yet."
    return table("runs", _RUNS, made, empty, size=size, paged_by=paged_by)


def files_received(db: Database, paged_by: str, size: int) -> Table[File]:
    files = in_batches(lambda skip, count: receipts.recent_files(db, count, skip))
    empty = "Nothing has been received yet. Drop files in the inbox."
    return table("files", _file_columns(withdrawals.of_files(db)), files, empty, size=size, paged_by=paged_by)


def files_sent(files: list[Outbound]) -> Table[Outbound]:
    return table("files", FILES_SENT, files, size=15)


def _file_columns(withdrawn: Mapping[int, Withdrawal]) -> list[Column[File]]:
    def reason(file: File) -> str:
        return withdrawn[file.entry].reason if file.entry in withdrawn else file.detail

    return [
        Column("Entry", lambda file: file.entry),
        Column("File", lambda file: file.name, Style.NAME, lambda file: url_for("received.one", entry=file.entry)),
        Column("Sender", lambda file: file.sender),
        Column("Received", lambda file: file.received, Style.TIME),
        Column("Size", lambda file: file.size, Style.SIZE),
        Column("Outcome", lambda file: "withdrawn" if file.entry in withdrawn else file.outcome, Style.BADGE),
        Column("Reason", reason, Style.WORDS),
    ]
