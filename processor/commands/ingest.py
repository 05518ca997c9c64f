"""Ingesting the inbox, or some named files."""

from collections.abc import Sequence
from pathlib import Path

from processor.commands.session import open_writer
from processor.exchange import inbox
from processor.ingest.files import Ingested, ranked, take
from processor.ingest.message_intake import Memory
from processor.ingest.reader import Source
from processor.site import Progress, Site, unwatched
from processor.workers import Workers


def ingest(site: Site, paths: Sequence[Path] = (), progress: Progress = unwatched) -> Ingested:
    """Process the files given, or else everything in the inbox."""
    given = [inbox.given(path) for path in paths]
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        site.inbox.mkdir(parents=True, exist_ok=True)
        files = ranked(given or site.waiting(), site.config.limits, workers)
        with progress("Ingesting", sum(file.size for file in files)) as advance:
            return take(writer, workers, Memory(), [Source(file) for file in files], advance)
