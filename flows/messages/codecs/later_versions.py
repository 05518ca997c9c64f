"""A message in a later schemaVersion than ours is read as ours, without the keys that we do not know."""

import re
from collections.abc import Iterator

from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Array, Field, Node, Nullable, Object, shape_of


def is_later(version: object, layout: Layout) -> bool:
    return isinstance(version, str) and bool(re.fullmatch("[0-9]{3}", version)) and version > layout.version


def bring_back(message: dict[str, object], layout: Layout) -> list[str]:
    """Rewrite a plainly decoded message, whose header names this layout. Gives the path of each key removed."""
    whole = Object("Message", (Field("payload", shape_of(layout)),))
    removed = [path.removeprefix(".payload.").removeprefix(".") for path in _remove_unknown(message, whole, "")]
    header: object = message
    for key in ("payload", "CommonBlock", "S0"):
        assert isinstance(header, dict)
        header = header[key]
    assert isinstance(header, dict)
    header["schemaVersion"] = layout.version
    return removed


def _remove_unknown(value: object, node: Node, path: str) -> Iterator[str]:
    node = node.inner if isinstance(node, Nullable) else node
    if isinstance(node, Array) and isinstance(value, list):
        for item in value:
            yield from _remove_unknown(item, node.item, path)
    elif isinstance(node, Object) and isinstance(value, dict):
        known = {field.name: field.node for field in node.fields}
        for key in list(value):
            if key not in known:
                del value[key]
                yield f"{path}.{key}"
            elif isinstance(value[key], dict | list):
                yield from _remove_unknown(value[key], known[key], f"{path}.{key}")
