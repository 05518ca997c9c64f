"""Reading lists of periods: through a stencil where they are laid out alike, and otherwise piece by piece."""

import numpy as np

from flows.columns import Array, Counts, Mask
from flows.messages.codecs.period_arrays import pieces
from flows.messages.codecs.period_arrays.pieces import Offsets
from flows.messages.codecs.period_arrays.stencil import Stencil
from flows.messages.records.consumption import Periods

_FEWEST_ALIKE = 16
"""For fewer lists than this, cutting a stencil costs more than it saves."""


def read(text: bytes, openings: Offsets, closings: Offsets) -> tuple[Periods, Counts]:
    """The periods of the JSON lists that lie between some pairs of brackets, and how many each list has.

    It raises ValueError unless all are both compact and sound.

    >>> text = b'[{"sp":"1970-01-01T00:30:00Z","v":"12.500","q":"A","e":null,"arc":null}]'
    >>> periods, counts = read(text, np.array([0]), np.array([len(text) - 1]))
    >>> periods.end.tolist(), periods.wh.tolist(), counts.tolist()
    ([1800], [12500], [1])
    """
    sizes = closings + 1 - openings
    distinct_sizes, lists_a_size = np.unique(sizes, return_counts=True)
    if lists_a_size.max() < _FEWEST_ALIKE:
        return _read_by_pieces(text, openings, sizes)
    usual_size = int(distinct_sizes[lists_a_size.argmax()])
    tried = np.flatnonzero(sizes == usual_size)
    stencil = Stencil.typical_of(text, openings[tried], usual_size)
    fits = np.zeros(len(sizes), bool)
    usual, fits[tried] = stencil.read(text, openings[tried])
    counts = np.full(len(sizes), stencil.periods)
    if fits.all():
        return usual, counts
    others, counts[~fits] = _read_by_pieces(text, openings[~fits], sizes[~fits])
    is_usual = np.repeat(fits, counts)
    columns = zip(usual.arrays(), others.arrays(), strict=True)
    return Periods(*(_interleaved(is_usual, *pair) for pair in columns)), counts


def _read_by_pieces(text: bytes, openings: Offsets, sizes: Counts) -> tuple[Periods, Counts]:
    view = memoryview(text)
    lists = b"".join([view[start:stop] for start, stop in np.column_stack([openings, openings + sizes]).tolist()])
    starts, stops, counts = pieces.period_spans(lists, sizes.cumsum() - sizes)
    return pieces.read(lists, starts, stops), counts


def _interleaved(is_first: Mask, first: Array, second: Array) -> Array:
    both = np.empty(len(is_first), first.dtype)
    both[is_first] = first
    both[~is_first] = second
    return both
