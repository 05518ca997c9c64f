"""The reports of a run that are made from its totals."""

from collections.abc import Callable

from processor.reports import d0387, rep002, rep003, rep006, rep008, run_tables
from processor.reports.envelope import Reporter
from processor.reports.results import Results

# Messages are numbered as they are sent, and a replay must give the same numbers. So a new report goes last.
REPORTS: tuple[Callable[[Reporter, Results], None], ...] = (
    d0387.send,
    run_tables.send,
    rep002.send,
    rep006.send,
    rep008.send,
    rep003.send,
)
