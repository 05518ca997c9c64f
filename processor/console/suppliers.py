"""The Supplier filter. Once a Supplier is chosen, every link carries it.

A page that it governs reads `chosen()`, and gives its template `suppliers`, the names to choose from.
"""

from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

from flask import has_request_context, request

from processor.console.tables import page_parameters


class _Supplied(Protocol):
    @property
    def supplier(self) -> str: ...


S = TypeVar("S", bound=_Supplied)


def chosen() -> str | None:
    return request.args.get("supplier", "").strip().upper() or None


def own(records: Iterable[S]) -> list[S]:
    """Those of the chosen Supplier, or all."""
    supplier = chosen()
    return [record for record in records if supplier in (None, record.supplier)]


def carry(endpoint: str, values: dict[str, Any]) -> None:
    """Flask calls it for each address that it builds."""
    if endpoint != "static" and has_request_context():
        values.setdefault("supplier", chosen())


def other_parameters(*changed: str) -> dict[str, str]:
    """What a form must send again. Each table goes back to its first page, as its rows will change."""
    return {name: value for name, value in request.args.items() if name not in {*changed, *page_parameters()}}
