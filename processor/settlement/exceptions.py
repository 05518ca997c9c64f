"""Run exceptions: what a person should look at, though the run goes on."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from flows.columns import Array, numbers, owners
from processor.buckets import mpans_of

NO_MPAN = -1
_ROWS_AT_ONCE = 100_000


class Kind(StrEnum):
    INCOMPLETE_REGISTRATION = "incomplete-registration"
    UNKNOWN_DISTRIBUTOR = "unknown-distributor"
    OTHER_QUANTITY = "other-quantity"
    SENDER_NOT_APPOINTED = "sender-not-appointed"
    FLAG_WITHOUT_CLASS = "flag-without-class"
    MAPPING_NOT_HELD = "mapping-not-held"
    NO_BASE_BM_UNIT = "no-base-bm-unit"
    NO_LOSS_FACTOR = "no-loss-factor"
    DERIVED_LOAD_SHAPE = "derived-load-shape"
    NOTHING_SETTLED = "nothing-settled"
    DELIVERED_EXCEEDS_IMPORT = "delivered-exceeds-import"
    DELIVERED_WITHOUT_PAIR = "delivered-without-pair"
    UNKNOWN_TARIFF = "unknown-tariff"
    INCOMPLETE_EVENT = "incomplete-event"
    UNKNOWN_MPAN = "unknown-mpan"
    LATE_NOTICE = "late-notice"
    SUPPLIER_CONTRADICTED = "supplier-contradicted"
    REFERENCE_DAY_TYPE = "reference-day-type"
    NO_REFERENCE_SHAPE = "no-reference-shape"
    NO_CORRECTION_FACTOR = "no-correction-factor"
    NO_SCALING_WEIGHT = "no-scaling-weight"
    IMPLAUSIBLE_FACTOR = "implausible-correction-factor"
    ANNUAL_UNSHAPED = "annual-unshaped"
    ANNUAL_UNKNOWN = "annual-unknown"
    ANNUAL_TOO_LARGE = "annual-too-large"
    ANNUAL_PRUNED = "annual-pruned"


class Case(NamedTuple):
    """One kind and detail, with its MPANs packed as they are stored."""

    kind: str
    detail: str
    packed: bytes

    @property
    def mpans(self) -> Array:
        return np.frombuffer(self.packed, "<i8")

    def is_about(self, mpan: int) -> bool:
        """For a settlement of that MPAN alone, where a case that names none is about it too."""
        return bool(np.isin([mpan, NO_MPAN], self.mpans).any())


class Exceptions:
    """Each distinct kind and detail, with its MPANs as arrays, since there can be millions."""

    def __init__(self) -> None:
        self._found: dict[tuple[Kind, str], list[Array]] = {}

    def add(self, kind: Kind, detail: str, keys: Array | int | None = None) -> None:
        """Note an exception for some MPANs or their keys, or for no MPAN in particular."""
        mpans = np.array([NO_MPAN]) if keys is None else mpans_of(np.atleast_1d(keys))
        if len(mpans):
            self._found.setdefault((kind, detail), []).append(mpans)

    def has(self, kind: Kind) -> bool:
        return any(found == kind for found, _ in self._found)

    def extend(self, other: "Exceptions") -> None:
        for case, mpans in other._found.items():
            self._found.setdefault(case, []).extend(mpans)

    def cases(self) -> list[Case]:
        """Each kind and detail in order, with its distinct MPANs."""
        found = sorted(self._found.items(), key=lambda item: item[0])
        return [
            Case(kind.value, detail, np.unique(np.concatenate(mpans)).astype("<i8").tobytes())
            for (kind, detail), mpans in found
        ]


def exception_rows(cases: list[Case]) -> Iterator[tuple[str, int, str]]:
    """Each exception's kind, MPAN and detail, in that order."""
    for kind in dict.fromkeys(case.kind for case in cases):
        of_kind = [case for case in cases if case.kind == kind]
        mpans = np.concatenate([case.mpans for case in of_kind])
        case_of = owners(numbers(len(case.mpans) for case in of_kind))
        # In batches, since millions of Python numbers at once would fill memory.
        for rows in np.array_split(mpans.argsort(kind="stable"), len(mpans) // _ROWS_AT_ONCE + 1):
            for mpan, case in zip(mpans[rows].tolist(), case_of[rows].tolist(), strict=True):
                yield kind, mpan, of_kind[case].detail
