"""A layout as a plain tree, for code that follows a message's structure without knowing its classes."""

from dataclasses import dataclass, replace
from functools import cache

from msgspec import inspect

from flows.messages.layouts.common import Layout


@dataclass(frozen=True)
class Text:
    """The pattern has no anchors, and must match the whole text. The meaning says it in words."""

    min_length: int | None = None
    max_length: int | None = None
    choices: tuple[str, ...] = ()
    pattern: str | None = None
    meaning: str | None = None


@dataclass(frozen=True)
class Integer:
    least: int | None = None
    most: int | None = None


@dataclass(frozen=True)
class Boolean:
    pass


@dataclass(frozen=True)
class Nullable:
    inner: "Node"


@dataclass(frozen=True)
class Array:
    item: "Node"
    min_items: int | None = None
    max_items: int | None = None


@dataclass(frozen=True)
class Field:
    name: str
    node: "Node"
    required: bool = True


@dataclass(frozen=True)
class Object:
    """Its fields are in wire order. Unless it is closed, it admits other keys too."""

    name: str
    fields: tuple[Field, ...]
    closed: bool = True


Node = Text | Integer | Boolean | Nullable | Array | Object


@cache
def shape_of(layout: Layout) -> Object:
    """The tree of one `payload`."""
    payload = _node(inspect.type_info(layout.payload_type))
    assert isinstance(payload, Object)
    return payload


def _node(info: inspect.Type) -> Node:
    match info:
        case inspect.StructType():
            fields = tuple(Field(f.encode_name, _node(f.type), f.required) for f in info.fields)
            return Object(info.cls.__name__, fields, info.forbid_unknown_fields)
        case inspect.ListType():
            return Array(_node(info.item_type), info.min_length, info.max_length)
        case inspect.UnionType(types=(inner, inspect.NoneType()) | (inspect.NoneType(), inner)):
            return Nullable(_node(inner))
        case inspect.Metadata(extra=dict(extra)) if isinstance(text := _node(info.type), Text):
            return replace(text, pattern=extra["pattern"], meaning=extra.get("meaning"))
        case inspect.StrType():
            return Text(info.min_length, info.max_length)
        case inspect.LiteralType() if all(isinstance(value, str) for value in info.values):
            return Text(choices=tuple(map(str, info.values)))
        case inspect.IntType(gt=None, lt=None, multiple_of=None):
            return Integer(info.ge, info.le)
        case inspect.BoolType():
            return Boolean()
    raise TypeError(f"a layout cannot hold {info}")


def node_at(node: Node, names: list[str]) -> Node | None:
    """What some nested keys lead to, looking through arrays and nulls."""
    match node:
        case Array(inner) | Nullable(inner):
            return node_at(inner, names)
        case Object() if names:
            return next((node_at(field.node, names[1:]) for field in node.fields if field.name == names[0]), None)
    return None if names else node
