"""The figures, and how they stand against the targets."""

from collections.abc import Iterable, Iterator

from benchmarks.harness import Cost
from benchmarks.nation.market import Plan
from benchmarks.nation.record import Record, Step

MAIN_DAY = "UTC day"
HEADING = (
    f"{'':24}{'wall, s':>9}{'CPU, s':>9}{'peak, MB':>10}{'disk, GB':>10}{'messages':>12}{'us each':>9}  generating"
)

# The targets are for 33 million MPANs. To be usable, a reader must answer in 10 seconds, and `ready` as soon as a run.
_SECONDS = {MAIN_DAY: 600, "run": 180, "ready": 180} | dict.fromkeys(
    ("explain an MPAN", "explain a figure", "summary", "status", "console overview"), 10
)
_PEAK_MB = 3000


def describe_plan(plan: Plan) -> str:
    eve = "as its last two periods only" if plan.short_eve else "whole"
    return (
        f"{plan.mpans:,} MPANs in BST and 14 GSP Groups, with live messages, in waves of up to {plan.wave:,}.\n"
        f"The timed UTC day is sent whole. The UTC day before it, the eve, is sent {eve}."
    )


def line(name: str, step: Step) -> str:
    cost = step.cost
    text = f"{name:24}{cost.seconds:9.1f}{cost.cpu_seconds:9.1f}{cost.peak_mb:10.0f}{step.disk_bytes / 1e9:10.2f}"
    if made := step.generation:
        text += f"{step.messages:12,}{cost.seconds / max(step.messages, 1) * 1e6:9.1f}"
        text += f"  {made.seconds:.1f} s, {made.cpu_seconds:.1f} s of CPU, {made.peak_mb:.0f} MB"
    if step.repeated:
        text += f"  ({step.repeated:,} were repeats, after a failure whose time is not counted)"
    return text


def phases(record: Record) -> dict[str, Step]:
    names = dict.fromkeys(step.phase for step in record.steps.values())
    return {name: _together([step for step in record.steps.values() if step.phase == name]) for name in names}


def verdicts(record: Record) -> Iterator[str]:
    measured = phases(record)
    for name, limit in _SECONDS.items():
        yield _verdict(name, measured[name].cost.seconds, limit, "s") if name in measured else f"MISSED  {name} failed"
    largest = max(measured, key=lambda name: measured[name].cost.peak_mb)
    yield _verdict(f"largest process ({largest})", measured[largest].cost.peak_mb, _PEAK_MB, "MB")


def total(costs: Iterable[Cost]) -> Cost:
    seconds, peaks, cpu_seconds = zip(*costs, strict=True)
    return Cost(sum(seconds), max(peaks), sum(cpu_seconds))


def _together(steps: list[Step]) -> Step:
    generations = [step.generation for step in steps if step.generation]
    return Step(
        phase=steps[0].phase,
        cost=total(step.cost for step in steps),
        disk_bytes=max(step.disk_bytes for step in steps),
        generation=total(generations) if generations else None,
        messages=sum(step.messages for step in steps),
        repeated=sum(step.repeated for step in steps),
    )


def _verdict(name: str, value: float, limit: int, unit: str) -> str:
    text = f"{name}: {value:,.1f} {unit}, against {limit:,}"
    return f"met     {text}" if value <= limit else f"MISSED  {text}, which is {value / limit - 1:.0%} over"
