"""Load shapes made from a day's own actual readings, for where none was sent."""

from datetime import date

import numpy as np

from flows.amounts import divide
from flows.columns import Array
from flows.messages.layouts.if022 import Category
from processor.settlement.defaults import DerivedShape, pool_of
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.grouping import Tally, sum_rows
from processor.settlement.settle import Settled


def actual_sums(settled: Settled) -> Tally[Category]:
    """For each category, the energy and the number of its actual readings. An MPAN has at most one in a period."""
    if not len(settled.spells):
        return Tally()
    is_actual = FROM_THE_METER[settled.flag]
    return Tally(list(settled.categories), sum_rows(settled.category, [settled.wh * is_actual, is_actual]))


def derive(day: date, sums: Tally[Category], fewest_mpans: int) -> list[DerivedShape]:
    """From the whole market's sums: each category's means where it has enough MPANs, and each pool's where it has any.

    Export defaults to zero, so it needs no shape.
    """
    pools: Tally[Category] = Tally()
    pools.add(Tally([pool_of(category) for category in sums.keys], sums.sums))
    own = [_means(day, category, each, fewest_mpans) for category, each in sums.items()]
    pooled = [_means(day, category, each, 1) for category, each in pools.items()]
    return [shape for shape in own + pooled if shape.category.quantity == "AI" and any(shape.mpans)]


def _means(day: date, category: Category, sums: Array, fewest_mpans: int) -> DerivedShape:
    totals, counts = sums
    mpans = np.where(counts >= fewest_mpans, counts, 0).tolist()
    means = [divide(wh, count) if count else 0 for wh, count in zip(totals.tolist(), mpans, strict=True)]
    return DerivedShape(day, category, means, mpans)
