"""From the messages of a file, in any form, to parts that can be stored."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from flows.errors import MAX_LISTED, Refused, shown
from flows.intake import permit
from flows.intake.context import Context
from flows.messages.common import Layout, Payload
from flows.messages.consumption import Consumption, ConsumptionBuilder
from flows.messages.dde import Notice, read_notice
from flows.messages.envelopes import Envelope, Envelopes, envelope
from flows.messages.facts import Registration, RegistrationBuilder
from flows.messages.forms import Form, Item, why_refused
from flows.messages.framing import Framing
from flows.messages.if021 import ACTIVE_POWER, IF_021
from flows.messages.if022 import IF_022, Shape, read_shapes
from flows.messages.if023 import IF_023, AnnualTotal, read_totals
from flows.messages.registration import REGISTRATION
from flows.messages.registry import INBOUND

_REGISTRATION = frozenset(REGISTRATION)


@dataclass
class Publication:
    """An IF-047: news that standing data has been published. It is logged and no more."""

    description: str


Record = Shape | AnnualTotal | Notice | Publication


@dataclass
class Singles:
    """Messages that are too few to need arrays, each with the records that it holds."""

    envelopes: Envelopes
    interfaces: list[str]
    records: list[list[Record]]


@dataclass
class RefusedMessages:
    framing: Framing
    originals: list[bytes] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Why, for the first few of a document."""


MessagePart = Registration | Consumption | Singles | RefusedMessages


def collect(form: Form[Item], context: Context) -> Iterator[MessagePart]:
    position = refusals = 0
    for batch in form.batches():
        consumption, registration = ConsumptionBuilder(), RegistrationBuilder()
        singles: list[tuple[Envelope, str, list[Record]]] = []
        refused = RefusedMessages(form.framing)
        for item in batch:
            position += 1
            try:
                layout, message = form.decode(item)
                payload = message.payload
                if context.permit:
                    kinds = [layout.interface] + [permit.REGISTRATION] * (layout in _REGISTRATION)
                    context.permit.check(kinds, payload.CommonBlock.S1.senderDIPID)
                cover = envelope(payload, position)
                if layout is IF_021 and payload.CommonBlock.S0.eventCode == ACTIVE_POWER:
                    consumption.add(payload, cover)
                elif layout in _REGISTRATION:
                    registration.add(payload, cover)
                else:
                    singles.append((cover, layout.interface, _records(layout, payload, context)))
            except Refused as refusal:
                refusals += 1
                refused.originals.append(form.original(item))
                if refusals <= MAX_LISTED:
                    refused.faults.append(why_refused(form, item, position, refusal))
        yield from registration.parts()
        yield from consumption.parts()
        if singles:
            covers, interfaces, records = zip(*singles, strict=True)
            yield Singles(Envelopes.of_rows(covers), list(interfaces), list(records))
        if refused.originals:
            yield refused


def _records(layout: Layout, payload: Payload[Any, Any], context: Context) -> list[Record]:
    custom = payload.CustomBlock
    if layout not in INBOUND:
        raise Refused(f"{layout.interface} is a message that mds sends, not one that it reads")
    if layout is IF_022:
        return list(read_shapes(custom, context.lengths))
    if layout is IF_023:
        return list(read_totals(payload))
    if layout.interface == "DDE":
        return [read_notice(payload, context.lengths)]
    if news := getattr(custom, "P01", None):
        return [Publication(f"{shown(news.publicationDescription)}, version {shown(news.publicationVersionID)}")]
    return []
