"""Ingesting the inbox, or some named files."""

from collections.abc import Sequence
from pathlib import Path

from flows.documents.import_options import ImportOptions
from processor.commands import regrown
from processor.commands.session import open_writer
from processor.exchange import inbox
from processor.exchange.inbox import Waiting
from processor.exchange.uploads import Writers
from processor.ingest.files import Ingested, take
from processor.ingest.message_intake import Memory
from processor.ingest.ranking import ranked
from processor.ingest.reader import Source
from processor.site import Progress, Site, unwatched
from processor.workers import Workers


def ingest(
    site: Site, paths: Sequence[Path] = (), progress: Progress = unwatched, options: ImportOptions | None = None
) -> Ingested:
    """Process the files given, or else everything in the inbox. With options, even empty ones, it is an import."""
    given = [inbox.given(path) for path in paths]
    if not given:
        regrown.review(site, site.survey().kept)
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        site.inbox.mkdir(parents=True, exist_ok=True)
        found = given or _waiting(site)
        held = _held(site, found)
        files = ranked([file for file in found if file not in held], site.config.limits, workers)
        sources = [Source(file, options=options or ImportOptions(), is_attended=options is not None) for file in files]
        with progress("Ingesting", sum(file.size for file in files)) as advance:
            result = take(writer, workers, Memory(), sources, advance)
    result.left |= held
    return result


def _waiting(site: Site) -> list[Waiting]:
    survey = site.survey()
    for each in survey.passed_over:
        inbox.report(each)
    return survey.files


def _held(site: Site, files: list[Waiting]) -> dict[Waiting, str]:
    """The files that may still be being written, and why."""
    writers = Writers()
    patience = site.config.daemon.stalled_seconds
    reasons = {
        file: inbox.reason_to_wait(file, writers.access(file.path), inbox.age(file) < patience) for file in files
    }
    advice = {inbox.UNENDED: f". End the line, or try again once it has lain still for {patience:g} seconds"}
    return {file: reason + advice.get(reason, "") for file, reason in reasons.items() if reason}
