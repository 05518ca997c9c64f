"""The manual's page of entities and rules. Run this module to print it."""

from collections.abc import Iterator

from flows.standing.entities import ENTITIES
from processor.market_data import changes, rule_book


def _lines() -> Iterator[str]:
    yield "# Standing data reference\n"
    yield "`make schemas` generates this page from the declarations. Key fields are in bold. A field marked *form*"
    yield "is on the handbook's form and not in the published file."
    yield "[Standing data](standing-data.md) explains the rest."
    for entity in ENTITIES.values():
        yield f"\n## {entity.number}. {entity.title}\n\n| Field | Heading | Format | Mandatory |\n|---|---|---|---|"
        for field in entity.fields:
            name = f"**`{field.name}`**" if field.name in entity.key else f"`{field.name}`"
            mandatory = ("Yes" if field.mandatory else "No") + ", *form*" * field.form_only
            yield f"| {name} | {field.headings[0]} | {field.format.description} | {mandatory} |"
        yield "\n| Rule | Section | Requires |\n|---|---|---|"
        for prefix, rules in (("", rule_book.RULES), ("In a change: ", changes.RULES)):
            yield from (f"| `{r.id}` | {r.source} | {prefix}{r.text} |" for r in rules if r.entity == entity.number)


def page() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    print(page(), end="")
