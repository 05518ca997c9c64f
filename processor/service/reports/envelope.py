"""What the REP messages share: the blocks that name a run, and the way out."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby
from typing import Any, TypeVar

from flows.messages.common import Common, Layout
from flows.messages.reports import compress
from flows.periods import format_timestamp
from processor.service.outgoing import MessageFiles, Signature
from processor.service.reports.run_tables import stem
from processor.store.runs import Run

T = TypeVar("T")
Report = dict[str, Any]


class Reporter:
    def __init__(self, files: MessageFiles, signature: Signature, run: Run) -> None:
        self._files, self._signature, self._run = files, signature, run
        self._serials = count(1)
        day = {
            "settlementDate": run.settlement_date.isoformat(),
            "settlementCode": run.run_type,
            "runNumber": run.number,
        }
        self.run_blocks: Report = {"R007": {"settlementRunExecutionDate": format_timestamp(run.started)}, "R002": day}

    def send(self, layout: Layout, recipient: str, report: Report) -> None:
        sender = self._signature.sender(layout, f"{self._run.number}N{next(self._serials)}")
        message = self._signature.encode(Common(S0=layout.header(), S1=sender), compress(report))
        self._files.add(recipient, stem(layout.interface, self._run), [message])


def grouped(items: Iterable[T], key: Callable[[T], Any]) -> Iterator[tuple[Any, list[T]]]:
    """In order of key. Each group keeps the order that it had."""
    return ((name, list(group)) for name, group in groupby(sorted(items, key=key), key))
