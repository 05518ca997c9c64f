"""The sets of quality flags that the rules name. Each is an array that a flag's number indexes."""

import numpy as np

from flows.columns import Array
from flows.vocabulary import FLAGS


def flag_set(flags: str) -> Array:
    return np.isin(np.arange(len(FLAGS.texts)), [FLAGS.numbers[flag] for flag in flags.split()])


FROM_THE_METER = flag_set("A A1 A2 A3 AAE1 AAE2 AAE3")
"""Actual data, as §2.1 defines it."""
ALLOWED_DE_ENERGISED = FROM_THE_METER | flag_set("E2 E6")
"""Actual data and estimates based on it (§2.1): all that a de-energised MPAN may have."""
ZERO_ESTIMATES = flag_set("ZE ZE1 ZE2 ZE3")
