"""Assessing a change request to standing data."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from flows.documents.context import Context
from flows.errors import Refused
from flows.intake.kinds import read
from flows.intake.local_file import texts_of
from flows.notes import Notes
from flows.standing.declaration import Row
from flows.standing.editions import StandingRows
from flows.standing.entities import ENTITIES
from processor import log
from processor.market_data.changes import Change, Request, assess
from processor.market_data.rules import Verdict
from processor.mdd import editions
from processor.site import Site


def read_request(paths: Sequence[Path], context: Context) -> Request:
    request: dict[int, list[Row]] = {}
    for path in paths:
        context = replace(context, notes=Notes())
        with texts_of(path, context) as texts:
            for part in (part for text in texts for part in read(text, context)):
                if not isinstance(part, StandingRows):
                    raise Refused("it is not an entity of standing data")
                names = ENTITIES[part.edition.entity].names
                rows = (
                    {n: value for n, value in zip(names, row, strict=True) if value or n in part.given}
                    for row in part.rows
                )
                request.setdefault(part.edition.entity, []).extend(rows)
        for note in context.notes.lines():
            log.warning("read with a note", file=path.name, note=note)
    return request


def check(site: Site, paths: Sequence[Path], go_live: date) -> tuple[Change, list[Verdict]]:
    request = read_request(paths, site.config.context())
    with site.reading() as db:
        change = Change.of(editions.load(db), request, go_live.isoformat())
    return change, assess(change)
