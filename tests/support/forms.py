"""Messages in XML, and random messages of any layout. Neither uses the product's writer."""

import json
import re
from xml.sax.saxutils import escape

from flows.messages.codecs.header import layout_of
from flows.messages.schema.shape import Array, Boolean, Integer, Nullable, Object, node_at, shape_of

ROOT = '<Messages xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
_SAMPLES = ["2026-10-25T00:30:00+01:00", "0.125", "-7.000", "1200000000011", "ALFA", "2026-10-25", "0393", "1"]
_SAMPLES.append("S-IF-021-1400000001-SDS-20261027-1")


def element(name, value):
    if isinstance(value, list):
        return "".join(element(name, item) for item in value)
    if isinstance(value, dict):
        return f"<{name}>\n{''.join(element(*member) for member in value.items())}</{name}>\n"
    if value is None:
        return f'<{name} xsi:nil="true"/>\n'
    return f"<{name}>{escape(value) if isinstance(value, str) else json.dumps(value)}</{name}>\n"


def xml(*messages):
    body = element("payload", [_in_order(message["payload"], shape_of(layout_of(message))) for message in messages])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ROOT}\n{body}</Messages>\n'


def _in_order(value, node):
    if isinstance(value, list):
        return [_in_order(item, node) for item in value]
    if isinstance(value, dict):
        return {f.name: _in_order(value[f.name], node_at(f.node, [])) for f in node.fields if f.name in value}
    return value


def random_message(layout, random):
    return {"payload": _random(shape_of(layout), random)}


def _random(node, random):
    match node:
        case Object():
            return {f.name: _random(f.node, random) for f in node.fields if f.required or random.random() < 0.6}
        case Array():
            least = node.min_items or 0
            return [
                _random(node.item, random) for _ in range(random.randint(least, min(node.max_items or 3, least + 2)))
            ]
        case Nullable():
            return None if random.random() < 0.3 else _random(node.inner, random)
        case Integer():
            return random.randint(node.least or 0, node.most or 99)
        case Boolean():
            return random.random() < 0.5
    if node.choices or node.pattern:
        return random.choice(node.choices or [text for text in _SAMPLES if re.fullmatch(node.pattern, text)])
    size = random.randint(node.min_length or 0, min(node.max_length or 12, (node.min_length or 0) + 12))
    return "".join(random.choices(random.choice(["abc 123", "a&<>\"' \t\r\n]é£\\;#"]), k=size))
