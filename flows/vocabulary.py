"""The market's codes.

Arrays hold a code as its position in these tuples, counted from 1, with 0 for "none". Those numbers are
stored, so a tuple may only ever grow at its end.
"""

from typing import Any, Literal, get_args

# fmt: off
Flag = Literal[
    "A", "E", "E0", "E1", "E2", "E3", "E4", "E5", "E6", "E7", "E8", "E9", "ZE", "ZE1", "ZE2", "ZE3",
    "A1", "A2", "A3", "AAE1", "AAE2", "AAE3", "EAE1", "EAE2", "EAE3",
    "EA1", "EA2", "EA3", "EA4", "EA5", "EA6", "EA7", "EA8", "EA9", "EA10", "EA11", "EA12", "EA13",
]
# fmt: on
GspGroup = Literal["_A", "_B", "_C", "_D", "_E", "_F", "_G", "_H", "_J", "_K", "_L", "_M", "_N", "_P"]
Segment = Literal["U", "S", "A"]
Connection = Literal["W", "L", "H", "E", "U"]
Quantity = Literal["AI", "AE", "RI", "RE"]
Energisation = Literal["D", "E", "U"]
EstimationReason = Literal["1", "2", "3", "4", "5", "6", "7", "8", "9", "10"]
AmendmentReason = Literal["A", "E", "M", "R", "S", "T", "X"]
ShapeFlag = Literal["A", "D", "E", "B"]
RunType = Literal["II", "SF", "R1", "R2", "R3", "RF", "DR", "DF"]


class Codes:
    """One list of codes, and their numbers in arrays."""

    def __init__(self, literal: object) -> None:
        self.all: tuple[str, ...] = get_args(literal)
        self.texts: tuple[Any, ...] = ("", *self.all)
        self.numbers: dict[str | None, int] = {None: 0} | {text: n for n, text in enumerate(self.all, 1)}


FLAGS = Codes(Flag)
GSP_GROUPS = Codes(GspGroup)
SEGMENTS = Codes(Segment)
CONNECTIONS = Codes(Connection)
QUANTITIES = Codes(Quantity)
ENERGISATIONS = Codes(Energisation)
ESTIMATION_REASONS = Codes(EstimationReason)
AMENDMENT_REASONS = Codes(AmendmentReason)
SHAPE_FLAGS = Codes(ShapeFlag)
RUN_TYPES = Codes(RunType)

ECS_CODES = tuple(f"ECS{number}" for number in range(1001, 1017))
HEADER_CODES = ("RCP1004", "RCP1006", "RCP1008", "RCP1010")
"""The checks of a message's header, which refuse it whole."""

# The distributor that hosts each GSP Group, and the two digits that start its MPANs.
HOSTS = {
    "_A": ("EELC", 10),
    "_B": ("EMEB", 11),
    "_C": ("LOND", 12),
    "_D": ("MANW", 13),
    "_E": ("MIDE", 14),
    "_F": ("NEEB", 15),
    "_G": ("NORW", 16),
    "_H": ("SOUT", 20),
    "_J": ("SEEB", 19),
    "_K": ("SWAE", 21),
    "_L": ("SWEB", 22),
    "_M": ("YELG", 23),
    "_N": ("SPOW", 18),
    "_P": ("HYDE", 17),
}


def plain_id(text: str) -> str:
    """An LLF id or DUoS Tariff Id as it is matched: without leading zeros."""
    return text.lstrip("0") or text[:1]


def is_base(bm_unit: str) -> bool:
    return bm_unit.endswith("000")
