"""Finding a document's kind from its content, and handing it to the reader of that kind."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import IntEnum

from flows.charges import reader as charges
from flows.correction import c0291
from flows.correction.portal import holds_portal_factors, read_portal_factors
from flows.correction.rep003 import holds_imported_reports, read_reports
from flows.documents import permit
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, shown
from flows.intake.crowds import Crowd
from flows.intake.messages import MessagePart, collect
from flows.intake.published.reader import holds_published_shapes, read_published_shapes
from flows.intake.sheet_header import recognise
from flows.intake.sheet_rows import read_sheet
from flows.messages.codecs.forms import form_of, holds_messages, interfaces_in
from flows.messages.layouts.registration import IF_002, REGISTRATION
from flows.messages.layouts.registry import INBOUND
from flows.notes import Notes
from flows.pipe import d0265, d0297, half_hourly
from flows.pipe.envelope import PipeFlow, is_pipe_flow
from flows.readings.loose import TABLE, LooseReadings
from flows.readings.reader import holds_readings, read_readings
from flows.revision import CURRENT, Revision
from flows.standing.editions import StandingRows
from flows.tabular.tables import TABLES, TableRows

Part = MessagePart | Crowd | d0265.LossFactors | TableRows | StandingRows | LooseReadings | charges.ChargingWorkbook

_FlowReaders = dict[str, Callable[[PipeFlow, Context], Iterator[Part]]]

_FIRST_PIPE_FLOWS: _FlowReaders = {"D0265": d0265.read, "D0297": d0297.read}
_PIPE_FLOWS: _FlowReaders = _FIRST_PIPE_FLOWS | dict.fromkeys(half_hourly.LAYOUTS, half_hourly.read)
_READINGS = "readings"
"""The name by which a permit knows any table of them."""
_REGISTRATION = {layout.interface for layout in REGISTRATION}


class Rank(IntEnum):
    """The order in which waiting files are taken."""

    STANDING = 0
    REGISTRATION = 1
    OTHER = 2


def ranks(document: Document, revision: Revision = CURRENT) -> set[Rank]:
    """What a document holds, judged from its start. Whatever is wrong with it is reported when it is read."""
    try:
        if document.sheets or (document.is_worksheet and revision == Revision.FIRST):
            return {Rank.STANDING}
        text = Text(document)
        if not holds_messages(text):
            return {Rank.OTHER if _has_readings(text, Context(revision=revision)) else Rank.STANDING}
    except Refused:
        return {Rank.STANDING}
    interfaces = interfaces_in(text)
    # A zip's members are numbered in this order, and the first revision did not read IF-002.
    registration = _REGISTRATION - {IF_002.interface} if revision == Revision.FIRST else _REGISTRATION
    return {Rank.REGISTRATION if name in registration else Rank.OTHER for name in interfaces} or {Rank.OTHER}


def _has_readings(text: Text, context: Context) -> bool:
    if c0291.holds_central_flow(text, context) or holds_portal_factors(text, context):
        return False
    if is_pipe_flow(text):
        return context.revision != Revision.FIRST and PipeFlow(text, context).name in half_hourly.LAYOUTS
    return _is_table_of_readings(text, context)


def _is_table_of_readings(text: Text, context: Context) -> bool:
    """Not if it has the header of another of our tables, some of which also have MPANs, periods and energy."""
    if not holds_readings(text, context):
        return False
    try:
        recognise(text, replace(context, notes=Notes()))
    except Refused:
        return True
    return False


def read(text: Text, context: Context) -> Iterator[Part]:
    """A document's content, a part at a time. If this raises Refused, none of the parts may be kept."""
    if text.sheets:
        return charges.read_workbook(text.name, text.sheets, context)
    if context.options.distributor:
        context.notes.add("it is not a charging workbook, so the distributor that was given was not used")
    if not text.head:
        raise EndsEarly("the file is empty")
    if holds_published_shapes(text, context):
        return read_published_shapes(text, context)
    if holds_imported_reports(text, context):
        return read_reports(text, context)
    if holds_messages(text):
        return collect(form_of(text, context), context)
    if is_pipe_flow(text):
        return _read_pipe_flow(PipeFlow(text, context), context)
    if c0291.holds_central_flow(text, context):
        return c0291.read_take(text, context)
    if holds_portal_factors(text, context):
        return read_portal_factors(text, context)
    if _is_table_of_readings(text, context):
        if context.permit:
            context.permit.check([_READINGS], None)
        return (LooseReadings(TABLE, rows) for rows in read_readings(text, context))
    return read_sheet(text, context)


def _read_pipe_flow(flow: PipeFlow, context: Context) -> Iterator[Part]:
    readers = _FIRST_PIPE_FLOWS if context.revision == Revision.FIRST else _PIPE_FLOWS
    if flow.name not in readers:
        raise Refused(f"line 1: flow {shown(flow.name)} is not one that mds reads: {', '.join(readers)}")
    if context.permit:
        context.permit.check([flow.name], flow.sender)
    return readers[flow.name](flow, context)


def kinds() -> set[str]:
    """The names by which a permit knows what is read."""
    return message_kinds() | {*_PIPE_FLOWS, c0291.FLOW, *TABLES, _READINGS, permit.STANDING_DATA, charges.KIND}


def message_kinds() -> set[str]:
    return {layout.interface for layout in INBOUND} | {permit.REGISTRATION}
