"""From the messages of a file, in any form, to parts that can be stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

from flows.columns import numbers
from flows.documents import permit as permits
from flows.documents.context import Context
from flows.errors import MAX_LISTED, Refused, shown
from flows.messages.codecs import bulk
from flows.messages.codecs.batch import Item
from flows.messages.codecs.forms import Form, why_refused
from flows.messages.codecs.framing import Framing
from flows.messages.layouts.common import INSTANTS, Layout, Payload
from flows.messages.layouts.dde import Notice, read_notice
from flows.messages.layouts.if021 import ACTIVE_POWER, IF_021, check_values
from flows.messages.layouts.if022 import IF_022, Shape, read_shapes
from flows.messages.layouts.if023 import IF_023, AnnualTotal, read_totals
from flows.messages.layouts.registration import REGISTRATION
from flows.messages.layouts.registry import INBOUND
from flows.messages.records.consumption import Consumption
from flows.messages.records.envelopes import Envelopes
from flows.messages.records.facts import Registration, RegistrationBuilder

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
    originals: list[bytes]
    faults: list[str]
    """Why, for the first few of a document."""


MessagePart = Registration | Consumption | Singles | RefusedMessages


def collect(form: Form[Item], context: Context) -> Iterator[MessagePart]:
    first, listed = 1, 0
    for batch in form.batches():
        if batch.bulk and is_permitted(batch.bulk, context):
            batch.bulk.envelopes.position += first - 1
            first += len(batch.bulk.envelopes)
            yield batch.bulk
            continue
        items, refusals = dict(enumerate(batch.items(), first)), dict[int, Refused]()
        first += len(items)
        yield from _one_by_one(form, items, context, refusals)
        if refused := sorted(refusals):
            faults = [why_refused(form, items[n], n, refusals[n]) for n in refused[: MAX_LISTED - listed]]
            listed += len(faults)
            yield RefusedMessages(form.framing, [form.original(items[n]) for n in refused], faults)


def is_permitted(consumption: Consumption, context: Context) -> bool:
    try:
        if context.permit:
            for sender in set(consumption.names.sender):
                context.permit.check([IF_021.interface], sender)
    except Refused:
        return False
    return True


def _one_by_one(
    form: Form[Item], items: dict[int, Item], context: Context, refusals: dict[int, Refused]
) -> Iterator[MessagePart]:
    active, registration = dict[int, bytes](), RegistrationBuilder()
    singles: list[tuple[int, Payload[Any, Any], str, list[Record]]] = []
    for position, item in items.items():
        try:
            layout, message = form.decode(item)
            payload = message.payload
            _ = INSTANTS[payload.CommonBlock.S1.senderTimestamp]
            if context.permit:
                kinds = [layout.interface] + [permits.REGISTRATION] * (layout in _REGISTRATION)
                context.permit.check(kinds, payload.CommonBlock.S1.senderDIPID)
            if layout in _REGISTRATION:
                registration.add(payload, position)
                continue
            records = _records(layout, payload, context)
            if layout is IF_021 and payload.CommonBlock.S0.eventCode == ACTIVE_POWER:
                active[position] = msgspec.json.encode(message)
            else:
                singles.append((position, payload, layout.interface, records))
        except Refused as refusal:
            refusals[position] = refusal
    yield from registration.parts()
    if active:
        consumption = bulk.read([b"\n".join(active.values())])
        assert consumption
        consumption.envelopes.position = numbers(active)
        yield consumption
    if singles:
        positions, payloads, interfaces, own = zip(*singles, strict=True)
        yield Singles(Envelopes.of_payloads(positions, payloads), list(interfaces), list(own))


def _records(layout: Layout, payload: Payload[Any, Any], context: Context) -> list[Record]:
    custom = payload.CustomBlock
    if layout not in INBOUND:
        raise Refused(f"{layout.interface} is a message that mds sends, not one that it reads")
    if layout is IF_021:
        check_values(custom)
    if layout is IF_022:
        return list(read_shapes(custom, context.lengths))
    if layout is IF_023:
        return list(read_totals(payload))
    if layout.interface == "DDE":
        return [read_notice(payload, context.lengths)]
    if news := getattr(custom, "P01", None):
        return [Publication(f"{shown(news.publicationDescription)}, version {shown(news.publicationVersionID)}")]
    return []
