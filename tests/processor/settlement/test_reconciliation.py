"""The check that a run makes on itself. No input can trip it, so it is given sums that disagree."""

import numpy as np
import pytest

from processor.errors import RunFailed
from processor.settlement.totals.volumes import reconcile

WENT_IN = np.array([[10, 20], [1, 1]])


@pytest.mark.parametrize(("wh", "count"), [(19, 1), (20, 2)])
def test_a_period_whose_energy_or_count_has_changed_fails_the_run(wh, count):
    with pytest.raises(RunFailed, match=f"periods 2: in the first, 20 Wh of 1 MPANs went in, and {wh} Wh of {count} "):
        reconcile("consumption", WENT_IN, np.array([[[10, wh], [0, 0], [1, count]]]))
