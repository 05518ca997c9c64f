"""What an energised MPAN is settled at when it has no reading (§8, §9.1, §14.1)."""

from collections.abc import Iterable, Sequence

import numpy as np

from flows.columns import Array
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


class LoadShapes:
    """The load shapes (LS) of some periods."""

    def __init__(self, shapes: Iterable[Shape], ends: Sequence[int]) -> None:
        """Later shapes replace earlier ones, period by period."""
        self._periods = len(ends)
        self._values: dict[Category, Array] = {}
        places = {end: place for place, end in enumerate(ends)}
        for shape in shapes:
            values = self._values.setdefault(shape.category, np.zeros((2, len(ends)), np.int64))
            given = {places[end]: (wh, SHAPE_FLAGS.numbers[flag]) for end, wh, flag in shape.values if end in places}
            if given:
                values[:, list(given)] = np.array(list(given.values())).T

    def shape(self, category: Category) -> Array:
        """Watt-hours and shape flags by period, from the most specific category that has each. Flag 0 is missing."""
        result = np.zeros((2, self._periods), np.int64)
        for candidate in reversed(matching_categories(category)):
            if (values := self._values.get(candidate)) is not None:
                result = np.where(values[1] > 0, values, result)
        return result

    def origin(self, category: Category, period: int) -> Category | None:
        """The category whose value `shape` gives for a period, counted from 0."""
        return next(
            (c for c in matching_categories(category) if c in self._values and self._values[c][1, period]), None
        )

    def default(self, category: Category) -> Array:
        """As `shape` for import. Export defaults to zero."""
        if category.quantity == "AI":
            return self.shape(category)
        return np.array([[0] * self._periods, [SHAPE_FLAGS.numbers["D"]] * self._periods])


def matching_categories(category: Category) -> list[Category]:
    """The categories that match an MPAN's own, most specific first. The GSP Group counts before the domestic flag."""
    return [
        category._replace(gsp_group=gsp_group, domestic=domestic)
        for gsp_group in (category.gsp_group, "")
        for domestic in (category.domestic, "")
    ]
