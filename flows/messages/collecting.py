"""From the messages of a file, in any form, to parts that can be stored."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from flows.errors import MAX_LISTED, Refused, shown
from flows.intake import permit as permits
from flows.intake.context import Context
from flows.messages.batch import Item
from flows.messages.common import INSTANTS, Layout, Payload
from flows.messages.consumption import Bulk, Consumption, build
from flows.messages.dde import Notice, read_notice
from flows.messages.envelopes import SENT, Envelopes
from flows.messages.facts import Registration, RegistrationBuilder
from flows.messages.forms import Form, why_refused
from flows.messages.framing import Framing
from flows.messages.if021 import ACTIVE_POWER, IF_021, BulkBlock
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
    originals: list[bytes]
    faults: list[str]
    """Why, for the first few of a document."""


MessagePart = Registration | Consumption | Singles | RefusedMessages


def collect(form: Form[Item], context: Context) -> Iterator[MessagePart]:
    first, listed = 1, 0
    for batch in form.batches():
        refusals: dict[int, Refused] = {}
        if (whole := batch.bulk) and not context.permit:
            bulk = dict(enumerate([message.payload for message in whole], first))
        else:
            bulk = yield from _sort_out(form, enumerate(batch.items(), first), context, refusals)
        consumption, unsound = build(bulk)
        if consumption:
            yield consumption
        if refused := sorted((refusals | unsound).items()):
            items = batch.items()
            faults = [why_refused(form, items[n - first], n, error) for n, error in refused[: MAX_LISTED - listed]]
            listed += len(faults)
            yield RefusedMessages(form.framing, [form.original(items[n - first]) for n, _ in refused], faults)
        first += len(whole or batch.items())


def _sort_out(
    form: Form[Item], items: Iterable[tuple[int, Item]], context: Context, refusals: dict[int, Refused]
) -> Generator[MessagePart, None, dict[int, Bulk]]:
    """Yields all but the active power, which it returns by position."""
    bulk, registration, layout = dict[int, Bulk](), RegistrationBuilder(), IF_021
    singles: list[tuple[int, Payload[Any, Any], str, list[Record]]] = []
    for position, item in items:
        try:
            # A message is most likely of the same kind as the one before it.
            if not (message := form.decode_bulk(item) if layout is IF_021 else None):
                layout, message = form.decode(item)
                if layout is IF_021 and message.payload.CommonBlock.S0.eventCode == ACTIVE_POWER:
                    message = form.decode_bulk(item) or message
            payload = message.payload
            _ = INSTANTS[SENT(payload)]
            if context.permit:
                kinds = [layout.interface] + [permits.REGISTRATION] * (layout in _REGISTRATION)
                context.permit.check(kinds, payload.CommonBlock.S1.senderDIPID)
            if layout in _REGISTRATION:
                registration.add(payload, position)
            elif isinstance(payload.CustomBlock, BulkBlock):
                bulk[position] = payload
            else:
                singles.append((position, payload, layout.interface, _records(layout, payload, context)))
        except Refused as refusal:
            refusals[position] = refusal
    yield from registration.parts()
    if singles:
        positions, payloads, interfaces, records = zip(*singles, strict=True)
        yield Singles(Envelopes.of(positions, payloads), list(interfaces), list(records))
    return bulk


def _records(layout: Layout, payload: Payload[Any, Any], context: Context) -> list[Record]:
    custom = payload.CustomBlock
    if layout not in INBOUND:
        raise Refused(f"{layout.interface} is a message that mds sends, not one that it reads")
    if layout is IF_021:
        _ = INSTANTS[custom.B067.connectionTypeEffectiveFromDate]  # Reactive power is only archived.
    if layout is IF_022:
        return list(read_shapes(custom, context.lengths))
    if layout is IF_023:
        return list(read_totals(payload))
    if layout.interface == "DDE":
        return [read_notice(payload, context.lengths)]
    if news := getattr(custom, "P01", None):
        return [Publication(f"{shown(news.publicationDescription)}, version {shown(news.publicationVersionID)}")]
    return []
