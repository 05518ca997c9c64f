"""A site's kVA and reactive energy, against the charging statement's formulas in decimals."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from processor.settlement.charges.demand import Reactive, demand_of


@pytest.mark.parametrize("most", [10, 200_000, 10**11])
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_it_is_exact_at_any_size_and_length_of_period(most, minutes):
    random = np.random.default_rng(most + minutes)
    wh, lagging, leading = random.integers(most, size=(3, 20, 8)) * random.integers(2, size=(3, 20, 8))
    site = np.arange(20) // 2
    found = demand_of(site, wh, Reactive(lagging, leading, np.ones(wh.shape, bool)), minutes)

    step = 2 if minutes == 15 else 1
    for number in range(10):
        peak = chargeable = Decimal(0)
        for start in range(0, 8, step):
            active, *reactive = (
                int(grid[site == number, start : start + step].sum()) for grid in (wh, lagging, leading)
            )
            if active:
                peak = max(peak, Decimal(active**2 + max(reactive) ** 2).sqrt() * (1 if minutes == 60 else 2))
                chargeable += max(max(reactive) - Decimal("0.33") * active, 0)
        assert found.peak_va[number] == peak.quantize(1, ROUND_HALF_UP)
        assert found.chargeable[number] == chargeable * 100


def test_an_mpan_with_no_reactive_reading_is_taken_to_lag_at_095():
    """The second site's unread MPAN has 328.684 kVArh, which makes 1,500 with the other's, against 2,000 kWh."""
    wh = np.array([[95_000], [1_000_000], [1_000_000]])
    lagging = np.array([[0], [0], [1_171_316]])
    found = demand_of(np.array([0, 1, 1]), wh, Reactive(lagging, 0 * lagging, lagging > 0), 30)
    assert found.peak_va.tolist() == [200_000, 5_000_000]
    assert found.chargeable.tolist() == [0, 100 * (1_500_000 - 660_000)]
    assert found.assumed.tolist() == [1, 1]
