"""Some neighbouring messages of a file."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from flows.messages.common import Message

Item = TypeVar("Item")
"""One message, not yet decoded."""


class Batch(NamedTuple, Generic[Item]):
    items: Callable[[], list[Item]]
    bulk: list[Message] | None = None
    """Its messages, if all are active power and could be decoded together. Then its items are seldom needed."""
