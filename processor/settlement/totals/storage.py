"""Gross demand of storage facilities (§12)."""

import numpy as np

from flows.vocabulary import QUANTITIES, SEGMENTS
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import Tally
from processor.settlement.settle import Settled
from processor.settlement.totals.volumes import ClassKey, sum_by_class


def storage_volumes(settled: Settled, registered: MpanKeys) -> Tally[ClassKey]:
    """The import (SC) and its losses (SCLOSS) of the metered MPANs on the register (§12.5 to §12.9)."""
    if not len(registered):
        return Tally()
    spells = settled.spells
    is_metered_import = (spells.quantity == QUANTITIES.numbers["AI"]) & (spells.segment != SEGMENTS.numbers["U"])
    rows = np.flatnonzero(np.isin(spells.key, registered) & is_metered_import)
    return sum_by_class(settled, rows, settled.wh[rows], settled.slot[rows])
