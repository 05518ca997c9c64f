"""From the messages of a file, in any form, to parts that can be stored."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic

from flows.columns import Mask
from flows.documents import permit
from flows.documents.context import Context
from flows.documents.header_checks import LIVE, BadHeader
from flows.errors import MAX_LISTED, Refused, kind_of, shown
from flows.intake.mentions import mpan_of
from flows.intake.refusals import MessageFault, RefusedMessages
from flows.messages.codecs import feed
from flows.messages.codecs.batch import Item
from flows.messages.codecs.forms import Form, cause_of
from flows.messages.layouts.common import INSTANTS, Layout, Payload
from flows.messages.layouts.if021 import ACTIVE_POWER, IF_021
from flows.messages.layouts.registration import IF_002, REGISTRATION
from flows.messages.records import active_power
from flows.messages.records.consumption import Consumption, ReactivePower
from flows.messages.records.envelopes import Envelopes
from flows.messages.records.facts import Registration, RegistrationBuilder
from flows.revision import Revision

_REGISTRATION = frozenset(REGISTRATION)
_REFUSALS_A_PART = 2000
_MOST_KINDS = 10 * MAX_LISTED
# The first revision took no reference in any other style.
_DIP_REFERENCE = re.compile("S-((IF|REP)-)?[0-9]{3,4}-[0-9a-fA-F]{10}-[A-Z]{3,5}-[0-9]{8}-[a-zA-Z0-9]+")
_LONGEST_DIP_REFERENCE = 200


@dataclass
class MessageRecords:
    """Messages of the kinds that are too few to need arrays. Each field has a row a message."""

    envelopes: Envelopes
    interfaces: list[str]
    records: list[list[object]]
    """What the `read` of each one's layout gave."""


MessagePart = Registration | Consumption | MessageRecords | RefusedMessages


def collect(form: Form[Item], context: Context) -> Iterator[MessagePart]:
    """A batch that is all sound active power is taken whole. Any other is read a message at a time."""
    messages_before = 0
    reasons = _Reasons(form)
    for batch in form.batches():
        if batch.bulk and is_admitted(batch.bulk, context):
            context.tally.count(int(live_messages(batch.bulk).sum()), len(batch.bulk.envelopes))
            batch.bulk.envelopes.position += messages_before
            messages_before += len(batch.bulk.envelopes)
            yield batch.bulk
            continue

        builder = _PartsBuilder(context)
        items = batch.items()
        first = messages_before + 1
        refusals = _add_each(builder, form, items, first, context)
        messages_before += len(items)
        yield from builder.parts()

        refused = ((items[row], first + row, refusal) for row, refusal in enumerate(refusals) if refusal)
        while some := list(islice(refused, _REFUSALS_A_PART)):
            faults = [reasons.why(*each) for each in some]
            yield RefusedMessages(form.framing, [form.original(item) for item, _, _ in some], faults)


def _add_each(
    builder: "_PartsBuilder", form: Form[Item], items: list[Item], first: int, context: Context
) -> list[Refused | None]:
    """Why each was refused, if it was. An error that was raised holds on to its frames, so a bare copy is shared."""
    refusals: list[Refused | None] = [None] * len(items)
    copies: dict[str, Refused] = {}
    for row, item in enumerate(items):
        try:
            builder.add(decode(form, item, context), first + row)
        except Refused as refusal:
            refusals[row] = copies.setdefault(str(refusal), type(refusal)(str(refusal)))
    return refusals


def decode(form: Form[Item], item: Item, context: Context) -> feed.Decoded | feed.Unused:
    if context.revision == Revision.FIRST:  # It refused every interface and version that it had no layout for.
        return feed.Decoded(*form.decode(item))
    return feed.decode(form, item)


def live_messages(consumption: Consumption) -> Mask:
    is_live: Mask = consumption.names.environment == LIVE
    return is_live


def is_admitted(consumption: Consumption, context: Context) -> bool:
    """Whether every header is sure to pass. If not, each message must be judged by itself."""
    names = consumption.names
    last_sent = int(consumption.envelopes.sent.max(where=live_messages(consumption), initial=0))
    try:
        if context.permit:
            for sender in set(names.sender):
                context.permit.check([IF_021.interface], sender)
        if context.revision == Revision.FIRST:
            for reference in names.reference:
                _check_style(reference)
        else:
            for environment, role in set(zip(names.environment.tolist(), names.role.tolist(), strict=True)):
                context.header_checks.check([IF_021.interface], environment, role, last_sent, context.received)
    except Refused:
        return False
    return True


