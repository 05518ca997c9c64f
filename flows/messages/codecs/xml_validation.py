"""Checking one `payload` against its XSD. lxml gives the verdict, and xmlschema, which is far slower, the reasons."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

from lxml import etree

from flows.errors import Refused, one_of, shown
from flows.messages.codecs import later_versions, plain_xml
from flows.messages.codecs.faults import MAX_FAULTS, text_fault
from flows.messages.codecs.framing import XSI
from flows.messages.codecs.header import layout_of
from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Object, Text, node_at, shape_of
from flows.messages.schema.xml_schema import xml_schema

Element = etree._Element
SAFELY: dict[str, Any] = {"resolve_entities": False, "load_dtd": False, "no_network": True, "encoding": "utf-8"}


def parse(payload: bytes) -> Element:
    """One well-formed message. Its lines count from 1."""
    root = etree.fromstring(b'<_ xmlns:xsi="%s">%s</_>' % (XSI.encode(), payload), etree.XMLParser(**SAFELY))
    return root[0]


def layout_of_element(payload: Element) -> Layout:
    return layout_of(outline_of(payload))


def outline_of(payload: Element) -> object:
    """Only the path to the header is decoded, since the rest cannot be read until the layout is known."""

    def outline(element: Element, steps: list[str]) -> object:
        if not steps:
            return {str(child.tag): "".join(map(str, child.itertext())) for child in element.iterchildren("*")}
        return {str(c.tag): outline(c, steps[1:]) if c.tag == steps[0] else "" for c in element.iterchildren("*")}

    if payload.tag != "payload":
        raise Refused(f"the element {shown(str(payload.tag))} is not a payload")
    return {"payload": outline(payload, ["CommonBlock", "S0"])}


def as_ours(payload: Element, layout: Layout) -> tuple[plain_xml.Values, list[str]]:
    """The values of a message in a later version, and the path of each element that was left out."""
    unknown = _bring_back(payload, layout)
    validate(payload, layout)
    try:
        return plain_xml.read(as_plain(payload), layout), unknown
    except plain_xml.NotPlain:
        raise Refused("an <?empty?> instruction is out of place, or a number is far too long") from None


def _bring_back(payload: Element, layout: Layout) -> list[str]:
    """As `later_versions.bring_back`."""
    for version in payload.iterfind("CommonBlock/S0/schemaVersion"):
        version.text = layout.version
    return [path.removeprefix(".") for path in _remove_unknown(payload, shape_of(layout), "")]


def _remove_unknown(element: Element, block: Object, path: str) -> Iterator[str]:
    for child in list(element):
        is_empty_list = getattr(child, "target", "") == "empty"
        name = str(child.text) if is_empty_list else child.tag
        if not isinstance(name, str):
            continue  # It is a comment.
        node = node_at(block, [name])
        if node is None:
            element.remove(child)
            yield f"{path}.{name}"
        elif isinstance(node, Object):
            yield from _remove_unknown(child, node, f"{path}.{name}")


@cache
def _schema(layout: Layout) -> etree.XMLSchema:
    return etree.XMLSchema(etree.fromstring(xml_schema(layout).encode()))


def validate(payload: Element, layout: Layout) -> None:
    try:
        _schema(layout).assertValid(payload)
    except etree.DocumentInvalid as error:
        raise Refused(str(error)) from None


def as_plain(element: Element) -> str:
    """A valid element, spelt plainly."""
    if not isinstance(element.tag, str):
        return f"<?empty {element.text}?>" if getattr(element, "target", "") == "empty" else ""
    if element.get(f"{{{XSI}}}nil", "").strip() in ("true", "1"):
        return f"<{element.tag}{plain_xml.NIL}"
    content = "".join([as_plain(child) + plain_xml.escaped(child.tail or "") for child in element])
    return f"<{element.tag}>{plain_xml.escaped(element.text or '')}{content}</{element.tag}>"


@cache
def _explainer(layout: Layout) -> Any:
    import xmlschema  # It is slow to import, and only a refusal needs it.

    return xmlschema.XMLSchema10(xml_schema(layout), allow="none", defuse="always")


def explain(payload: bytes, first_line: int) -> list[str]:
    """The first few faults of a message, each with its line, path, value and what was expected."""
    element = parse(payload)
    try:
        layout = layout_of_element(element)
    except Refused as error:
        return [f"line {first_line + _line(element) - 1}, {error}"]
    if later_versions.is_later(element.findtext("CommonBlock/S0/schemaVersion"), layout):
        _bring_back(element, layout)
    faults = dict.fromkeys(islice(_faults(element, layout), MAX_FAULTS))
    return [f"line {first_line + _line(at) - 1}, {_path(at)}: {fault}" for at, fault in faults]


def _faults(payload: Element, layout: Layout) -> Iterator[tuple[Element, str]]:
    for error in _explainer(layout).iter_errors(payload):
        at = payload if error.elem is None else error.elem
        if hasattr(error, "expected"):
            names = [str(particle.name) for particle in error.expected or ()]
            wanted = one_of(names) if names else f"the end of {at.tag}"
            if error.index < len(at):
                yield at[error.index], f"found the element {shown(str(at[error.index].tag))}, but expected {wanted}"
            else:
                yield at, f"it ends, but {wanted} is expected"
        else:
            yield at, _text_fault(at, layout) or _in_library_words(at, str(error.reason))


def _text_fault(element: Element, layout: Layout) -> str | None:
    """The fault of an element that holds only text, in the words used for JSON."""
    names = re.sub(r"\[\d+\]", "", _path(element)).split("/")[1:]
    node = node_at(shape_of(layout), names)
    if not isinstance(node, Text) or len(element) or element.attrib:
        return None
    return text_fault(element.text or "", node)


def _in_library_words(element: Element, reason: str) -> str:
    value = f"{shown(element.text)}: " if element.text and element.text.strip() else ""
    return value + " ".join(reason.split())[:200]


def _line(element: Any) -> int:
    return int(element.sourceline or 1)


def _path(element: Element) -> str:
    return element.getroottree().getpath(element).removeprefix("/_/")[:300]


def standing_alone(element: Element) -> bytes:
    """An element's text, fit to stand in any file of messages."""
    text = etree.tostring(element, encoding="utf-8", with_tail=False)
    return text.replace(b' xmlns:xsi="%s"' % XSI.encode(), b"", 1)
