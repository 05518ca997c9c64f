"""Pruning a site."""

from collections.abc import Callable
from datetime import date

from flows.periods import format_timestamp
from processor import operation
from processor.commands.session import open_writer
from processor.exchange.journal import PruneEntry
from processor.exchange.parcel import kept_path
from processor.retention import prune
from processor.retention.prune import Proposal
from processor.site import Site


def prune_site(site: Site, before: date, announce: Callable[[Proposal], None]) -> None:
    """It takes its turn with runs, so that none loses readings that it is using."""
    with site.lock("upkeep"), site.lock("run"), open_writer(site) as writer:
        proposal = prune.propose(site, writer.db, before)
        announce(proposal)
        if proposal.days or proposal.segments:
            entry = PruneEntry(
                number=writer.next_entry(),
                at=format_timestamp(site.now()),
                days=list(proposal.days),
                segments=proposal.segments,
                runs=proposal.runs,
            )
            operation.apply(writer, prune, entry)
        for file in proposal.sent:
            (site.outbox / file.folder / file.name).unlink(missing_ok=True)
            kept_path(site.data, file.id).unlink()
