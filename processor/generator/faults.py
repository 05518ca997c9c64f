"""Ways to spoil a period so that its message still passes the schema, but fails one ECS check."""

from collections.abc import Callable
from typing import NamedTuple

from processor.generator.pieces import CLOSING, OPENING, VALUE, Pieces, closing


class Fault(NamedTuple):
    spoil: Callable[[Pieces, int], None]  # given one MPAN's periods, and a position at neither end
    periods: int = 1  # how many, from that position on, are left without a sound reading


def _negative(periods: Pieces, position: int) -> None:
    """ECS1010."""
    periods[position, VALUE] = b"-0.250"


def _repeated(periods: Pieces, position: int) -> None:
    """ECS1006."""
    periods[position + 1, OPENING] = periods[position, OPENING]


def _too_large(periods: Pieces, position: int) -> None:
    """ECS1012."""
    periods[position, VALUE] = b"999999.999"


def _estimate_without_reason(periods: Pieces, position: int) -> None:
    """ECS1015."""
    periods[position, CLOSING] = closing("E2")


def _zero_flag_on_energy(periods: Pieces, position: int) -> None:
    """ECS1011."""
    periods[position, VALUE] = b"0.250"
    periods[position, CLOSING] = closing("ZE2", "2")


def _amendment_without_reason(periods: Pieces, position: int) -> None:
    """ECS1016."""
    periods[position, CLOSING] = closing("E2", "9")


FAULTS = (
    Fault(_negative),
    Fault(_repeated, periods=2),
    Fault(_too_large),
    Fault(_estimate_without_reason),
    Fault(_zero_flag_on_energy),
    Fault(_amendment_without_reason),
)
