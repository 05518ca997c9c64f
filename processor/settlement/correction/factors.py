"""Which factors a run uses: those that were given, or else those that make a GSP Group add up to its take."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from flows.amounts import as_decimal
from flows.periods import describe_periods
from flows.tabular.tables import CorrectionFactor, Take
from flows.vocabulary import RUN_TYPES
from processor.settlement.classes import Classes
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.totals.volumes import ClassVolume

GIVEN = "given"
DERIVED = "derived"
MISSING = "missing"
PLACES = 9
"""Those of a derived factor, and of any factor on the DIP."""
ONE = 10**18
"""A factor or weight has at most 18 places, so it is a whole number of these parts."""
_LEAST_PLAUSIBLE = Decimal("0.5")
_MOST_PLAUSIBLE = Decimal("1.5")

_Place = tuple[str, int]
"""A GSP Group and a period."""


class Working(NamedTuple):
    """How a factor was derived."""

    take_wh: int
    net_wh: int
    """The GSP Group's uncorrected import less its export, with losses."""
    weighted_wh: Decimal
    """Its weighted import and weighted export together, to six places."""


class Factor(NamedTuple):
    """The factors of one GSP Group and period."""

    gsp_group: str
    period: int
    import_factor: Decimal = Decimal(1)
    export_factor: Decimal = Decimal(1)
    source: str = MISSING
    run_type: str | None = None
    """That of the factors or take that it came from, if they had one."""
    working: Working | None = None

    def on(self, is_import: bool) -> Decimal:
        return self.import_factor if is_import else self.export_factor


def in_parts(ratio: Decimal) -> int:
    """Parts of `ONE`. Whole numbers are as exact as fractions, and many times quicker."""
    numerator, denominator = ratio.as_integer_ratio()
    return numerator * ONE // denominator


def given_factors(rows: Iterable[CorrectionFactor], run_type: str) -> dict[_Place, Factor]:
    """In each period: those of the run's type, else of the latest earlier type, else those with no type."""
    order = RUN_TYPES.numbers
    usable = [row for row in rows if order[row.run_type] <= order[run_type]]
    return {
        (row.gsp_group, row.period): Factor(
            row.gsp_group, row.period, row.import_factor, row.export_factor, GIVEN, row.run_type
        )
        for row in sorted(usable, key=lambda row: order[row.run_type])
    }


def chosen_takes(rows: Iterable[Take], run_type: str) -> dict[_Place, Take]:
    """From rows in the order in which they came. One with no type replaces all before it.

    A take is a measurement, so that of the nearest later type is better than none.
    """
    order = RUN_TYPES.numbers

    def distance(take: Take) -> tuple[bool, int]:
        steps = order[take.run_type] - order[run_type]
        return steps > 0, abs(steps)

    chosen: dict[_Place, Take] = {}
    for row in rows:
        held = chosen.setdefault((row.gsp_group, row.period), row)
        if row.run_type is None or distance(row) < distance(held):
            chosen[row.gsp_group, row.period] = row
    return chosen


def derived_factors(
    takes: Iterable[Take],
    volumes: Sequence[ClassVolume],
    classes: Classes,
    weights: Mapping[int, Decimal],
    exceptions: Exceptions,
) -> dict[_Place, Factor]:
    """Import rises by the share by which export falls. A period with nothing weighted can have no factor."""
    by_class = _by_class(volumes)
    parts = {ccc: in_parts(weight) for ccc, weight in weights.items()}
    factors = {}
    implausible: dict[str, list[int]] = {}
    for take in takes:
        in_period = {
            ccc: wh[take.period - 1] for ccc, wh in by_class.get(take.gsp_group, {}).items() if take.period <= len(wh)
        }
        net = sum(wh if classes.is_import(ccc) else -wh for ccc, wh in in_period.items())
        weighted = Fraction(sum(wh * parts.get(ccc, 0) for ccc, wh in in_period.items()), ONE)
        if not weighted:
            continue
        on_import = as_decimal(1 + (take.wh - net) / weighted, PLACES)
        on_export = as_decimal(2 - Fraction(on_import), PLACES)
        working = Working(take.wh, net, as_decimal(weighted, 6))
        place = take.gsp_group, take.period
        factors[place] = Factor(*place, on_import, on_export, DERIVED, take.run_type, working)
        if not _LEAST_PLAUSIBLE <= on_import <= _MOST_PLAUSIBLE:
            implausible.setdefault(take.gsp_group, []).append(take.period)
    for gsp_group, periods in implausible.items():
        detail = (
            f"the factors derived from the take of GSP Group {gsp_group} are outside {_LEAST_PLAUSIBLE} to "
            f"{_MOST_PLAUSIBLE} in periods {describe_periods(sorted(periods))}, and are used. "
            "Unless the site holds the whole GSP Group, send the published factors"
        )
        exceptions.add(Kind.IMPLAUSIBLE_FACTOR, detail)
    return factors


def _by_class(volumes: Iterable[ClassVolume]) -> dict[str, dict[int, list[int]]]:
    """Watt-hours by GSP Group, class and period."""
    gathered: dict[str, dict[int, list[list[int]]]] = {}
    for volume in volumes:
        gathered.setdefault(volume.gsp_group, {}).setdefault(volume.ccc, []).append(volume.wh)
    return {
        gsp_group: {ccc: list(map(sum, zip(*units, strict=True))) for ccc, units in own.items()}
        for gsp_group, own in gathered.items()
    }
