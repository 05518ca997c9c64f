"""What GSP Group correction did in a run, and how that differs between two. It reads only what the runs stored."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flows.amounts import as_decimal, format_mwh
from flows.errors import shown
from processor.errors import Failure
from processor.settlement.correction.factors import Factor
from processor.settlement.correction.volumes import Allocated, CorrectedVolume, multiplier
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run

Facts = dict[str, Any]


def corrected_groups(db: Database, run: Run) -> set[str]:
    return {factor.gsp_group for factor in runs.results(db, run, "correction-factors", Factor)}


class RunCorrection:
    def __init__(self, db: Database, run: Run) -> None:
        self._run = run
        self._factors = {each[:2]: each for each in runs.results(db, run, "correction-factors", Factor)}
        self.groups = corrected_groups(db, run)
        self.volumes: dict[str, dict[int, CorrectedVolume]] = {}
        """By BM Unit and class."""
        self.weights: dict[int, Decimal] = {}
        for volume in runs.results(db, run, "corrected", CorrectedVolume):
            self.volumes.setdefault(volume.bm_unit, {})[volume.ccc] = volume
            self.weights[volume.ccc] = volume.weight
        self.allocated: dict[str, Counter[int]] = {}
        """Watt-hours by BM Unit and period."""
        for each in runs.results(db, run, "allocated", Allocated):
            self.allocated.setdefault(each.bm_unit, Counter())[each.period] += each.wh

    def factor(self, gsp_group: str, period: int) -> Factor:
        return self._factors.get((gsp_group, period)) or Factor(gsp_group, period)

    def of_mpan(self, periods: list[Facts]) -> str | None:
        """Add its `correction` to each of an MPAN's explained periods. Gives its share of the day's allocation."""
        shares = []
        for period in periods:
            period["correction"] = None
            own = self.volumes.get(period["bm_unit"], {})
            if period["ccc"] not in own or period["losses_ccc"] not in own:
                continue
            energy, losses = own[period["ccc"]], own[period["losses_ccc"]]
            factor = self.factor(energy.gsp_group, period["period"])
            parts = ((period["kwh"], energy.weight), (period["losses_kwh"], losses.weight))
            share = sum(Fraction(kwh) * multiplier(factor.on(energy.is_import), weight) for kwh, weight in parts)
            shares.append(Fraction(share if energy.is_import else -share))
            period["correction"] = {
                "factor": f"{factor.on(energy.is_import):f}",
                **_origin(factor),
                "weight": f"{energy.weight:f}",
                "losses_weight": f"{losses.weight:f}",
                "allocated_kwh": _kwh(shares[-1]),
            }
        return _kwh(sum(shares, Fraction())) if shares else None

    def of_class(self, bm_unit: str, ccc: int, period: int) -> Facts | None:
        volume = self.volumes.get(bm_unit, {}).get(ccc)
        if volume is None:
            return None
        return self._corrected(volume, period) | _origin(self.factor(volume.gsp_group, period))

    def of_unit(self, bm_unit: str, period: int) -> Facts:
        """The classes behind one row of the allocated file. Raises Failure if there is no such row."""
        if period not in self.allocated.get(bm_unit, ()):
            cause = f"its GSP Group had no correction factors or take, or nothing was settled there in period {period}"
            raise Failure(
                f"run {self._run.number} allocated nothing to BM Unit {shown(bm_unit)}: {cause}. "
                "With --ccc, this explains an uncorrected figure"
            )
        volumes = [volume for volume in self.volumes[bm_unit].values() if volume.counts[period - 1]]
        factor = self.factor(volumes[0].gsp_group, period)
        uncorrected = sum(volume.wh[period - 1] * _sign(volume) for volume in volumes)
        return {
            "allocated_mwh": format_mwh(self.allocated[bm_unit][period]),
            "uncorrected_mwh": format_mwh(uncorrected),
            "gsp_group": factor.gsp_group,
            "import_factor": f"{factor.import_factor:f}",
            "export_factor": f"{factor.export_factor:f}",
            **_origin(factor),
            "classes": [
                {"ccc": each.ccc, "direction": "import" if each.is_import else "export"}
                | {"mwh": format_mwh(each.wh[period - 1])}
                | self._corrected(each, period)
                for each in volumes
            ],
        }

    def _corrected(self, volume: CorrectedVolume, period: int) -> Facts:
        return {
            "weight": f"{volume.weight:f}",
            "factor": f"{self.factor(volume.gsp_group, period).on(volume.is_import):f}",
            "corrected_mwh": format_mwh(volume.corrected_wh[period - 1]),
        }


def _origin(factor: Factor) -> Facts:
    working = factor.working and {
        "take_mwh": format_mwh(factor.working.take_wh),
        "net_mwh": format_mwh(factor.working.net_wh),
        "weighted_mwh": f"{as_decimal(Fraction(factor.working.weighted_wh) / 10**6, 12):f}",
    }
    return {"factor_source": factor.source, "factor_run_type": factor.run_type, "derivation": working}


def allocation_moves(old: RunCorrection, new: RunCorrection, admits: Callable[[str], bool]) -> Iterator[Facts]:
    """Each BM Unit whose allocated volume differs in any period. A side is null if its GSP Group was not corrected."""
    for bm_unit in filter(admits, sorted(old.allocated.keys() | new.allocated.keys())):
        before, after = (run.allocated.get(bm_unit, Counter()) for run in (old, new))
        [group, *_] = (volume.gsp_group for run in (old, new) for volume in run.volumes.get(bm_unit, {}).values())
        is_in_both = group in old.groups & new.groups
        if is_in_both and before == after:
            continue
        change = after.total() - before.total()
        yield {
            "bm_unit": bm_unit,
            "before_mwh": format_mwh(before.total()) if group in old.groups else None,
            "after_mwh": format_mwh(after.total()) if group in new.groups else None,
            "change_mwh": format_mwh(change) if is_in_both else None,
            "causes_kwh": _causes(old, new, bm_unit, change) if is_in_both else {},
        }


def _causes(old: RunCorrection, new: RunCorrection, bm_unit: str, change_wh: int) -> dict[str, str]:
    """The volumes, the weights and the factors change in turn. What is left makes the parts add up exactly."""
    old_volumes, new_volumes = (run.volumes.get(bm_unit, {}).values() for run in (old, new))
    old_weights = new.weights | old.weights  # A class that the old run did not settle has only its new weight.
    start = _net_kwh(old_volumes, old_weights, old)
    with_volumes = _net_kwh(new_volumes, old_weights, old)
    with_weights = _net_kwh(new_volumes, new.weights, old)
    with_factors = _net_kwh(new_volumes, new.weights, new)
    causes = {
        "volume": as_decimal(with_volumes - start, 6),
        "scaling weight": as_decimal(with_weights - with_volumes, 6),
        "correction factor": as_decimal(with_factors - with_weights, 6),
    }
    causes["rounding"] = as_decimal(Fraction(change_wh, 1000) - sum(map(Fraction, causes.values())), 6)
    return {name: f"{kwh:f}" for name, kwh in causes.items() if kwh}


def _net_kwh(volumes: Iterable[CorrectedVolume], weights: dict[int, Decimal], factors: RunCorrection) -> Fraction:
    # Classes that are corrected alike are added up first, since fractions are slow.
    alike: Counter[tuple[Decimal, Decimal]] = Counter()
    for volume in volumes:
        for period, wh in enumerate(volume.wh, 1):
            factor = factors.factor(volume.gsp_group, period).on(volume.is_import)
            alike[factor, weights[volume.ccc]] += wh * _sign(volume)
    return sum((wh * multiplier(*key) for key, wh in alike.items()), Fraction()) / 1000


def _sign(volume: CorrectedVolume) -> int:
    return 1 if volume.is_import else -1


def _kwh(amount: Fraction) -> str:
    return f"{as_decimal(amount, 6):f}"