def _check_style(reference: str) -> None:
    if len(reference) > _LONGEST_DIP_REFERENCE or not _DIP_REFERENCE.fullmatch(reference):
        raise Refused(f"CommonBlock.S1.senderUniqueReference: {shown(reference)} is not in the style of the DIP")


class _Reasons(Generic[Item]):
    """Explaining a refusal is slow. After a document's first few, one explanation serves for all of its kind."""

    def __init__(self, form: Form[Item]) -> None:
        self._form = form
        self._explained = 0
        self._by_kind: dict[str, MessageFault] = {}

    def why(self, item: Item, position: int, refusal: Refused) -> MessageFault:
        mpan = mpan_of(self._form.original(item))
        if isinstance(refusal, BadHeader):
            return MessageFault(position, mpan, str(refusal))
        kind = kind_of(str(refusal))
        if self._explained >= MAX_LISTED and kind in self._by_kind:
            return self._by_kind[kind]._replace(position=position, mpan=mpan)
        if len(self._by_kind) >= _MOST_KINDS:
            return MessageFault(position, mpan, str(refusal))
        fault = MessageFault(position, mpan, cause_of(self._form, item, refusal), self._form.first_line(item))
        self._explained += 1
        self._by_kind[kind] = fault
        return fault


class _PartsBuilder:
    """Sorts decoded messages into registration, active power, reactive power and the rest."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._registration = RegistrationBuilder()
        self._active_power: dict[int, Payload[Any, Any]] = {}
        self._reactive_power: dict[int, Payload[Any, Any]] = {}
        self._others: dict[int, Payload[Any, Any]] = {}
        self._interfaces: list[str] = []
        self._records: list[list[object]] = []

    def add(self, found: feed.Decoded | feed.Unused, position: int) -> None:
        """Add a message, or raise Refused and add nothing."""
        tally = self._context.tally
        if isinstance(found, feed.Unused):
            tally.pass_over(found.interface)
        else:
            payload = found.message.payload
            self._check_sender(found.layout, payload)
            self._sort(found.layout, payload, position)
            tally.count(payload.CommonBlock.S1.environmentTag == LIVE, 1)
        for note in found.notes:
            self._context.notes.add(note)

    def _sort(self, layout: Layout, payload: Payload[Any, Any], position: int) -> None:
        if layout is IF_002 and self._context.revision == Revision.FIRST:
            raise Refused("IF-002 was not an interface that mds read when this file came")
        if layout in _REGISTRATION:
            self._registration.add(payload, position)
            return
        if layout.read is None:
            raise Refused(f"{layout.interface} is a message that mds sends, not one that it reads")
        records = list(layout.read(payload, self._context.lengths))
        if layout is IF_021 and payload.CommonBlock.S0.eventCode == ACTIVE_POWER:
            self._active_power[position] = payload
        elif layout is IF_021 and self._context.revision > Revision.FIRST:  # The first only counted reactive power.
            self._reactive_power[position] = payload
        else:
            self._others[position] = payload
            self._interfaces.append(layout.interface)
            self._records.append(records)

    def _check_sender(self, layout: Layout, payload: Payload[Any, Any]) -> None:
        sender = payload.CommonBlock.S1
        sent = INSTANTS[sender.senderTimestamp]  # Decoding leaves it unchecked.
        context = self._context
        kinds = [layout.interface]
        if layout in _REGISTRATION:
            kinds.append(permit.REGISTRATION)
        if context.permit:
            context.permit.check(kinds, sender.senderDIPID)
        if context.revision == Revision.FIRST:  # It made no header checks but this.
            _check_style(sender.senderUniqueReference)
        else:
            if context.permit:
                context.permit.check_reach(kinds)
            context.header_checks.check(kinds, sender.environmentTag, sender.senderRoleID, sent, context.received)

    def parts(self) -> Iterator[MessagePart]:
        """Registration comes first, since the consumption beside it is validated against it."""
        yield from self._registration.parts()
        if self._active_power:
            yield active_power.of_payloads(self._active_power)
        if self._reactive_power:
            # Their fingerprints are not those that the first revision made, so what it did not keep is new.
            yield ReactivePower(**vars(active_power.of_payloads(self._reactive_power)))
        if self._others:
            envelopes = Envelopes.of_payloads(self._others.keys(), self._others.values())
            yield MessageRecords(envelopes, self._interfaces, self._records)
