"""What a reader counts in a document of messages, beside the parts that it gives."""

from dataclasses import dataclass, field


@dataclass
class Tally:
    live: int = 0
    test: int = 0
    """With `live`, the messages that passed their header checks."""
    passed_over: dict[str, int] = field(default_factory=dict)
    """The messages that mds has no use for, by interface."""

    def count(self, live: int, messages: int) -> None:
        self.live += live
        self.test += messages - live

    def pass_over(self, interface: str) -> None:
        self.passed_over[interface] = self.passed_over.get(interface, 0) + 1
