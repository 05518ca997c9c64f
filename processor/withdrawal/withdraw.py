"""The journalled operation that withdraws a file or a run."""

from flows.messages.records.envelopes import Envelopes
from flows.periods import parse_timestamp
from processor.exchange.journal import WithdrawalEntry
from processor.operation import Work
from processor.state import registration
from processor.store import changes, receipts, withdrawals
from processor.store.fingerprints import Fingerprints, References
from processor.store.receipts import Document
from processor.store.withdrawals import Withdrawal
from processor.withdrawal.messages import messages_brought
from processor.writer import Commit

_KIND = "withdrawal"


def perform(work: Work, entry: WithdrawalEntry) -> list[Envelopes]:
    """The messages to forget."""
    if entry.file is None:
        return []
    with work.site.reading() as db:
        return list(messages_brought(work, db, entry.file))


def record(commit: Commit, entry: WithdrawalEntry, result: list[Envelopes]) -> None:
    """Its number moves the sequence on, which also makes a running daemon drop what it holds in memory."""
    db = commit.db
    file = receipts.file_of(db, entry.file) if entry.file else None
    name = file.name if file else f"run {entry.run}"
    documents = [document.id for document in receipts.documents_in(db, file.entry)] if file else []
    number = receipts.last_document(db) + 1
    receipts.add_files(db, [], [Document(number, entry.number, name, _KIND)])
    at = parse_timestamp(entry.at)
    withdrawals.add(db, Withdrawal(number, at, entry.reason, entry.file, entry.run, name, entry.days), documents)
    if documents:
        for known in (Fingerprints(), References()):
            for envelopes in result:
                known.forget(db, envelopes)
        registration.refresh_without(db, range(documents[0], documents[-1] + 1))
        changes.note(db, entry.days, number)
    commit.log("withdrawn", what=name, reason=entry.reason)
