"""What an energised MPAN is settled at when it has no reading (§8, §9.1, §14.1)."""

from collections.abc import Iterable, Sequence
from copy import copy
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Mask
from flows.messages.layouts.if022 import Category, Shape
from flows.vocabulary import SHAPE_FLAGS

DEFAULT_FLAGS = {
    ("S", "AI"): "E8",
    ("A", "AI"): "EA12",  # §9.1 prints E12, which is in no table of flags.
    ("U", "AI"): "E",
    ("S", "AE"): "ZE1",
    ("A", "AE"): "EAE1",
    ("U", "AE"): "E",
}


SHAPE_WH, SHAPE_FLAG = range(2)
"""The two rows of a load shape, whose columns are periods. Flag 0 means that the value is missing."""


class DerivedShape(NamedTuple):
    """The mean of a category's actual readings in each period of a Settlement Day. It is stored with its run."""

    day: date
    category: Category
    wh: list[int]
    mpans: list[int]
    """How many each mean is of. At 0, the period has no value."""

    @property
    def is_pooled(self) -> bool:
        return self.category == pool_of(self.category)

    @property
    def flag(self) -> str:
        return "D" if self.is_pooled else "A"


class LoadShapes:
    """The load shapes (LS) of some periods."""

    def __init__(self, shapes: Iterable[Shape], ends: Sequence[int]) -> None:
        """Later shapes replace earlier ones, period by period."""
        self._periods = len(ends)
        self._values: dict[Category, Array] = {}
        self._derived: dict[Category, DerivedShape] = {}
        period_ending = {end: period for period, end in enumerate(ends)}
        for shape in shapes:
            values = self._values.setdefault(shape.category, np.zeros((2, len(ends)), np.int64))
            given = {
                period_ending[end]: (wh, SHAPE_FLAGS.numbers[flag])
                for end, wh, flag in shape.values
                if end in period_ending
            }
            if given:
                values[:, list(given)] = np.array(list(given.values())).T

    def with_derived(self, derived: Iterable[DerivedShape]) -> "LoadShapes":
        """These shapes, with their gaps filled from some derived for the same day."""
        filled = copy(self)
        filled._derived = {shape.category: shape for shape in derived}
        return filled

    def shape(self, category: Category) -> Array:
        """Watt-hours and shape flags by period. Any value that was sent wins over a derived one."""
        shape = self._sent(category)
        for derived in self._derived_for(category):
            periods = (shape[SHAPE_FLAG] == 0) & (np.array(derived.mpans) > 0)
            shape[SHAPE_WH, periods] = np.array(derived.wh)[periods]
            shape[SHAPE_FLAG, periods] = SHAPE_FLAGS.numbers[derived.flag]
        return shape

    def is_derived(self, category: Category) -> Mask:
        """The periods in which `shape` gives a derived value."""
        if not self._derived_for(category):
            return np.zeros(self._periods, bool)
        periods: Mask = self.shape(category)[SHAPE_FLAG] != self._sent(category)[SHAPE_FLAG]
        return periods

    def derivation(self, category: Category, period: int) -> DerivedShape | None:
        """The derived shape whose value `shape` gives for a period, counted from 0."""
        if self.origin(category, period):
            return None
        return next((derived for derived in self._derived_for(category) if derived.mpans[period]), None)

    def _derived_for(self, category: Category) -> list[DerivedShape]:
        """Its own comes before its pool's."""
        return [self._derived[each] for each in (category, pool_of(category)) if each in self._derived]

    def _sent(self, category: Category) -> Array:
        """Each period is from the most specific category that has it."""
        shape = np.zeros((2, self._periods), np.int64)
        for candidate in reversed(matching_categories(category)):
            values = self._values.get(candidate)
            if values is not None:
                shape = np.where(values[SHAPE_FLAG] > 0, values, shape)
        return shape

    def origin(self, category: Category, period: int) -> Category | None:
        """The category whose sent value `shape` gives for a period, counted from 0."""
        for candidate in matching_categories(category):
            if candidate in self._values and self._values[candidate][SHAPE_FLAG, period]:
                return candidate
        return None

    def default(self, category: Category) -> Array:
        """As `shape` for import. Export defaults to zero."""
        if category.quantity == "AI":
            return self.shape(category)
        zeros = np.zeros((2, self._periods), np.int64)
        zeros[SHAPE_FLAG] = SHAPE_FLAGS.numbers["D"]
        return zeros


def pool_of(category: Category) -> Category:
    """All GSP Groups and both domestic flags."""
    return category._replace(gsp_group="", domestic="")


def matching_categories(category: Category) -> list[Category]:
    """The categories that match an MPAN's own, most specific first. The GSP Group counts before the domestic flag."""
    return [
        category._replace(gsp_group=gsp_group, domestic=domestic)
        for gsp_group in (category.gsp_group, "")
        for domestic in (category.domestic, "")
    ]
