"""The pieces of text that make up IF-021's periods."""

from functools import cache

import msgspec
import numpy as np
from numpy.typing import NDArray

from flows.amounts import format_kwh
from flows.messages.layouts.if021 import B047
from flows.periods import format_timestamp
from flows.vocabulary import EstimationReason, Flag
from processor.generator.file_text import TEXT_GAP

# Bytes objects by MPAN and period, three a period: the text before its value, the value, and the text after.
Pieces = NDArray[np.object_]
OPENING, VALUE, CLOSING = range(3)

_LISTED_WH = 100_000


def opening(end: int) -> bytes:
    return b"," + _around_value(B047(format_timestamp(end), TEXT_GAP, "A", None, None))[0]


@cache
def closing(flag: Flag, reason: EstimationReason | None = None) -> bytes:
    return _around_value(B047("", TEXT_GAP, flag, reason, None))[1]


def _around_value(period: B047) -> list[bytes]:
    return msgspec.json.encode(period).split(TEXT_GAP.encode())


def kwh(wh: NDArray[np.int64]) -> NDArray[np.object_]:
    texts: NDArray[np.object_] = _listed_kwh().take(wh, mode="clip")
    large = wh >= _LISTED_WH
    texts[large] = np.array([format_kwh(value).encode() for value in wh[large].tolist()], object)
    return texts


@cache
def _listed_kwh() -> NDArray[np.object_]:
    """Nearly every value is looked up here, which is far quicker than formatting it."""
    return np.array([format_kwh(wh).encode() for wh in range(_LISTED_WH)], object)
