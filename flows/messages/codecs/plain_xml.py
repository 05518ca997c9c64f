"""A message as *plain* XML: elements, text and `xsi:nil="true"`, and none of XML's other ways of spelling them.

The reader is compiled from the same tree as the XSD, so it matches a message only if its elements are the right
ones in the right order. Its values are then checked as those of JSON are.

An empty array has no elements. Where a key is optional, `<?empty key?>` tells that from an absent one.
"""

import re
from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import Any

from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Array, Boolean, Field, Integer, Node, Nullable, Object, shape_of

Values = dict[str, Any]
_Step = Callable[[str, int, Values], int]
"""Reads from a position into some values, and gives the next position."""
_ListStep = Callable[[str, int], tuple[list[Any], int]]
"""Reads an array's items from a position, and gives them with the next position."""

NIL = ' xsi:nil="true"/>'
_SPACE = r"[ \t\n]*+"
_ESCAPES = {"<": "&lt;", ">": "&gt;", "\r": "&#13;", "&": "&amp;"}
_ESCAPING = str.maketrans(_ESCAPES)
_SPECIAL = re.compile("[^ -%'-;=?-~]")  # Anything but printable ASCII, and also &, < and >.
_UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class NotPlain(Exception):
    """The text is spelt in some other way, or does not have the layout's elements."""


def escaped(text: str) -> str:
    """A character that XML cannot hold becomes U+FFFD."""
    return _UNWRITABLE.sub("\ufffd", text).translate(_ESCAPING) if _SPECIAL.search(text) else text


def write(name: str, value: object) -> str:
    """An element, from plainly decoded JSON.

    >>> write("a", {"b": [1, 2], "c": None, "d": []})
    '<a><b>1</b><b>2</b><c xsi:nil="true"/><?empty d?></a>'
    """
    if isinstance(value, str):
        return f"<{name}>{escaped(value)}</{name}>"
    if isinstance(value, dict):
        return f"<{name}>{''.join(map(write, value, value.values()))}</{name}>"
    if isinstance(value, list):
        return "".join([write(name, item) for item in value]) or f"<?empty {name}?>"
    return f"<{name}{NIL}" if value is None else f"<{name}>{str(value).lower()}</{name}>"


def read(text: str, layout: Layout) -> Values:
    """One `payload` element, as plainly decoded JSON."""
    values: Values = {}
    if _reader(layout)(text, 0, values) != len(text):
        raise NotPlain
    return _unescaped(values) if "&" in text else values


def _unescaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unescaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_unescaped, value))
    if isinstance(value, str):
        for text, code in _ESCAPES.items():  # The ampersand is last, so nothing is unescaped twice.
            value = value.replace(code, text)
    return value


@cache
def _reader(layout: Layout) -> _Step:
    return _field(Field("payload", shape_of(layout)))


def _inner(node: Node) -> Node:
    return node.inner if isinstance(node, Nullable) else node


def _is_leaf(field: Field) -> bool:
    return field.required and not isinstance(_inner(field.node), Object | Array)


def _leaf_pattern(field: Field) -> str:
    """A pattern for one element, whose content is a group of the same name."""
    name = field.name
    node = _inner(field.node)
    content = f"(?P<{name}>[^<]*+)"
    if isinstance(node, Integer | Boolean):
        value = "[-+]?[0-9]{1,99}" if isinstance(node, Integer) else "|".join(_TRUTHS)
        content = f"{_SPACE}(?P<{name}>{value}){_SPACE}"
    if isinstance(field.node, Nullable):
        return f"{_SPACE}<{name}(?:{NIL}|>{content}</{name}>)"
    return f"{_SPACE}<{name}>{content}</{name}>"


def _leaves(fields: list[Field]) -> _Step:
    """Neighbours that hold only text are read by one pattern."""
    pattern = re.compile("".join(map(_leaf_pattern, fields)))
    conversions: dict[type, Callable[[str], object]] = {Integer: int, Boolean: _TRUTHS.get}
    kinds = {field.name: type(_inner(field.node)) for field in fields}
    typed = [(name, conversions[kind]) for name, kind in kinds.items() if kind in conversions]

    def step(text: str, at: int, values: Values) -> int:
        match = pattern.match(text, at)
        if not match:
            raise NotPlain
        values |= match.groupdict()
        for name, convert in typed:
            if values[name] is not None:
                values[name] = convert(values[name])
        return match.end()

    return step


def _field(field: Field) -> _Step:
    if isinstance(field.node, Array):
        return _array(field, field.node.item)
    node = _inner(field.node)
    once = _object(field, node) if isinstance(node, Object) else _leaves([field])
    if field.required:
        return once
    starts = _start_of(field.name)

    def optional(text: str, at: int, values: Values) -> int:
        return once(text, at, values) if starts(text, at) else at

    return optional


def _start_of(name: str) -> Callable[[str, int], object]:
    return re.compile(f"{_SPACE}<{name}[ >]").match


def _object(field: Field, node: Object) -> _Step:
    name = field.name
    steps: list[_Step] = []
    for is_leaf, group in groupby(node.fields, _is_leaf):
        fields = list(group)
        steps += [_leaves(fields)] if is_leaf else map(_field, fields)
    ending = f">|{NIL}" if isinstance(field.node, Nullable) else ">"
    opening = re.compile(f"{_SPACE}<{name}({ending})").match
    closing = re.compile(f"{_SPACE}</{name}>").match

    def step(text: str, at: int, values: Values) -> int:
        match = opening(text, at)
        if not match:
            raise NotPlain
        at = match.end()
        if match[1] == NIL:
            values[name] = None
            return at
        own: Values = {}
        values[name] = own
        for each in steps:
            at = each(text, at, own)
        match = closing(text, at)
        if not match:
            raise NotPlain
        return match.end()

    return step


def _array(field: Field, item: Node) -> _Step:
    name = field.name
    empty = re.compile(rf"{_SPACE}<\?empty {name}\?>").match
    items = _rows(name, item) if isinstance(item, Object) and _is_all_text(item) else _items(name, item)

    def step(text: str, at: int, values: Values) -> int:
        found, at = items(text, at)
        mark = None if found else empty(text, at)
        if found or mark or field.required:
            values[name] = found
        return mark.end() if mark else at

    return step


def _is_all_text(node: Object) -> bool:
    return all(_is_leaf(field) and not isinstance(_inner(field.node), Integer | Boolean) for field in node.fields)


def _items(name: str, item: Node) -> _ListStep:
    once = _field(Field(name, item))
    starts = _start_of(name)

    def items(text: str, at: int) -> tuple[list[Any], int]:
        found = []
        holder: Values = {}
        while starts(text, at):
            at = once(text, at, holder)
            found.append(holder[name])
        return found, at

    return items


def _rows(name: str, item: Object) -> _ListStep:
    """Nearly all of a file is periods, so a period takes one match."""
    row = re.compile(f"{_SPACE}<{name}>{''.join(map(_leaf_pattern, item.fields))}{_SPACE}</{name}>").match

    def rows(text: str, at: int) -> tuple[list[Any], int]:
        found = []
        while match := row(text, at):
            found.append(match.groupdict())
            at = match.end()
        return found, at

    return rows
