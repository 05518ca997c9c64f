"""A country too large to generate at once, as districts: small markets with the same participants and other MPANs."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.days import SUMMER
from benchmarks.nation.sums import Sums, Tally, no_sums
from processor.generator.consumption import write_consumption
from processor.generator.flexibility import write_flexibility
from processor.generator.losses import write_loss_factors
from processor.generator.population import populate
from processor.generator.recipe import Recipe
from processor.generator.registration import write_changes, write_registration
from processor.generator.shapes import write_shapes
from processor.generator.standing import write_standing_data

COUNTRY = Recipe(SUMMER, live=True)
EVE, MAIN_DAY = COUNTRY.settlement_day.utc_days
_DISTRICT = 250_000  # the most MPANs that a generating process holds
_UNNEEDED = 46  # periods of the eve that lie before the Settlement Day


@dataclass(frozen=True)
class Plan:
    mpans: int
    wave: int  # the most MPANs whose consumption one command ingests
    short_eve: bool

    @property
    def _district(self) -> int:
        return min(_DISTRICT, self.wave)

    @property
    def districts(self) -> list[Recipe]:
        count = -(-self.mpans // self._district)
        return [
            replace(COUNTRY, seed=n + 1, mpans=len(range(n, self.mpans, count)), serials=COUNTRY.serials[n::count])
            for n in range(count)
        ]

    def waves(self, times: int = 1) -> list[list[Recipe]]:
        """The districts in turn. Where messages are short, a wave can be several `times` the usual."""
        districts, size = self.districts, times * (self.wave // self._district)
        return [districts[start : start + size] for start in range(0, len(districts), size)]


class Delivery(NamedTuple):
    """Writes a district's files into the inbox, and gives what they add to the sums."""

    plan: Plan
    inbox: Path
    scratch: Path  # on the inbox's file system

    def standing(self, district: Recipe) -> Sums:
        folder = self._folder(district)
        for write in (write_standing_data, write_loss_factors, write_shapes):
            for path in write(COUNTRY, folder):
                path.rename(self.inbox / path.name)
        return no_sums()

    def registration(self, district: Recipe) -> Sums:
        self._post(district, write_registration(district, populate(district), self._folder(district), _unwatched))
        return no_sums()

    def changes(self, district: Recipe) -> Sums:
        population, folder = populate(district), self._folder(district)
        self._post(district, write_flexibility(district, population, folder))
        self._post(district, write_changes(district, population, folder))
        return no_sums()

    def eve(self, district: Recipe) -> Sums:
        return self._consumption(district, EVE, _UNNEEDED if self.plan.short_eve else 0)

    def main_day(self, district: Recipe) -> Sums:
        return self._consumption(district, MAIN_DAY, 0)

    def clear(self) -> None:
        for folder in (self.inbox, self.scratch):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)

    def _consumption(self, district: Recipe, day: int, skipped: int) -> Sums:
        population, folder = populate(district), self._folder(district)
        tally = Tally(district, population, day)
        files = write_consumption(district, population, day, folder, _unwatched, skipped=skipped, witness=tally.note)
        self._post(district, files)
        return tally.sums(shapes=COUNTRY)

    def _folder(self, district: Recipe) -> Path:
        folder = self.scratch / str(district.seed)
        folder.mkdir()
        return folder

    def _post(self, district: Recipe, files: Iterable[Path]) -> None:
        for path in files:
            path.rename(self.inbox / f"district-{district.seed:03d}-{path.name}")


def _unwatched(count: int) -> None:
    """Progress is told by the wave."""
