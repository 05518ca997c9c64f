"""The steps of the national day. Each is recorded as it ends, and is not taken again."""

import json
import os
import resource
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TypeVar

import click

from benchmarks import harness
from benchmarks.harness import Cost
from benchmarks.nation import disk, report
from benchmarks.nation.market import COUNTRY, Delivery, Plan
from benchmarks.nation.record import Record, Step
from benchmarks.nation.sums import Sums, no_sums
from benchmarks.pages import console
from flows.mpan import format_mpan
from processor.generator.population import populate
from processor.generator.recipe import Recipe

_Result = TypeVar("_Result")
_NOW = f"{COUNTRY.day + timedelta(days=2)}T09:00:00Z"
_SHORT = 2  # how many times as many messages fit a wave, when they are not a day's consumption
_GENERATORS = min(os.cpu_count() or 1, 4)


class Trial:
    def __init__(self, plan: Plan, work: Path, waves: Path) -> None:
        self.site = work / "site"
        self._path = work / "record.json"
        self._delivery = Delivery(plan, waves / "inbox", waves / "scratch")
        self.record = Record.open(self._path, plan)

    def prepare(self) -> None:
        self.site.mkdir(exist_ok=True)
        self._delivery.clear()
        self.record.save(self._path)
        settings = f"version = 1\n\n[paths]\ninbox = {json.dumps(str(self._delivery.inbox))}\n"
        (self.site / "config.toml").write_text(settings + "\n[outbox]\ncompress = true\n")

    def ingest(self) -> None:
        plan, delivery = self.record.plan, self._delivery
        for phase, write, waves in (
            ("standing data", delivery.standing, [[COUNTRY]]),
            ("registration", delivery.registration, plan.waves(_SHORT)),
            ("changes and tables", delivery.changes, [plan.districts]),
            ("eve", delivery.eve, plan.waves(_SHORT if plan.short_eve else 1)),
            (report.MAIN_DAY, delivery.main_day, plan.waves()),
        ):
            for number, districts in enumerate(waves, 1):
                name = f"{phase} {number}/{len(waves)}"
                self._once(name, partial(self._wave, phase, write, districts))

    def run(self) -> None:
        self._timed("run", partial(self._mds, "run", COUNTRY.day, "--type", "SF"))

    def read(self) -> None:
        """One reader's failure does not keep the others from being measured."""
        figure = "--bm-unit", "2__AALDR000", "--ccc", 108, "--period", 35  # among the largest
        readers: dict[str, Callable[[], Cost]] = {
            "explain an MPAN": self._explain_mpan,
            "explain a figure": partial(self._mds, "explain", *figure),
            "summary": partial(self._mds, "summary"),
            "status": partial(self._mds, "status"),
            "console overview": partial(overview, self.site),
            "ready": partial(self._mds, "ready", COUNTRY.day),
        }
        for name, measure in readers.items():
            try:
                self._timed(name, measure)
            except (SystemExit, Exception) as failure:
                click.echo(f"{name} failed: {failure}")

    def forget(self, name: str) -> None:
        if name not in self.record.steps or self.record.steps[name].generation:
            raise click.ClickException(f"--again takes the run or a reader that has been measured, and not {name!r}.")
        del self.record.steps[name]

    def _once(self, name: str, take: Callable[[], Step]) -> None:
        if name not in self.record.steps:
            self.record.steps[name] = take()
            self.record.save(self._path)
        click.echo(report.line(name, self.record.steps[name]))

    def _timed(self, name: str, measure: Callable[[], Cost]) -> None:
        self._once(name, partial(self._watched, name, measure))

    def _watched(self, phase: str, measure: Callable[[], Cost]) -> Step:
        with disk.sampling(self.site) as samples:
            cost = measure()
        return Step(phase, cost, max(samples))

    def _wave(self, phase: str, write: Callable[[Recipe], Sums], districts: list[Recipe]) -> Step:
        """A wave that failed is sent again whole. What mds had stored of it comes as repeats, which change nothing."""
        started = time.perf_counter()
        try:
            with ProcessPoolExecutor(min(_GENERATORS, len(districts))) as pool:
                sums, costs = zip(*pool.map(partial(_costed, resource.RUSAGE_SELF, write), districts), strict=True)
            generation = report.total(costs)._replace(seconds=time.perf_counter() - started)
            step = self._watched(phase, partial(self._mds, "ingest"))
        finally:
            self._delivery.clear()
        counts = self._outcomes()
        step.generation, step.messages, step.repeated = generation, counts.total(), counts["repeated"]
        self.record.add(sum(sums, no_sums()))
        return step

    def _outcomes(self) -> Counter[str]:
        """How many messages, or rows of tables, the last command logged as accepted and as repeated."""
        counts: Counter[str] = Counter()
        for line in (self.site / harness.LOG).read_text().splitlines():
            if '"event": "file"' in line:
                event = json.loads(line)
                counts.update({outcome: event.get(outcome, 0) for outcome in ("accepted", "repeated")})
        return counts

    def _explain_mpan(self) -> Cost:
        mpan = populate(self.record.plan.districts[-1]).mpans[-1]
        return self._mds("explain", format_mpan(mpan), COUNTRY.day)

    def _mds(self, *arguments: object) -> Cost:
        return harness.mds(self.site, "--now", _NOW, *arguments)


def overview(site: Path) -> Cost:
    """A new server's first page. It is started from a new process, of which it is then the only child."""
    with ProcessPoolExecutor(1) as apart:
        seconds, cost = apart.submit(_costed, resource.RUSAGE_CHILDREN, _visit, site).result()
    return cost._replace(seconds=seconds)


def _visit(site: Path) -> float:
    with console(site) as visitor:
        visitor.visit("overview", "/")
    return sum(visitor.seconds.values())


def _costed(who: int, work: Callable[..., _Result], argument: object) -> tuple[_Result, Cost]:
    started, before = time.perf_counter(), Cost.of(0, resource.getrusage(who))
    result = work(argument)
    after = Cost.of(time.perf_counter() - started, resource.getrusage(who))
    return result, after._replace(cpu_seconds=after.cpu_seconds - before.cpu_seconds)
