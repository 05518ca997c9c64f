"""From the messages of a file, in any form, to parts that can be stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flows.documents import permit
from flows.documents.context import Context
from flows.errors import MAX_LISTED, Refused
from flows.messages.codecs.batch import Item
from flows.messages.codecs.forms import Form, why_refused
from flows.messages.codecs.framing import Framing
from flows.messages.layouts.common import INSTANTS, Layout, Payload
from flows.messages.layouts.if021 import ACTIVE_POWER, IF_021
from flows.messages.layouts.registration import REGISTRATION
from flows.messages.records import active_power
from flows.messages.records.consumption import Consumption
from flows.messages.records.envelopes import Envelopes
from flows.messages.records.facts import Registration, RegistrationBuilder

_REGISTRATION = frozenset(REGISTRATION)


@dataclass
class MessageRecords:
    """Messages of the kinds that are too few to need arrays. Each field has a row a message."""

    envelopes: Envelopes
    interfaces: list[str]
    records: list[list[object]]
    """What the `read` of each one's layout gave."""


@dataclass
class RefusedMessages:
    """Messages that were refused alone, as they were written. The rest of their file stands."""

    framing: Framing
    originals: list[bytes]
    faults: list[str]
    """Why, for the first few of a document."""


MessagePart = Registration | Consumption | MessageRecords | RefusedMessages


def collect(form: Form[Item], context: Context) -> Iterator[MessagePart]:
    """A batch that is all sound active power is taken whole. Any other is read a message at a time."""
    messages_before = 0
    faults_listed = 0
    for batch in form.batches():
        if batch.bulk and is_permitted(batch.bulk, context):
            batch.bulk.envelopes.position += messages_before
            messages_before += len(batch.bulk.envelopes)
            yield batch.bulk
            continue

        builder = _PartsBuilder(context)
        refused: list[tuple[Item, int, Refused]] = []
        items = batch.items()
        for position, item in enumerate(items, messages_before + 1):
            try:
                layout, message = form.decode(item)
                builder.add(layout, message.payload, position)
            except Refused as refusal:
                refused.append((item, position, refusal))
        messages_before += len(items)
        yield from builder.parts()

        if refused:
            faults = [why_refused(form, *each) for each in refused[: MAX_LISTED - faults_listed]]
            faults_listed += len(faults)
            yield RefusedMessages(form.framing, [form.original(item) for item, _, _ in refused], faults)


def is_permitted(consumption: Consumption, context: Context) -> bool:
    """Whether the folder may speak for every sender."""
    try:
        if context.permit:
            for sender in set(consumption.names.sender):
                context.permit.check([IF_021.interface], sender)
    except Refused:
        return False
    return True


class _PartsBuilder:
    """Sorts decoded messages into registration, active power and the rest."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._registration = RegistrationBuilder()
        self._active_power: dict[int, Payload[Any, Any]] = {}
        self._others: dict[int, Payload[Any, Any]] = {}
        self._interfaces: list[str] = []
        self._records: list[list[object]] = []

    def add(self, layout: Layout, payload: Payload[Any, Any], position: int) -> None:
        """Add a message, or raise Refused and add nothing."""
        self._check_sender(layout, payload)
        if layout in _REGISTRATION:
            self._registration.add(payload, position)
            return
        if layout.read is None:
            raise Refused(f"{layout.interface} is a message that mds sends, not one that it reads")
        records = list(layout.read(payload, self._context.lengths))
        if layout is IF_021 and payload.CommonBlock.S0.eventCode == ACTIVE_POWER:
            self._active_power[position] = payload
        else:
            self._others[position] = payload
            self._interfaces.append(layout.interface)
            self._records.append(records)

    def _check_sender(self, layout: Layout, payload: Payload[Any, Any]) -> None:
        sender = payload.CommonBlock.S1
        _ = INSTANTS[sender.senderTimestamp]  # Decoding leaves it unchecked.
        if self._context.permit:
            kinds = [layout.interface]
            if layout in _REGISTRATION:
                kinds.append(permit.REGISTRATION)
            self._context.permit.check(kinds, sender.senderDIPID)

    def parts(self) -> Iterator[MessagePart]:
        """Registration comes first, since the consumption beside it is validated against it."""
        yield from self._registration.parts()
        if self._active_power:
            yield active_power.of_payloads(self._active_power)
        if self._others:
            envelopes = Envelopes.of_payloads(self._others.keys(), self._others.values())
            yield MessageRecords(envelopes, self._interfaces, self._records)
