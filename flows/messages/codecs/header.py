"""Which layout a message claims to have, and how it departs from that."""

import re

from flows.errors import Refused, one_of, shown
from flows.messages.codecs.faults import explain
from flows.messages.layouts.common import Layout
from flows.messages.layouts.registry import LAYOUTS


def layout_of(message: object) -> Layout:
    """The layout named by a plainly decoded message's header."""
    payload = _child(message, "payload", "the message")
    common = _child(payload, "CommonBlock", "payload")
    header = _child(common, "S0", "CommonBlock")
    interface = str(_child(header, "interfaceID", "CommonBlock.S0"))
    event = str(_child(header, "eventCode", "CommonBlock.S0"))
    if (interface, event) in LAYOUTS:
        return LAYOUTS[interface, event]
    events = [known for name, known in LAYOUTS if name == interface]
    if events:
        raise Refused(f"CommonBlock.S0.eventCode: {shown(event)} is not an event of {interface}: {one_of(events)}")
    raise Refused(f"CommonBlock.S0.interfaceID: {shown(interface)} is not an interface that mds reads")


def faults_of(message: object) -> list[str]:
    return explain(message, layout_of(message))


def _child(parent: object, key: str, path: str) -> object:
    if not isinstance(parent, dict):
        raise Refused(f"{path} is not an object with the key {key!r}")
    if key in parent:
        return parent[key]
    alike = [name for name in parent if re.sub(r"[\W_]", "", name).lower() == key.lower()]
    hint = f" (it has {shown(alike[0])} instead)" if alike else ""
    raise Refused(f"{path}: the key {key!r} is missing{hint}")
