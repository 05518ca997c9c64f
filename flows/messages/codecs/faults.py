"""Why a message was refused, in words that its sender can act on.

This runs only after a faster reader has said no, so it is written for clarity and not for speed.
"""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from itertools import islice

from flows.amounts import KWH_PATTERN, parse_kwh
from flows.errors import Refused, one_of, shown
from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Array, Boolean, Field, Integer, Node, Nullable, Object, Text, shape_of
from flows.periods import TIMESTAMP_PATTERN, parse_timestamp

MAX_FAULTS = 5
# These know more than their patterns do: that there is no 30 February, for one.
_PARSERS: dict[str | None, Callable[[str], int]] = {TIMESTAMP_PATTERN: parse_timestamp, KWH_PATTERN: parse_kwh}
_KINDS = {
    Object: "an object",
    Array: "an array",
    Text: "text in quotes",
    Integer: "a whole number",
    Boolean: "true or false",
}


def explain(value: object, layout: Layout) -> list[str]:
    """The first few faults of a message, given as plainly decoded JSON. A sound one has none."""
    message = Object("Message", (Field("payload", shape_of(layout)),))
    return [
        f"{path.removeprefix('.payload.').removeprefix('.') or 'message'}: {fault}"
        for path, fault in islice(_faults(value, message, ""), MAX_FAULTS)
    ]


def _faults(value: object, node: Node, path: str) -> Iterator[tuple[str, str]]:
    match node, value:
        case Nullable(), None:
            pass
        case Nullable(inner), _:
            yield from _faults(value, inner, path)
        case Object() as block, dict(members):
            yield from ((path, fault) for fault in _key_faults(members, block))
            for field in block.fields:
                if field.name in members:
                    yield from _faults(members[field.name], field.node, f"{path}.{field.name}")
        case Array(item, least, most), list(items):
            bounds = _missed_bounds(len(items), least, most)
            if bounds:
                yield path, f"has {_counted(len(items), 'item')}, but must have {bounds}"
            for index, entry in enumerate(items):
                yield from _faults(entry, item, f"{path}[{index}]")
        case Text() as rules, str(text):
            fault = text_fault(text, rules)
            if fault:
                yield path, fault
        case Integer(least, most), int(number) if not isinstance(number, bool):
            bounds = _missed_bounds(number, least, most)
            if bounds:
                yield path, f"{_described(number)} must be {bounds}"
        case Boolean(), bool():
            pass
        case _:
            yield path, f"expected {_KINDS[type(node)]}, not {_described(value)}"


def _key_faults(members: dict[str, object], block: Object) -> Iterator[str]:
    """A misspelt key is one fault, so the key that it stands for is not also called missing."""
    known = {field.name for field in block.fields}
    absent = {field.name.lower(): field for field in block.fields if field.name not in members}
    for key in members:
        if key in known:
            continue
        close = get_close_matches(key.lower(), absent, n=1)
        if close and (block.closed or absent[close[0]].required):
            yield f"unknown key {shown(key)} (did you mean {absent.pop(close[0]).name!r}?)"
        elif block.closed:
            yield f"unknown key {shown(key)}"
    for field in absent.values():
        if field.required:
            hint = " (it may be null, but must be there)" if isinstance(field.node, Nullable) else ""
            yield f"missing key {field.name!r}{hint}"


def text_fault(text: str, rules: Text) -> str | None:
    """The first rule that some text breaks, in words."""
    parse = _PARSERS.get(rules.pattern)
    if parse:
        try:
            parse(text)
        except Refused as refusal:
            return str(refusal)
    if rules.choices and text not in rules.choices:
        return f"{shown(text)} is not {one_of([repr(choice) for choice in rules.choices])}"
    if rules.pattern and not re.fullmatch(rules.pattern, text):
        return f"{shown(text)} is not {rules.meaning or f'of the form {rules.pattern}'}"
    bounds = _missed_bounds(len(text), rules.min_length or None, rules.max_length)
    if bounds:
        return f"{shown(text)} has {_counted(len(text), 'character')}, but must have {bounds}"
    return None


def _missed_bounds(number: int, least: int | None, most: int | None) -> str | None:
    """The bounds in words, if the number is outside them."""
    if (least is None or least <= number) and (most is None or number <= most):
        return None
    if most is None:
        return f"at least {least:,}"
    if least is None:
        return f"at most {most:,}"
    return f"{least:,}" if least == most else f"from {least:,} to {most:,}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _described(value: object) -> str:
    match value:
        case None:
            return "null"
        case bool():
            return "true" if value else "false"
        case str():
            return f"the text {shown(value)}"
        case dict():
            return "an object"
        case list():
            return "an array"
    return "the number " + shown(str(value)).strip("'")
