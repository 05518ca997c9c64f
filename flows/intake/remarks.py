"""Telling what was written for people, beside the data in a container, from data that is damaged."""

import re

from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, Unrecognised, shown
from flows.messages.codecs.forms import holds_messages
from flows.pipe.envelope import is_pipe_flow
from flows.revision import Revision

_README = re.compile(r"(.*/)?(read[ _-]?me|licen[cs]e)([ _-][^/.]*)?(\.(txt|md|rst|pdf))?", re.IGNORECASE)
# In prose a space follows a comma, and there is seldom an MPAN.
_LIKE_A_ROW = re.compile(rb"[,;|]\S|\S\t|\d{13}|^(?:[^ ]*[,;|] ){2}")


def is_remark(document: Document, error: Exception, revision: Revision) -> bool:
    """Whether a document that was refused with this error may be passed over."""
    if document.is_worksheet:
        return isinstance(error, Unrecognised | EndsEarly)
    if revision == Revision.FIRST or not document.is_member:  # The first refused a README like any other member.
        return False
    name = document.name.lower()
    is_readme = isinstance(error, Refused) and bool(_README.fullmatch(name))
    is_other_text = isinstance(error, Unrecognised) and name.endswith((".txt", ".md"))
    return (is_readme or is_other_text) and (name.endswith(".pdf") or _is_prose(document))


def remark_note(name: str) -> str:
    return f"{shown(name)} was passed over: it holds no data"


def _is_prose(document: Document) -> bool:
    try:
        text = Text(document)
    except Refused:
        return False
    if holds_messages(text) or is_pipe_flow(text):
        return False
    lines = [line for line in text.head.splitlines() if line.strip()]
    rows = [line for line in lines if _LIKE_A_ROW.search(line)]
    return not rows or 2 * len(rows) < len(lines)
