"""Which layout a message claims to have, and how it departs from that."""

import re
from copy import deepcopy

from flows.errors import Refused, one_of, shown
from flows.messages.codecs import later_versions
from flows.messages.codecs.faults import explain
from flows.messages.layouts.common import Layout
from flows.messages.layouts.registry import LAYOUTS
from flows.messages.layouts.unused import UNUSED


def header_of(message: object) -> dict[str, object]:
    """A plainly decoded message's S0."""
    payload = _child(message, "payload", "the message")
    common = _child(payload, "CommonBlock", "payload")
    header = _child(common, "S0", "CommonBlock")
    if not isinstance(header, dict):
        raise Refused("CommonBlock.S0 is not an object with the key 'interfaceID'")
    return header


def layout_of(message: object) -> Layout:
    """The layout named by a plainly decoded message's header."""
    header = header_of(message)
    interface = str(_child(header, "interfaceID", "CommonBlock.S0"))
    event = str(_child(header, "eventCode", "CommonBlock.S0"))
    if (interface, event) in LAYOUTS:
        return LAYOUTS[interface, event]
    events = [code for name, code in LAYOUTS if name == interface]
    if events:
        raise Refused(f"CommonBlock.S0.eventCode: {shown(event)} is not an event of {interface}: {one_of(events)}")
    known = "that mds reads" if interface in UNUSED else "of the DIP, nor one that mds reads"
    raise Refused(f"CommonBlock.S0.interfaceID: {shown(interface)} is not an interface {known}")


def faults_of(message: object) -> list[str]:
    """In a later version, an unknown key is none."""
    layout = layout_of(message)
    if isinstance(message, dict) and later_versions.is_later(header_of(message).get("schemaVersion"), layout):
        message = deepcopy(message)
        later_versions.bring_back(message, layout)
    return explain(message, layout)


def _child(parent: object, key: str, path: str) -> object:
    if not isinstance(parent, dict):
        raise Refused(f"{path} is not an object with the key {key!r}")
    if key in parent:
        return parent[key]
    alike = [name for name in parent if re.sub(r"[\W_]", "", name).lower() == key.lower()]
    hint = f" (it has {shown(alike[0])} instead)" if alike else ""
    raise Refused(f"{path}: the key {key!r} is missing{hint}")
