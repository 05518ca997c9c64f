"""Some neighbouring messages of a file."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from flows.messages.records.consumption import Consumption

Item = TypeVar("Item")
"""One message, not yet decoded."""


class Batch(NamedTuple, Generic[Item]):
    items: Callable[[], list[Item]]
    bulk: Consumption | None = None
    """Its messages, if all are active power and sound. Then its items are seldom needed."""
