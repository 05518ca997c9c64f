"""Which layout a message claims to have, and how it departs from that."""

import re

from flows.errors import Refused, one_of, shown
from flows.messages.codecs.faults import explain
from flows.messages.layouts.common import Layout
from flows.messages.layouts.registry import LAYOUTS


def layout_of(message: object) -> Layout:
    """The layout named by a plainly decoded message's header."""
    header = _child(_child(_child(message, "payload", "the message"), "CommonBlock", "payload"), "S0", "CommonBlock")
    interface, event = (str(_child(header, key, "CommonBlock.S0")) for key in ("interfaceID", "eventCode"))
    if layout := LAYOUTS.get((interface, event)):
        return layout
    if events := [known for name, known in LAYOUTS if name == interface]:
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
    raise Refused(f"{path}: the key {key!r} is missing" + (f" (it has {shown(alike[0])} instead)" if alike else ""))
