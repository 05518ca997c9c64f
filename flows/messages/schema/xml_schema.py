"""A layout's XSD."""

from xml.sax.saxutils import quoteattr

from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Array, Boolean, Field, Integer, Node, Nullable, Object, Text, shape_of


def xml_schema(layout: Layout) -> str:
    """It fits a file whose messages all have this layout, or one `payload` by itself."""
    many = ['<xs:element ref="payload" minOccurs="0" maxOccurs="unbounded"/>']
    root = _tag('xs:element name="Messages"', _tag("xs:complexType", _tag("xs:sequence", many)))
    body = root + _element(Field("payload", shape_of(layout)))
    schema = _tag('xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"', body)
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *schema, ""])


def _tag(opening: str, lines: list[str]) -> list[str]:
    if not lines:
        return [f"<{opening}/>"]
    return [f"<{opening}>", *(f"  {line}" for line in lines), f"</{opening.split()[0]}>"]


def _element(field: Field) -> list[str]:
    node = field.node
    opening = f'xs:element name="{field.name}"'
    if isinstance(node, Array):
        least = (node.min_items or 0) if field.required else 0
        opening += f' minOccurs="{least}" maxOccurs="{node.max_items or "unbounded"}"'
        node = node.item
    elif not field.required:
        opening += ' minOccurs="0"'
    if isinstance(node, Nullable):
        node = node.inner
        opening += ' nillable="true"'
    return _tag(opening, _type(node))


def _type(node: Node) -> list[str]:
    facets: list[tuple[str, object]]
    match node:
        case Object():
            members = [line for field in node.fields for line in _element(field)]
            return _tag("xs:complexType", _tag("xs:sequence", members))
        case Text():
            base = "string"
            facets = [("enumeration", choice) for choice in node.choices]
            facets += [("minLength", node.min_length), ("maxLength", node.max_length), ("pattern", node.pattern)]
        case Integer():
            base = "integer"
            facets = [("minInclusive", node.least), ("maxInclusive", node.most)]
        case Boolean():
            base = "boolean"
            facets = []
        case _:
            raise TypeError(f"XML cannot hold {node} here")
    stated = [f"<xs:{name} value={quoteattr(str(value))}/>" for name, value in facets if value is not None]
    return _tag("xs:simpleType", _tag(f'xs:restriction base="xs:{base}"', stated))
