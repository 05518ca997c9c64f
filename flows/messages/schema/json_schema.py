"""A layout's JSON Schema."""

from typing import Any

from flows.messages.layouts.common import Layout
from flows.messages.schema.shape import Array, Boolean, Integer, Node, Nullable, Object, Text, shape_of

DRAFT_7 = "http://json-schema.org/draft-07/schema#"


def json_schema(layout: Layout) -> dict[str, Any]:
    """The Draft 7 schema of one `payload`."""
    return {"$schema": DRAFT_7, "title": layout.name, **_schema(shape_of(layout))}


def _schema(node: Node) -> dict[str, Any]:
    match node:
        case Object():
            return _stated(
                type="object",
                additionalProperties=not node.closed,
                required=[field.name for field in node.fields if field.required] or None,
                properties={field.name: _schema(field.node) for field in node.fields},
            )
        case Array():
            return _stated(type="array", minItems=node.min_items, maxItems=node.max_items, items=_schema(node.item))
        case Text():
            return _stated(
                type="string",
                description=node.meaning,
                minLength=node.min_length or None,
                maxLength=node.max_length,
                enum=list(node.choices) or None,
                pattern=node.pattern and f"^(?:{node.pattern})$",
            )
        case Integer():
            return _stated(type="integer", minimum=node.least, maximum=node.most)
        case Boolean():
            return {"type": "boolean"}
        case Nullable():
            schema = _schema(node.inner)
            schema["type"] = [schema["type"], "null"]
            if "enum" in schema:
                schema["enum"].append(None)
            return schema


def _stated(**keywords: object) -> dict[str, Any]:
    return {keyword: value for keyword, value in keywords.items() if value is not None}
