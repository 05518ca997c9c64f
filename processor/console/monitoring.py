"""Pages for machines."""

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

from processor.admin.status import status
from processor.console.common import site
from processor.errors import describe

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
    return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)
