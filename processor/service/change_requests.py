"""Assessing a change request to standing data, and publishing it as a new version."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from flows.errors import Refused
from flows.intake.context import Context
from flows.intake.reading import read
from flows.periods import format_timestamp
from flows.standing.declaring import Entity, Row
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.standing.formats import DATE
from flows.standing.reading import MDD, Edition, StandingRows
from flows.tabular.sheet import csv_chunks
from processor import log
from processor.errors import Failure
from processor.exchange.journal import PublicationEntry
from processor.exchange.parcel import OUTBOX
from processor.market_data.changes import Change, Request, applied, assess
from processor.market_data.rules import Verdict
from processor.service import mdd
from processor.service.local_files import texts_of
from processor.service.recovery import open_writer
from processor.service.site import Site
from processor.service.writer import Writer
from processor.store import changes, database, receipts, standing
from processor.store.receipts import Document

_RECIPIENT = "MDD"


def read_request(paths: Sequence[Path], context: Context) -> Request:
    request: dict[int, list[Row]] = {}
    for path in paths:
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
    return request


def check(site: Site, paths: Sequence[Path], go_live: date) -> tuple[Change, list[Verdict]]:
    request = read_request(paths, site.config.context())
    with site.reading() as db:
        change = Change.of(mdd.load(db), request, go_live.isoformat())
    return change, assess(change)


def publish(site: Site, paths: Sequence[Path], go_live: date) -> tuple[Change, list[Verdict], int | None]:
    """The new version's number comes last, or None if the request is sent back."""
    with open_writer(site) as writer:
        change, verdicts = check(site, paths, go_live)
        if any(verdict.breaks for verdict in verdicts):
            return change, verdicts, None
        if not change.edits:
            raise Failure("the request changes nothing, so there is no new version")
        version = max((e.version for e in mdd.all_editions(writer.db).values() if e.series == MDD), default=0) + 1
        entry = PublicationEntry(
            number=receipts.last_entry(writer.db) + 1,
            at=format_timestamp(site.now()),
            mdd_version=version,
            go_live=go_live,
            rows={number: [new for _, new in edits] for number, edits in sorted(change.edits.items())},
        )
        record(writer, entry, is_journalled=False)
    return change, verdicts, version


def record(writer: Writer, entry: PublicationEntry, *, is_journalled: bool) -> None:
    """The new version has every entity whole, so it stands apart from whatever is loaded later."""
    db, parcel, version = writer.db, writer.parcel(), entry.mdd_version
    database.begin(db)
    held, documents = mdd.load(db).rows, list[Document]()
    for document, number in enumerate(sorted(held.keys() | entry.rows.keys()), receipts.last_document(db) + 1):
        entity = ENTITIES[number]
        changed = [dict.fromkeys(entity.names, "") | row for row in entry.rows.get(number, ())]
        rows, name = applied(entity, held.get(number, ()), changed), f"{entity.title.replace(' ', '_')}_{version}.csv"
        values = [[row[field] for field in entity.names] for row in rows]
        standing.append(db, document, StandingRows(Edition(number, MDD, version, is_full=True), values))
        documents.append(Document(document, entry.number, name, entity.title, accepted=len(rows)))
        parcel.add(OUTBOX, _RECIPIENT, f"MDD-complete_{name}").write(_as_csv(entity, rows))
        if changed:
            title = f"{MDD}Entity{number},{entity.title},{version},I\n".encode()
            parcel.add(OUTBOX, _RECIPIENT, f"MDD-incremental_{name}").write([title, *_as_csv(entity, changed)])
            changes.note(db, [(date.min, date.max)] * (entity in USED_BY_RUNS), document)
    receipts.add_files(db, [], documents)
    writer.commit([entry], parcel, is_journalled=is_journalled)
    log.info("standing data published", version=version, rows=sum(map(len, entry.rows.values())))
    writer.finish()


def _as_csv(entity: Entity, rows: list[Row]) -> Iterator[bytes]:
    """With Elexon's headings and dates. A column of the forms is left out if it is blank throughout."""
    fields = [field for field in entity.fields if not field.form_only or any(row[field.name] for row in rows)]
    cells = (
        ["/".join(row[f.name].split("-")[::-1]) if f.format is DATE else row[f.name] for f in fields] for row in rows
    )
    return csv_chunks([field.headings[0] for field in fields], cells)
