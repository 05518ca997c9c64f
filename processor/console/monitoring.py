"""Pages for machines."""

from collections.abc import Callable
from typing import Any

from flask import Blueprint, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    disable_created_metrics,
    generate_latest,
)

from flows.periods import settlement_date
from processor.admin.status import status
from processor.console.common import site
from processor.errors import describe
from processor.readiness.checks import glance
from processor.readiness.report import Readiness
from processor.readiness.upcoming import upcoming

pages = Blueprint("monitoring", __name__)
disable_created_metrics()  # type: ignore[no-untyped-call]
_GAUGES = {
    "waiting": ("inbox_files", "Files waiting in the inbox"),
    "waiting_bytes": ("inbox_bytes", "Their size"),
    "quarantined": ("quarantine_files", "Files in quarantine"),
    "mpans": ("mpans", "MPANs ever registered"),
    "failed_runs": ("failed_runs", "Runs that failed and have not been made good"),
}
_COUNTERS = {"files": ("files_received", "Files received"), "runs": ("runs", "Runs made, complete or failed")}
_OF_READINESS: list[tuple[str, str, Callable[[Readiness], int]]] = [
    ("would_fail", "Whether a coming run would fail", lambda each: bool(each.problems)),
    ("mpans", "MPANs that it would settle", lambda each: each.total.mpans),
    ("mpans_with_gaps", "Those that it would default in any period", lambda each: each.total.mpans_with_gaps),
    ("periods_due", "Periods that it would settle", lambda each: each.total.periods_due),
    ("periods_held", "Those that have a reading", lambda each: each.total.periods_held),
    ("missing_shapes", "Load shapes that it needs and lacks", lambda each: len(each.missing_shapes)),
    ("missing_loss_factors", "LLF ids that lack a factor", lambda each: len(each.missing_factors)),
    ("quarantine_files", "Files in quarantine that speak of its day", lambda each: len(each.found.quarantined)),
    ("checked_timestamp_seconds", "When it was checked", lambda each: each.found.checked),
]


@pages.get("/health")
def health() -> Any:
    """It fails only if the site cannot be read."""
    try:
        problems = status(site())["problems"]
    except Exception as error:
        return {"status": "unreadable", "problems": [describe(error)]}, 503
    return {"status": "problems" if problems else "ok", "problems": problems}


@pages.get("/metrics")
def metrics() -> Response:
    facts = status(site())
    registry = CollectorRegistry()
    shared: dict[str, Any] = {"namespace": "mds", "registry": registry}
    for key, (name, meaning) in _GAUGES.items():
        Gauge(name, meaning, **shared).set(facts[key])
    for key, (name, meaning) in _COUNTERS.items():
        Counter(name, meaning, **shared).inc(facts[key])
    Gauge("daemon_running", "Whether the daemon is running", **shared).set(bool(facts["daemon"]))
    Gauge("problems", "What mds status would fail for", **shared).set(len(facts["problems"]))
    rejected = Counter("rejected_periods", "Periods that failed a check", ["code"], **shared)
    for code, periods in facts["rejected_periods"].items():
        rejected.labels(code).inc(periods)
    passed_over = Counter("passed_over_messages", "Messages of interfaces that are not used", ["interface"], **shared)
    for interface, messages in facts["passed_over"].items():
        passed_over.labels(interface).inc(messages)
    undelivered = Gauge("undelivered_files", "Files not yet delivered by SFTP", ["recipient"], **shared)
    for recipient in site().config.recipients:
        undelivered.labels(recipient).set(facts["undelivered"].get(recipient, 0))
    _add_readiness(shared)
    return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


def _add_readiness(shared: dict[str, Any]) -> None:
    """A run that was never checked has only `ready_current`, since a zero would say that nothing is lacking."""
    with site().reading() as db:
        wanted = upcoming(db, settlement_date(site().now()))
    labels = ["settlement_date", "run_type", "run_date"]
    current = Gauge("ready_current", "Whether a coming run was checked with the inputs now held", labels, **shared)
    gauges = [(Gauge(f"ready_{name}", meaning, labels, **shared), of) for name, meaning, of in _OF_READINESS]
    for run, readiness in glance(site(), wanted).items():
        values = run.settlement_date, run.run_type, run.run_date or ""
        current.labels(*values).set(bool(readiness and readiness.is_current))
        if readiness:
            for gauge, of in gauges:
                gauge.labels(*values).set(of(readiness))
