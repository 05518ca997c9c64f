"""The files that are not moving, in or out, and why."""

import os
import time
from collections.abc import Iterator
from typing import NamedTuple

from processor.exchange import inbox
from processor.exchange.inbox import Cause, Survey
from processor.exchange.uploads import Writers
from processor.outbound import deliveries
from processor.site import Site
from processor.store import receipts
from processor.store.database import Database

_MOST_NAMED = 50


class Stuck(NamedTuple):
    text: str
    is_problem: bool


def stuck_files(site: Site, db: Database, survey: Survey) -> tuple[list[str], list[str]]:
    """The problems, and then the warnings: what is harmless, or may yet clear by itself."""
    found = [*_passed_over(site, survey), *_waiting(site, db, survey), *_undelivered(site, db)]
    problems = [each.text for each in found if each.is_problem]
    warnings = [each.text for each in found if not each.is_problem]
    return _shortened(problems), _shortened(warnings)


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_NAMED
    return [*lines[:_MOST_NAMED], f"and {more:,} more files"] if more > 0 else lines


def _passed_over(site: Site, survey: Survey) -> Iterator[Stuck]:
    for each in survey.passed_over:
        is_old = inbox.age(each) > site.config.daemon.backlog_seconds
        text = f"{each.place} in the inbox is passed over: {each.reason}"
        if each.cause is Cause.LITTER:
            yield Stuck(text, is_problem=False)
        elif each.cause is not Cause.UNFINISHED or is_old:
            yield Stuck(text, is_problem=each.cause is not Cause.UNMARKED or is_old)


def _waiting(site: Site, db: Database, survey: Survey) -> Iterator[Stuck]:
    settings = site.config.daemon
    writers = Writers()
    stored = receipts.taken(db)
    for file in survey.files:
        age = inbox.age(file)
        is_old = age > settings.backlog_seconds
        reason = inbox.reason_to_wait(file, writers.access(file.path), age < settings.stalled_seconds)
        if not os.access(file.path, os.R_OK) and os.path.lexists(file.path):
            yield Stuck(f"{file.place} in the inbox cannot be read: permission is denied", is_problem=True)
        elif is_old:
            if not reason and (file.place, file.stamp) in stored:
                reason = "it is stored, but cannot be removed"
            reason = reason or ("the daemon has not taken it" if site.holder("daemon") else "no daemon is running")
            yield Stuck(f"{file.place} has been in the inbox for {age / 60:,.0f} minutes: {reason}", is_problem=True)
        elif reason:
            yield Stuck(f"{file.place} waits in the inbox: {reason}", is_problem=False)


def _undelivered(site: Site, db: Database) -> Iterator[Stuck]:
    for name in site.config.recipients:
        for file in deliveries.owed(site, db, name):
            try:
                age = time.time() - (site.outbox / file.folder / file.name).stat().st_mtime
            except OSError:  # It is not in the outbox, which is reported as that.
                continue
            if age > site.config.daemon.backlog_seconds:
                reason = "it is behind in the queue" if site.holder("daemon") else "no daemon is running"
                is_failing = bool(deliveries.state_of(site, db, name).reason)
                if is_failing:
                    reason = "delivery is failing"
                text = f"{file.name} has waited {age / 60:,.0f} minutes for delivery to {name}: {reason}"
                # A failing delivery is one problem, however many files wait behind it.
                yield Stuck(text, is_problem=not is_failing)
