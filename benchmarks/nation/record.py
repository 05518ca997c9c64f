"""What has been measured so far, kept on disk so that the benchmark can go on after a failure."""

from pathlib import Path

import click
import msgspec
import numpy as np

from benchmarks.harness import Cost
from benchmarks.nation.market import Plan
from benchmarks.nation.sums import Sums, no_sums


class Step(msgspec.Struct):
    phase: str
    cost: Cost
    disk_bytes: int  # the most that the site took up during it
    generation: Cost | None = None
    messages: int = 0
    repeated: int = 0  # of those, how many an attempt that failed had already stored


class Record(msgspec.Struct):
    plan: Plan
    steps: dict[str, Step] = {}
    flat_sums: list[int] = msgspec.field(default_factory=lambda: no_sums().ravel().tolist())

    @classmethod
    def open(cls, path: Path, plan: Plan) -> "Record":
        record = msgspec.json.decode(path.read_bytes(), type=cls) if path.exists() else cls(plan)
        if record.plan != plan:
            raise click.ClickException(f"{path} was begun as {record.plan}. Give the same options, or another --work.")
        return record

    @property
    def sums(self) -> Sums:
        return np.array(self.flat_sums, np.int64).reshape(no_sums().shape)

    def add(self, sums: Sums) -> None:
        self.flat_sums = (self.sums + sums).ravel().tolist()

    def save(self, path: Path) -> None:
        aside = path.with_suffix(".new")
        aside.write_bytes(msgspec.json.encode(self))
        aside.replace(path)
