"""What settlement's arrays hold, beyond the names in `flows.columns`.

A *grid* has a row for each MPAN or spell, and a column for each period. A *cell* is one period of one row.
"""

from flows.columns import Array

MpanKeys = Array
"""MPANs, as the keys of `processor.buckets`."""
Arrivals = Array
"""Each message's place in the order in which the site received them."""
Terms = Array
"""Parties or tariffs, as places in the site's list of texts. 0 is none."""
UtcDays = Array
"""UTC days, counted from 1970."""
Faults = Array
"""One bit for each validation check that failed."""
PeriodMask = Array
"""Booleans, one a period."""

MaskGrid = Array
"""Booleans, one a cell."""
WattHourGrid = Array
"""Whole watt-hours, one a cell."""
FlagGrid = Array
"""Flags, by their numbers. 0 means that the cell has no value."""
SlotGrid = Array
"""Consumption Component Classes, as slots of `Classes`. 0 means that the cell is not settled."""
FactorGrid = Array
"""Line Loss Factors in thousandths, with a row for each tariff."""
LossGrid = Array
"""Thousandths of a watt-hour, in which losses are exact."""
RowGrid = Array
"""Row numbers in another grid, one a cell."""

Sums = Array
"""Exact totals, by [group, measure, period]."""
