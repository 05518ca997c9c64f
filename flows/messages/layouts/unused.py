"""The DIP's interfaces that mds does not read. A whole feed carries them among the others."""

from flows.messages.layouts.registry import INBOUND

_INTERFACE_NUMBERS = (
    *range(1, 10),
    *range(13, 17),
    *range(18, 29),
    *range(31, 42),
    *(43, 44, 45, 47, 50, 51),
    *range(61, 66),
)
_REPORT_NUMBERS = ("002", "002A", "002B", "003", "003A", "004", "006", "007", "008", "009", "900", "901")
_OF_THE_DIP = {f"IF-{number:03d}" for number in _INTERFACE_NUMBERS} | {f"REP-{number}" for number in _REPORT_NUMBERS}

UNUSED = frozenset(_OF_THE_DIP - {layout.interface for layout in INBOUND})
