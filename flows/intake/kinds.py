"""Finding a document's kind from its content, and handing it to the reader of that kind."""

import re
from collections.abc import Callable, Iterator
from enum import IntEnum

from flows.documents import permit
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, shown
from flows.intake.crowds import Crowd
from flows.intake.messages import MessagePart, collect
from flows.intake.published.reader import holds_published_shapes, read_published_shapes
from flows.intake.sheet_rows import read_sheet
from flows.messages.codecs.forms import form_of, holds_messages
from flows.messages.layouts.registration import IF_002, REGISTRATION
from flows.messages.layouts.registry import INBOUND
from flows.pipe import d0265, d0297
from flows.pipe.envelope import PipeFlow, is_pipe_flow
from flows.revision import CURRENT, Revision
from flows.standing.editions import StandingRows
from flows.tabular.tables import TABLES, TableRows

Part = MessagePart | Crowd | d0265.LossFactors | TableRows | StandingRows

_PIPE_FLOWS: dict[str, Callable[[PipeFlow, Context], Iterator[Part]]] = {"D0265": d0265.read, "D0297": d0297.read}
_INTERFACE = re.compile(rb'interfaceID(?:"\s*:\s*"|>)([A-Z0-9-]+)')
_REGISTRATION = {layout.interface.encode() for layout in REGISTRATION}


class Rank(IntEnum):
    """The order in which waiting files are taken."""

    STANDING = 0
    REGISTRATION = 1
    OTHER = 2


def ranks(document: Document, revision: Revision = CURRENT) -> set[Rank]:
    """What a document holds, judged from its start. Whatever is wrong with it is reported when it is read."""
    try:
        text = None if document.is_worksheet else Text(document)
    except Refused:
        return {Rank.STANDING}
    if text is None or not holds_messages(text):
        return {Rank.STANDING}
    interfaces = set(_INTERFACE.findall(text.head))
    # A zip's members are numbered in this order, and the first revision did not read IF-002.
    registration = _REGISTRATION - {IF_002.interface.encode()} if revision == Revision.FIRST else _REGISTRATION
    return {Rank.REGISTRATION if name in registration else Rank.OTHER for name in interfaces} or {Rank.OTHER}


def read(text: Text, context: Context) -> Iterator[Part]:
    """A document's content, a part at a time. If this raises Refused, none of the parts may be kept."""
    if not text.head:
        raise EndsEarly("the file is empty")
    if holds_published_shapes(text, context):
        return read_published_shapes(text, context)
    if holds_messages(text):
        return collect(form_of(text, context), context)
    if is_pipe_flow(text):
        return _read_pipe_flow(PipeFlow(text, context), context)
    return read_sheet(text, context)


def _read_pipe_flow(flow: PipeFlow, context: Context) -> Iterator[Part]:
    if flow.name not in _PIPE_FLOWS:
        raise Refused(f"line 1: flow {shown(flow.name)} is not one that mds reads: {', '.join(_PIPE_FLOWS)}")
    if context.permit:
        context.permit.check([flow.name], flow.sender)
    return _PIPE_FLOWS[flow.name](flow, context)


def kinds() -> set[str]:
    """The names by which a permit knows what is read."""
    return message_kinds() | {*_PIPE_FLOWS, *TABLES, permit.STANDING_DATA}


def message_kinds() -> set[str]:
    return {layout.interface for layout in INBOUND} | {permit.REGISTRATION}
