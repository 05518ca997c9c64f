"""What `mds reconcile` does with a distributor's invoices."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

from flows.errors import printable
from processor.analysis.invoices.comparison import Checked, check
from processor.cli.common import count, print_json, print_rows, say
from processor.site import Site
from processor.workers import Workers


def reconcile_invoices(site: Site, name: str, files: Sequence[Path], tolerance: Decimal, as_json: bool) -> bool:
    """Whether they agree."""
    with Workers(site.config.machine.workers) as workers:
        result = check(site, name, files, tolerance, workers)
    if as_json:
        print_json(vars(result) | {"ours": f"{result.ours:f}", "theirs": f"{result.theirs:f}"})
    else:
        _print(result)
    return result.agrees


def _print(result: Checked) -> None:
    compared = f"{count(result.compared, 'line')} of {count(result.invoices, 'invoice')}"
    say(f"Compared {compared}, of which {len(result.differences):,} differ by more than their rounding.")
    if result.compared:
        say(f"Before VAT, they come to £{result.theirs:,} as billed, and £{result.ours:,} by mds.")
    for where, own in groupby(result.differences, lambda row: row["where"]):
        say(printable(f"{where}, in pounds:").join("\n\n"))
        print_rows(list(map(_in_brief, own)), as_json=False)
    remarks = [*(f"{problem}." for problem in result.problems), *result.notes]
    if remarks:
        say("\n" + "\n".join(map(printable, remarks)))
    if not result.differences:
        say("They agree." if result.agrees else "They cannot be said to agree.")


def _in_brief(row: dict[str, Any]) -> dict[str, object]:
    figures = {name: row[name] for name in ("ours", "theirs", "difference")}
    return {
        "charge": row["figure"],
        **figures,
        "our working": row["our_working"],
        "their working": row["their_working"],
    }
