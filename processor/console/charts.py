"""The geometry of a chart of stacked bars, one a period. A template draws it as SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 1100, 270, 64, 12, 26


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
    tallest = max(max(sum(max(wh, 0) for wh in stack) for stack in zip(*series.values(), strict=True)), 4)
    step = next(size for power in count() for digit in (1, 2, 5) if (size := digit * 10**power) * 5 >= tallest)
    top, (scale, unit) = -(-tallest // step) * step, (10**6, "MWh") if tallest >= 10**6 else (10**3, "kWh")
    pitch, floor, rise = (WIDTH - LEFT) / len(clocks), HEIGHT - BOTTOM, (HEIGHT - BOTTOM - TOP) / top
    bars = []
    for period, clock in enumerate(clocks):
        y: float = floor
        for kind, values in series.items():
            if (wh := values[period]) > 0:
                y -= wh * rise
                title = f"Period {period + 1} ({clock}): {wh / scale:,.3f} {unit} {kind}"
                bars.append(Bar(kind, LEFT + (period + 0.1) * pitch, y, pitch * 0.8, wh * rise, title))
    levels = [(round(floor - wh * rise, 1), f"{wh / scale:,g}") for wh in range(0, top + 1, step)]
    marked = ((n, clock) for n, clock in enumerate(clocks) if clock.endswith(":00") and int(clock[:2]) % 3 == 0)
    return Chart(unit, bars, levels, [(round(LEFT + (n + 0.1) * pitch, 1), clock) for n, clock in marked])
