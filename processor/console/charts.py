"""The geometry of a chart of stacked bars, one a period. A template draws it as SVG."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

WIDTH = 1100
HEIGHT = 270
# The margins, which hold the labels.
LEFT = 80
TOP = 18
BOTTOM = 32

_MOST_STEPS = 5
_LEAST_SCALE_WH = 4
_HOURS_BETWEEN_LABELS = 3


class Bar(NamedTuple):
    kind: str
    x: float
    y: float
    width: float
    height: float
    title: str


@dataclass
class Chart:
    unit: str
    bars: list[Bar]
    levels: list[tuple[float, str]]
    times: list[tuple[float, str]]
    box: str = f"0 0 {WIDTH} {HEIGHT}"
    left: int = LEFT
    right: int = WIDTH
    foot: int = HEIGHT - 8


def chart(series: Mapping[str, Sequence[int]], clocks: Sequence[str]) -> Chart:
    """Each series is watt-hours by period. Floating point only places the bars."""
    stacks = zip(*series.values(), strict=True)
    tallest = max(_LEAST_SCALE_WH, *(sum(wh for wh in stack if wh > 0) for stack in stacks))
    step = _round_step(tallest)
    top = math.ceil(tallest / step) * step
    unit, wh_a_unit = ("MWh", 10**6) if tallest >= 10**6 else ("kWh", 10**3)
    pitch = (WIDTH - LEFT) / len(clocks)
    floor = HEIGHT - BOTTOM
    height_a_wh = (floor - TOP) / top

    bars = []
    times = []
    for period, clock in enumerate(clocks):
        x = LEFT + (period + 0.1) * pitch
        y: float = floor
        for kind, values in series.items():
            wh = values[period]
            if wh > 0:
                y -= wh * height_a_wh
                title = f"Period {period + 1} ({clock}): {wh / wh_a_unit:,.3f} {unit} {kind}"
                bars.append(Bar(kind, x, y, pitch * 0.8, wh * height_a_wh, title))
        if clock.endswith(":00") and int(clock[:2]) % _HOURS_BETWEEN_LABELS == 0:
            times.append((round(x, 1), clock))
    levels = [(round(floor - wh * height_a_wh, 1), f"{wh / wh_a_unit:,g}") for wh in range(0, top + 1, step)]
    return Chart(unit, bars, levels, times)


def _round_step(tallest: int) -> int:
    """The smallest of 1, 2, 5, 10, 20 and so on that reaches the tallest bar in few enough steps."""
    steps: Iterator[int] = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if step * _MOST_STEPS >= tallest)
