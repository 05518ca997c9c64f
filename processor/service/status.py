"""How a site stands. It only reads, so it works beside the daemon."""

from flows.periods import format_timestamp
from processor.exchange import inbox
from processor.service.site import Site
from processor.store import receipts, runs, spells
from processor.store.runs import Run


def describe_run(run: Run) -> dict[str, object]:
    return {
        "number": run.number,
        "settlement_date": run.settlement_date.isoformat(),
        "run_type": run.run_type,
        "status": run.status,
        "started": format_timestamp(run.started),
        "mpans": run.mpans,
        "exceptions": run.exceptions,
        "detail": run.detail,
    }


def list_runs(site: Site) -> list[dict[str, object]]:
    with site.reading() as db:
        return [describe_run(run) for run in runs.all_runs(db)]


def status(site: Site) -> dict[str, object]:
    with site.reading() as db:
        last_file, all_runs = next(iter(receipts.recent_files(db, 1)), None), runs.all_runs(db)
        return {
            "daemon": site.holder("daemon"),
            "waiting": len(inbox.scan(site.inbox)) if site.inbox.exists() else 0,
            "files": receipts.count_files(db),
            "last_file": last_file and f"{last_file.name}, {last_file.outcome}, {format_timestamp(last_file.received)}",
            "quarantined": len(list(site.quarantine.glob("*.error.txt"))),
            "mpans": spells.total_size(db),
            "rejected_periods": receipts.rejection_counts(db),
            "runs": len(all_runs),
            "last_run": next(
                (f"{r.number}: {r.settlement_date} {r.run_type}, {r.status}" for r in all_runs[-1:]), None
            ),
        }
