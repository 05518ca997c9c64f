"""The columns of the lists that stand on more than one page."""

from collections.abc import Mapping

from flask import url_for

from processor.console.tables import Column, Style
from processor.store.receipts import File
from processor.store.runs import Run
from processor.store.withdrawals import Withdrawal

RUNS: list[Column[Run]] = [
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
    Column("Exceptions", lambda run: run.exceptions, Style.NUMBER),
    Column("Reason", lambda run: run.withdrawal_reason or run.detail, Style.WORDS),
]


def received_files(withdrawn: Mapping[int, Withdrawal]) -> list[Column[File]]:
    def reason(file: File) -> str:
        return withdrawn[file.entry].reason if file.entry in withdrawn else file.detail

    return [
        Column("Entry", lambda file: file.entry),
        Column("File", lambda file: file.name, Style.NAME),
        Column("Sender", lambda file: file.sender),
        Column("Received", lambda file: file.received, Style.TIME),
        Column("Size", lambda file: file.size, Style.SIZE),
        Column("Outcome", lambda file: "withdrawn" if file.entry in withdrawn else file.outcome, Style.BADGE),
        Column("Reason", reason, Style.WORDS),
    ]
