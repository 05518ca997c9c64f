"""Finding a document's kind from its content, and handing it to the reader of that kind."""

import re
from collections.abc import Iterator
from enum import IntEnum

from flows.errors import EndsEarly, Refused, shown
from flows.intake.context import Context
from flows.intake.text import Text
from flows.messages.collecting import MessagePart, collect
from flows.messages.json_form import JsonForm
from flows.messages.registration import REGISTRATION
from flows.pipe import d0265
from flows.pipe.envelope import PipeFlow
from flows.standing.reading import StandingRows
from flows.tabular.reading import read_sheet
from flows.tabular.sheet import delimited_rows
from flows.tabular.tables import TableRows

Part = MessagePart | d0265.LossFactors | TableRows | StandingRows

_PIPE_FLOWS = {"D0265": d0265.read}
_INTERFACE = re.compile(rb"interfaceID\W{1,9}([A-Z0-9-]+)")
_REGISTRATION = {layout.interface.encode() for layout in REGISTRATION}


class Rank(IntEnum):
    """The order in which waiting files are taken."""

    STANDING = 0
    REGISTRATION = 1
    OTHER = 2


def ranks(text: Text) -> set[Rank]:
    """What a document holds, judged from its start."""
    if not _holds_messages(text):
        return {Rank.STANDING}
    interfaces = set(_INTERFACE.findall(text.head))
    return {Rank.REGISTRATION if name in _REGISTRATION else Rank.OTHER for name in interfaces} or {Rank.OTHER}


def _holds_messages(text: Text) -> bool:
    return text.head.startswith((b"[", b"{"))


def read(text: Text, context: Context) -> Iterator[Part]:
    """A document's content, a part at a time. If this raises Refused, none of the parts may be kept."""
    if not text.head:
        raise EndsEarly("the file is empty")
    if _holds_messages(text):
        return collect(JsonForm(text, context), context)
    if text.head.startswith((b"ZHV|", b"ZHD|")):
        flow = PipeFlow(text, context)
        if flow.name not in _PIPE_FLOWS:
            raise Refused(f"line 1: flow {shown(flow.name)} is not one that mds reads: {', '.join(_PIPE_FLOWS)}")
        return _PIPE_FLOWS[flow.name](flow, context)
    return read_sheet(delimited_rows(text), text.name, context)
