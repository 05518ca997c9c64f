"""From a block's rows and cells to one value a reading."""

from flows.columns import Array, Mask


class Filled:
    """The cells that hold readings. Usually all do, and then little need be copied."""

    def __init__(self, is_filled: Mask) -> None:
        self._is_filled = is_filled
        self._is_full = bool(is_filled.all())
        self._width = is_filled.shape[1]
        self._counts = self._width if self._is_full else is_filled.sum(axis=1)

    def of_cells(self, grid: Array) -> Array:
        """From a value for each row and column."""
        return grid.ravel() if self._is_full else grid[self._is_filled]

    def of_rows(self, column: Array) -> Array:
        """From a value for each row."""
        return column if self._is_full and self._width == 1 else column.repeat(self._counts)
