"""The sets of quality flags that the rules name. Each is an array that a flag's number indexes."""

import numpy as np

from flows.columns import Mask
from flows.vocabulary import FLAGS


def flag_set(flags: str) -> Mask:
    """For each flag's number, whether it is one of those named.

    >>> flag_set("A E2")[[FLAGS.numbers[flag] for flag in ("A", "A1", "E2")]].tolist()
    [True, False, True]
    """
    return np.isin(np.arange(len(FLAGS.texts)), [FLAGS.numbers[flag] for flag in flags.split()])


FROM_THE_METER = flag_set("A A1 A2 A3 AAE1 AAE2 AAE3")
"""Actual data, as §2.1 defines it."""
ALLOWED_DE_ENERGISED = FROM_THE_METER | flag_set("E2 E6")
"""Actual data and estimates based on it (§2.1): all that a de-energised MPAN may have."""
ZERO_ESTIMATES = flag_set("ZE ZE1 ZE2 ZE3")
"""Estimates of zero, which may carry no energy (§2.1)."""


DUOS_ACTUAL = flag_set("A A1 A2 A3")
"""Actual data, as the DUoS reports define it (§18). It leaves out the flags of Advanced export."""

DUOS_DE_ENERGISED = DUOS_ACTUAL | flag_set("E6")
"""What REP-002 and REP-002B count on a de-energised MPAN (§18)."""
