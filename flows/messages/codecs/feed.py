"""Decoding a message of a live feed, which also carries interfaces and versions that we have no layout for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import msgspec

from flows.errors import Refused, shown
from flows.messages.codecs import later_versions, repeated_keys
from flows.messages.codecs.batch import Item
from flows.messages.codecs.forms import Form
from flows.messages.codecs.framing import JSON
from flows.messages.codecs.header import header_of
from flows.messages.layouts.common import Layout, Message
from flows.messages.layouts.registry import INBOUND, LAYOUTS
from flows.messages.layouts.reports import REP_003
from flows.messages.layouts.unused import UNUSED

_LAYOUT_BY_INTERFACE = {layout.interface: layout for layout in INBOUND}


class Decoded(NamedTuple):
    layout: Layout
    message: Message
    notes: tuple[str, ...] = ()
    """What was passed over in it."""


class Unused(NamedTuple):
    interface: str
    notes: tuple[str, ...] = ()


class _Opened(NamedTuple):
    """A message that does not fit its layout, or has none."""

    header: dict[str, object]
    as_ours: Callable[[Layout], tuple[object, list[str]]]
    """Its plain values in our version of a layout, and the path of each key left out."""


def decode(form: Form[Item], item: Item) -> Decoded | Unused:
    """Refused from here is a fault of the one message."""
    try:
        layout, message = form.decode(item)
    except Refused:
        found = _decode_foreign(form, item)
        if found is None:
            raise
        return found
    if layout is REP_003:
        return Unused(layout.interface, ("REP-003 was passed over: `mds import` takes its factors and weights",))
    return Unused(layout.interface) if layout.interface in UNUSED else Decoded(layout, message)


def _decode_foreign(form: Form[Item], item: Item) -> Decoded | Unused | None:
    """None if it should have fitted one of our layouts."""
    try:
        opened = (_open_json if form.framing is JSON else _open_xml)(form.original(item))
    except (ValueError, RecursionError):
        return None
    interface = str(opened.header.get("interfaceID"))
    event = str(opened.header.get("eventCode"))
    version = opened.header.get("schemaVersion")
    if interface in UNUSED:
        return Unused(interface)
    layout = LAYOUTS.get((interface, event)) or _LAYOUT_BY_INTERFACE.get(interface)
    if not (layout and later_versions.is_later(version, layout)):
        return None
    later = f"{interface} in schemaVersion {version}"
    if event not in layout.events:
        # In our own version every event is known, so there an unknown one is a slip, which would lose data.
        return Unused(interface, (f"{later}: the unknown event {shown(event)} was passed over",))
    values, unknown = opened.as_ours(layout)
    try:
        message = msgspec.convert(values, layout.message_type)
    except msgspec.ValidationError as error:
        raise Refused(str(error)) from None
    notes = [f"{later}: the unknown key {_shown_path(path)} was passed over" for path in unknown]
    return Decoded(layout, message, (f"{later} was read as {layout.version}", *notes))


def _shown_path(path: str) -> str:
    parents, _, key = path.rpartition(".")
    return f"{shown(key)} in {parents[:200] or 'the message'}"


def _open_json(text: bytes) -> _Opened:
    repeated_keys.check(text)
    message = msgspec.json.decode(text)
    return _Opened(header_of(message), lambda layout: (message, later_versions.bring_back(message, layout)))


def _open_xml(text: bytes) -> _Opened:
    from flows.messages.codecs import xml_validation  # Only a site that is sent XML loads lxml.

    payload = xml_validation.parse(text)
    if len(payload.findall("CommonBlock/S0/interfaceID")) != 1:
        raise Refused("it does not name one interface")
    return _Opened(header_of(xml_validation.outline_of(payload)), partial(xml_validation.as_ours, payload))
