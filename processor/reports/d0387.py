"""D0387: each Supplier's volume adjustments."""

from operator import attrgetter

from flows.pipe import d0387
from flows.pipe.envelope import user_flow
from processor.reports.envelope import Reporter, grouped
from processor.reports.results import Results


def send(reporter: Reporter, results: Results) -> None:
    run = reporter.run
    site = reporter.settings.site
    test_flag = "OPER" if site.production else "TR01"
    for serial, (supplier, mpans) in enumerate(grouped(results.adjustments, attrgetter("supplier")), 1):
        file_id = f"{run.number:07d}{serial:03d}"
        route = ("G", site.mpid, "X", supplier)
        records = d0387.records(run.settlement_date, run.run_type, run.number, supplier, mpans)
        flow = user_flow(d0387.FLOW, file_id, route, run.started, records, 1, test_flag)
        reporter.send_file("D0387", ".uff", supplier, [flow])
