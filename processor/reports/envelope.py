"""What a run's reports share: their names, the blocks that name the run, and the way out."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby
from typing import Any, TypeVar

from flows.messages.layouts.common import Common, Layout
from flows.messages.layouts.reports import compress
from flows.periods import format_timestamp
from processor.config import Settings
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, Item, Parcel
from processor.outbound.message_files import MessageFiles, Signature
from processor.store.runs import Run
from processor.workers import Workers

T = TypeVar("T")
Report = dict[str, Any]


def stem(name: str, run: Run) -> str:
    """A file's name without its suffix, such as `REP-006_2026-01-15_SF_3`."""
    return f"{name}_{run.settlement_date}_{run.run_type}_{run.number}"


class Reporter:
    """Sends one run's reports. `run_blocks` are the blocks by which a REP message names the run."""

    def __init__(self, parcel: Parcel, files: MessageFiles, settings: Settings, run: Run, workers: Workers) -> None:
        self.run = run
        self.settings = settings
        self.run_blocks: Report = {
            "R007": {"settlementRunExecutionDate": format_timestamp(run.started)},
            "R002": {
                "settlementDate": run.settlement_date.isoformat(),
                "settlementCode": run.run_type,
                "runNumber": run.number,
            },
        }
        self._parcel = parcel
        self._files = files
        self._signature = Signature(settings, run.started)
        self._serials = count(1)
        self._workers = workers
        self._promised: list[tuple[Item, Callable[[], bytes]]] = []

    def send(self, layout: Layout, recipient: str, report: Report) -> None:
        """Send a REP message."""
        sender = self._signature.sender(layout, f"{self.run.number}N{next(self._serials)}")
        message = self._signature.encode(Common(S0=layout.header(), S1=sender), compress(report))
        self._files.add(recipient, stem(layout.interface, self.run), [message])

    def send_file(self, name: str, suffix: str, recipient: str, content: Iterable[bytes]) -> None:
        """Send a table or a pipe flow."""
        self._file(name, suffix, recipient).write(content)

    def send_file_later(self, name: str, suffix: str, recipient: str, content: Callable[[], bytes]) -> None:
        """The same for one that fits in memory, which a worker lays out while the other reports are made."""
        self._promised.append((self._file(name, suffix, recipient), self._workers.aside(content)))

    def finish(self) -> None:
        for item, content in self._promised:
            item.write([content()])

    def _file(self, name: str, suffix: str, recipient: str) -> Item:
        return self._parcel.add(OUTBOX, recipient_folder(recipient), stem(name, self.run) + suffix)


def grouped(items: Iterable[T], key: Callable[[T], Any]) -> Iterator[tuple[Any, list[T]]]:
    """In order of key. Each group keeps the order that it had."""
    return ((name, list(group)) for name, group in groupby(sorted(items, key=key), key))
