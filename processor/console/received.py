"""What was received: the files, each message as it came, and the periods that were rejected."""

from functools import cache
from typing import Any

import numpy as np
from flask import Blueprint, abort, render_template, request, send_file, url_for

from flows.columns import Array, Texts
from flows.mpan import format_mpan
from flows.periods import settlement_date
from flows.vocabulary import FLAGS
from processor.analysis.receipts.originals import LINES_EACH_SIDE, copy_of, originals
from processor.analysis.receipts.rejections import rejected
from processor.buckets import mpans_of
from processor.console import lists, suppliers
from processor.console.common import site
from processor.console.tables import Column, Style, Table, kwh, row_numbers, table
from processor.exchange.names import safe_name
from processor.exchange.parcel import OUTBOX
from processor.settlement.readings import Rejections
from processor.settlement.validation import MEANINGS, codes_of
from processor.state.quarantined import quarantined
from processor.store import outbound, pruned, receipts, runs, withdrawals
from processor.store.blocks import EVERYTHING, documents_of, positions_of
from processor.store.database import Database
from processor.store.receipts import Document, File

pages = Blueprint("received", __name__)


def _find(db: Database, entry: int) -> File:
    return receipts.file_of(db, min(entry, EVERYTHING)) or abort(404, f"No file was received as entry {entry}.")


def _was_read(document: Document) -> bool:
    """Only such a document is opened here. The quarantine's page opens the rest, in a process that can be stopped."""
    return bool(document.accepted or document.repeated or document.rejected_periods)


@pages.get("/received")
def index() -> str:
    with site().reading() as db:
        return render_template("received.html", files=lists.files_received(db, "page", 50))


@pages.get("/received/<int:entry>")
def one(entry: int) -> str:
    with site().reading() as db:
        file = _find(db, entry)
        withdrawal = withdrawals.of_files(db).get(entry)
        return render_template(
            "receipt.html",
            file=file,
            withdrawal=withdrawal and withdrawal.summary(),
            documents=table("documents", _DOCUMENTS, receipts.documents_in(db, entry)),
            notes=receipts.notes_on(db, entry),
            held=[each for each in quarantined(site(), db) if each.entry == entry],
            answers=lists.files_sent([each for each in outbound.of_entry(db, entry) if each.place == OUTBOX]),
        )


_DOCUMENTS: list[Column[Document]] = [
    Column(
        "Document",
        lambda each: each.name,
        Style.NAME,
        lambda each: url_for("received.original", document=each.id, place=1) if _was_read(each) else None,
    ),
    Column("Kind", lambda each: each.kind),
    Column("Accepted", lambda each: each.accepted, Style.NUMBER),
    Column("Repeated", lambda each: each.repeated, Style.NUMBER),
    Column("Refused", lambda each: each.refused, Style.NUMBER),
    Column(
        "Rejected periods",
        lambda each: each.rejected_periods,
        Style.NUMBER,
        lambda each: url_for("received.rejections", entry=each.entry) if each.rejected_periods else None,
    ),
]


@pages.get("/received/<int:entry>/download")
def download(entry: int) -> Any:
    with site().reading() as db:
        file = _find(db, entry)
    _, copy = copy_of(site(), entry)
    return send_file(copy, "application/octet-stream", as_attachment=True, download_name=safe_name(file.name))


@pages.get("/received/documents/<int:document>/<int(min=1, max=1000000000):place>")
def original(document: int, place: int) -> str:
    with site().reading() as db:
        found = receipts.document(db, min(document, EVERYTHING))
        if not found or not _was_read(found):
            abort(404, "No such document was read.")
        file = _find(db, found.entry)
        withdrawal = withdrawals.of_files(db).get(file.entry)
    shown = originals(site(), file.entry, found.name, place)
    return render_template(
        "original.html",
        file=file,
        document=found,
        withdrawal=withdrawal and withdrawal.summary(),
        place=place,
        originals=shown,
        step=1 if shown[0].is_message else LINES_EACH_SIDE + 1,
    )


@pages.get("/rejections")
def rejections() -> str:
    code = request.args.get("code") or None
    if code and code not in MEANINGS:
        abort(404, f"There is no such check. The codes are {', '.join(MEANINGS)}.")
    entry = request.args.get("entry", type=int)
    with site().reading() as db:
        file = None if entry is None else _find(db, entry)
        found = rejected(db, code, entry)
        is_wanted = found.suppliers == suppliers.chosen() if suppliers.chosen() else slice(None)
        return render_template(
            "rejections.html",
            code=code,
            meaning=code and MEANINGS[code],
            file=file,
            has_pruned=bool(pruned.days(db)),
            suppliers=set(found.suppliers.tolist()),
            periods=_periods(db, found.periods.take(is_wanted), found.suppliers[is_wanted]),
        )


def _periods(db: Database, rows: Rejections, names: Texts) -> Table[int]:
    mpans = mpans_of(rows.key)
    documents = documents_of(rows.arrival)
    places = positions_of(rows.arrival)
    file_of = cache(lambda document: receipts.origin_of(db, document)[1])
    days_run = {run.settlement_date: run.number for run in runs.completed(db)}

    def explanation(row: int) -> str | None:
        """An MPAN with no Supplier may be unknown to the run."""
        number = days_run.get(settlement_date(int(rows.end[row]) - 1))
        return url_for("mpans.one", number=number, meter=format_mpan(mpans[row])) if number and names[row] else None

    def file_ranks() -> Array:
        distinct, document_of_row = np.unique(documents, return_inverse=True)
        ranks: Array = np.unique([file_of(each) for each in distinct.tolist()], return_inverse=True)[1]
        return ranks[document_of_row]

    def reasons(row: int) -> str:
        return "\n".join(f"{code}: {MEANINGS[code]}" for code in codes_of(int(rows.faults[row])))

    columns: list[Column[int]] = [
        Column("MPAN", lambda row: format_mpan(mpans[row]), link=explanation),
        Column("Supplier", lambda row: names[row]),
        Column("Period end", lambda row: int(rows.end[row]), Style.TIME),
        Column("kWh", lambda row: kwh(rows.wh[row]), Style.NUMBER),
        Column("Flag", lambda row: FLAGS.texts[rows.flag[row]]),
        Column("File", lambda row: file_of(int(documents[row])), Style.WORDS),
        Column(
            "Message",
            lambda row: int(places[row]),
            Style.NUMBER,
            lambda row: url_for("received.original", document=documents[row], place=places[row]),
            note="or line",
        ),
        Column("Reason", reasons, Style.WORDS),
    ]
    flags = np.array(FLAGS.texts)[rows.flag]
    order = row_numbers(mpans, names, rows.end, rows.wh, flags, file_ranks, places, rows.faults)
    return table("periods", columns, order, "No such period was rejected.", paged_by="page")
