"""The geometry of a chart of stacked bars. A template draws it as SVG. Floating point only places the bars."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from processor.console.common import as_pounds
from processor.settlement.charges.bill import pounds

WIDTH = 1100
HEIGHT = 270
# The margins, which hold the labels.
LEFT = 80
TOP = 18
BOTTOM = 32

_MOST_STEPS = 5
_LEAST_SCALE = 4
_HOURS_BETWEEN_LABELS = 3

Series = Mapping[str, Sequence[int | Decimal]]


class Bar(NamedTuple):
    kind: str
    x: float
    y: float
    width: float
    height: float
    title: str


@dataclass
class Chart:
    caption: str
    kinds: list[str]
    bars: list[Bar]
    levels: list[tuple[float, str]]
    labels: list[tuple[float, str]]
    anchor: str = "start"
    """Which part of a label stands at its place."""
    box: str = f"0 0 {WIDTH} {HEIGHT}"
    left: int = LEFT
    right: int = WIDTH
    foot: int = HEIGHT - 8


def chart(series: Mapping[str, Sequence[int]], clocks: Sequence[str]) -> Chart:
    """Each series is watt-hours by period."""
    unit, wh_a_unit = ("MWh", 10**6) if _tallest(series) >= 10**6 else ("kWh", 10**3)

    def title(kind: str, period: int) -> str:
        return f"Period {period + 1} ({clocks[period]}): {series[kind][period] / wh_a_unit:,.3f} {unit} {kind}"

    labels = [
        (_place(period + 0.1, len(clocks)), clock)
        for period, clock in enumerate(clocks)
        if clock.endswith(":00") and int(clock[:2]) % _HOURS_BETWEEN_LABELS == 0
    ]
    kinds = ["actual", "estimated", "defaulted"]
    return Chart(f"{unit} a period, by the clock", kinds, *_stacked(series, wh_a_unit, title), labels)


def money_chart(series: Mapping[str, Sequence[Decimal]], names: Sequence[str], most_labels: int = 8) -> Chart:
    """Each series is pence, with a value for each name."""
    unit, pence_a_unit = ("Thousands of pounds", 10**5) if _tallest(series) >= 10**6 else ("Pounds", 100)

    def title(kind: str, place: int) -> str:
        return f"{names[place]}: {as_pounds(pounds(series[kind][place]))} {kind}"

    every = math.ceil(len(names) / most_labels)
    labels = [(_place(place + 0.5, len(names)), names[place]) for place in range(0, len(names), every)]
    return Chart(unit, list(series), *_stacked(series, pence_a_unit, title), labels, anchor="middle")


def _stacked(
    series: Series, a_unit: int, title: Callable[[str, int], str]
) -> tuple[list[Bar], list[tuple[float, str]]]:
    """The bars, and the levels of the scale."""
    tallest = _tallest(series)
    step = _round_step(tallest)
    top = math.ceil(tallest / step) * step
    floor = HEIGHT - BOTTOM
    scale = (floor - TOP) / top
    stacks = list(zip(*series.values(), strict=True))
    width = 0.8 * (WIDTH - LEFT) / len(stacks)

    bars = []
    for place, stack in enumerate(stacks):
        y: float = floor
        for kind, value in zip(series, stack, strict=True):
            if value > 0:
                height = float(value) * scale
                y -= height
                bars.append(Bar(kind, _place(place + 0.1, len(stacks)), y, width, height, title(kind, place)))
    return bars, [(round(floor - level * scale, 1), f"{level / a_unit:,g}") for level in range(0, top + 1, step)]


def _place(bars: float, of: int) -> float:
    """How far across so many bars reach."""
    return round(LEFT + bars * (WIDTH - LEFT) / of, 1)


def _tallest(series: Series) -> int:
    stacks = zip(*series.values(), strict=True)
    return max(_LEAST_SCALE, *(math.ceil(sum(value for value in stack if value > 0)) for stack in stacks))


def _round_step(tallest: int) -> int:
    """The smallest of 1, 2, 5, 10, 20 and so on that reaches the tallest bar in few enough steps."""
    steps: Iterator[int] = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if step * _MOST_STEPS >= tallest)
