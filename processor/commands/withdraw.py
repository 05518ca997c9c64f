"""Withdrawing a file or a run."""

from collections.abc import Callable

from flows.periods import format_timestamp
from processor import operation
from processor.commands.session import open_writer
from processor.exchange.journal import WithdrawalEntry
from processor.site import Site
from processor.store.database import Database
from processor.withdrawal import withdraw
from processor.withdrawal.proposal import Proposal


def withdraw_from(
    site: Site, propose: Callable[[Database], Proposal], reason: str, announce: Callable[[Proposal], None]
) -> None:
    """It takes its turn with runs, so that none makes a day final between what it announces and what it does."""
    with site.lock("run"), open_writer(site) as writer:
        proposal = propose(writer.db)
        announce(proposal)
        entry = WithdrawalEntry(
            number=writer.next_entry(),
            at=format_timestamp(site.now()),
            reason=reason,
            file=proposal.file,
            run=proposal.run,
            days=proposal.days,
        )
        operation.apply(writer, withdraw, entry)
