"""Publishing a change request to standing data."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from flows.periods import format_timestamp
from flows.standing.editions import MDD
from processor import operation
from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange.journal import PublicationEntry
from processor.market_data.changes import Change
from processor.market_data.rules import Verdict
from processor.mdd import editions, publication
from processor.mdd.change_requests import check
from processor.site import Site


def publish(site: Site, paths: Sequence[Path], go_live: date) -> tuple[Change, list[Verdict], int | None]:
    """The new version's number comes last, or None if the request is sent back."""
    with open_writer(site) as writer:
        change, verdicts = check(site, paths, go_live)
        if any(verdict.breaks for verdict in verdicts):
            return change, verdicts, None
        if not change.edits:
            raise Failure("the request changes nothing, so there is no new version")
        version = max((e.version for e in editions.all_editions(writer.db).values() if e.series == MDD), default=0) + 1
        entry = PublicationEntry(
            number=writer.next_entry(),
            at=format_timestamp(site.now()),
            mdd_version=version,
            go_live=go_live,
            rows={number: [new for _, new in edits] for number, edits in sorted(change.edits.items())},
        )
        operation.apply(writer, publication, entry)
    return change, verdicts, version
