"""The outbox and the quarantine. A file is asked for by its id, so no path ever comes from a request."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, render_template, request, send_file, url_for

from flows.documents.context import Context
from flows.errors import Refused
from flows.intake.local_file import texts_of
from flows.periods import parse_timestamp
from processor.admin.outbox import search, states
from processor.admin.quarantine import describe_refused, reasons
from processor.analysis.outbound_files import decode
from processor.console import lists, suppliers
from processor.console.common import fetch_page, in_batches, page_of, site
from processor.console.tables import Column, Style, Table, amount, table
from processor.exchange.parcel import OUTBOX, QUARANTINE
from processor.outbound.sent_files import copy_of
from processor.state.quarantined import quarantined
from processor.store import outbound
from processor.store.outbound import Outbound
from processor.workers import OVERWHELMED, Workers, confined

pages = Blueprint("files", __name__)
_LONGEST_MESSAGE = 200_000
_TEXT_A_PAGE = 40_000
_FIGURES = ("mwh", "kwh", "count", "period", "line")
"""How the names of columns of numbers end."""
_Row = dict[str, Any]


def _find(place: str, number: int) -> tuple[Outbound, Path]:
    with site().reading() as db:
        file = outbound.by_id(db, min(number, 2**62))
    if not file or file.place != place:
        abort(404, "There is no such file.")
    path = copy_of(site(), file) if place == OUTBOX else site().quarantine / file.name
    if path.is_symlink() or not path.is_file():
        abort(404, "That file is no longer there.")
    return file, path


def _plain(heading: str, key: str, style: Style = Style.TEXT) -> Column[_Row]:
    return Column(heading, lambda row: row.get(key), style)


_REFUSED = [
    Column[_Row]("File", lambda row: row["name"], Style.NAME, lambda row: url_for(".refused", number=row["id"])),
    _plain("Sender", "sender"),
    Column[_Row]("Received", lambda row: parse_timestamp(row["received"]), Style.TIME),
    _plain("Size", "bytes", Style.SIZE),
    _plain("First reason", "reason", Style.WORDS),
]


@pages.get("/outbox")
def outbox() -> str:
    recipient = suppliers.chosen() or request.args.get("recipient", "")
    pattern = request.args.get("name", "").strip()[:200]
    empty = "No file matches." if recipient or pattern else "Nothing has been published yet."
    with site().reading() as db:
        rows = in_batches(lambda skip, count: search(db, recipient, pattern, count, skip))
        columns = [*lists.FILES_SENT, Column("State", states(site(), db), Style.BADGE)]
        files = table("files", columns, rows, empty, paged_by="page")
        return render_template("outbox.html", files=files, recipients=outbound.folders(db, OUTBOX))


@pages.get("/outbox/<int:number>")
def sent(number: int) -> str:
    file, path = _find(OUTBOX, number)
    context = site().config.context()
    with texts_of(path, context) as texts:
        decoded = decode(next(texts), context)
        if decoded.is_table:
            return render_template("file.html", file=file, rows=_rows_of_file(decoded.items))
        page: Any = page_of(decoded.items, 5)
    page.items = [_shortened(json.dumps(message, indent=2, ensure_ascii=False)) for message in page.items]
    return render_template("file.html", file=file, texts=page)


def _rows_of_file(rows: Iterator[_Row]) -> Table[_Row]:
    first = list(islice(rows, 1))
    columns = [_column_of_file(name) for row in first for name in row]
    return table("rows", columns, chain(first, rows), "It has no rows.", size=100, paged_by="page")


def _column_of_file(name: str) -> Column[_Row]:
    """A file's cells are text, but its figures must sort as numbers."""
    if name.endswith(_FIGURES):
        return Column(name, lambda row: amount(row.get(name)), Style.NUMBER)
    return _plain(name, name, Style.WORDS if name == "detail" else Style.TEXT)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_MESSAGE else text[:_LONGEST_MESSAGE] + "\n… `mds outbox show` prints the rest."


@pages.get("/quarantine")
def quarantine() -> str:
    wanted = request.args.get("name", "").strip().lower()
    with site().reading() as db:
        rows = ({"id": file.id} | describe_refused(site(), db, file) for file in quarantined(site(), db))
        matching = (row for row in rows if wanted in f"{row['name']} {row['sender']} {row['reason']}".lower())
        empty = "No file matches." if wanted else "Nothing is in quarantine."
        return render_template("quarantine.html", files=table("files", _REFUSED, matching, empty, paged_by="page"))


@pages.get("/quarantine/<int:number>")
def refused(number: int) -> str:
    file, path = _find(QUARANTINE, number)
    page = fetch_page(partial(_pieces, path), 1)
    return render_template("file.html", file=file, reasons=reasons(site(), file), texts=page)


def _pieces(path: Path, skip: int, count: int) -> list[str]:
    """A worker opens it, since it may be in quarantine for what it did to the last one."""
    with Workers(1, may_fork=False) as workers:
        try:
            return workers.call(partial(_confined_pieces, path, site().config.context(), skip, count))
        except OVERWHELMED:
            return ["It takes too much time or memory to be shown as text."]


def _confined_pieces(path: Path, context: Context, skip: int, count: int) -> list[str]:
    with confined(context.limits, path.stat().st_size) as earn:
        return list(islice(_text(path, replace(context, on_read=earn)), skip, skip + count))


def _text(path: Path, context: Context) -> Iterator[str]:
    """As much as can be read of it, unpacked."""
    try:
        with texts_of(path, context) as texts:
            yield from (chunk.decode(errors="replace") for text in texts for chunk in text.chunks(_TEXT_A_PAGE))
    except Refused:
        yield "No more of it can be shown as text."


@pages.get("/<any(outbox, quarantine):place>/<int:number>/download")
def download(place: str, number: int) -> Any:
    file, path = _find(place, number)
    return send_file(path, "application/octet-stream", as_attachment=True, download_name=file.name)
