"""REP-008: the Line Loss Factors that a distributor had not given, and that were taken as 1."""

import numpy as np

from flows.messages.layouts.reports import REP_008
from flows.periods import describe_periods
from processor.reports.envelope import Reporter
from processor.reports.results import Results

_LONGEST = 200


def send(reporter: Reporter, results: Results) -> None:
    """One message for each GSP Group and LLF id, since its text is short."""
    missing = results.missing_factors
    for distributor, group, llf_id in sorted(missing):
        periods = describe_periods((np.flatnonzero(missing[distributor, group, llf_id]) + 1).tolist())
        text = f"LLF id {llf_id or '(none)'}: 1.000 was used in periods {periods}"
        report = {
            "R002": reporter.run_blocks["R002"],
            "R013": {"GSPGroupID": group},
            "R027": {"distributorID": distributor},
            "R039": {"detailsofDefaultLLFDataUsed": text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."},
        }
        reporter.send(REP_008, distributor, report)
