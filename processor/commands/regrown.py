"""Putting right a file that grew after it was taken."""

import os
from contextlib import suppress
from pathlib import Path

from processor import log
from processor.errors import Failure
from processor.exchange import inbox, uploads
from processor.exchange.durable import sync
from processor.exchange.inbox import Kept
from processor.site import Site
from processor.store import receipts, withdrawals

_KEPT_SECONDS = 24 * 3600
_REASON = "it was taken before its upload had finished"


def review(site: Site, kept: list[Kept]) -> bool:
    """Send back the kept files that have grown, and remove those that have long lain still. True if any went back."""
    has_returned = False
    for each in kept:
        try:
            if each.file.size > each.size_taken:
                has_returned |= _take_back(site, each)
            elif inbox.age(each.file) > _KEPT_SECONDS:
                Path(each.file.path).unlink()
        except OSError as error:
            log.warning_once("a kept file cannot be moved", f"{each.file.place}: {error.strerror}")
    return has_returned


def _take_back(site: Site, kept: Kept) -> bool:
    """It waits for a run to end, and for a later upload of its name to be taken."""
    if site.holder("run") or os.path.lexists(kept.origin):
        return False
    details: dict[str, object] = {}
    # A whole message is right wherever the file stopped. A table's last row, or an edition, may not be.
    if uploads.is_text_table(kept.file.path):
        details = _withdraw_first_part(site, kept)
    Path(kept.file.path).rename(kept.origin)
    sync(Path(kept.origin).parent)
    log.warning("a file grew after it was taken, and will be taken again", file=kept.file.place, **details)
    return True


def _withdraw_first_part(site: Site, kept: Kept) -> dict[str, object]:
    """Returns what the log should say of it."""
    # Withdrawal is slow to import, and seldom needed.
    from processor.commands.withdraw import withdraw_from
    from processor.withdrawal import proposal

    file = kept.file
    with site.reading() as db:
        named = receipts.files_named(db, f"{file.sender}/{file.name}".lstrip("/"))
        entries = [each.entry for each in named if (each.sender, each.size) == (file.sender, kept.size_taken)]
        proposed = None
        if entries and entries[-1] not in withdrawals.of_files(db):
            with suppress(Failure):  # It was refused or repeated, so it brought nothing.
                proposed = proposal.of_file(db, str(entries[-1]), site.now())
    if not proposed:
        return {}
    withdraw_from(site, lambda db: proposal.of_file(db, str(entries[-1]), site.now()), _REASON, lambda _proposal: None)
    return {"withdrawn_entry": proposed.file, "runs_that_used_it": proposed.facts["runs_since"]}
