"""Scaling weights, and each GSP Group's take: what its meters record and lose, and a little that none of them sees."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flows.amounts import UNIT_FACTOR, format_mwh
from processor.generator.conduct import choose_senders
from processor.generator.file_text import Rows, write_csv
from processor.generator.participants import HOST_NETWORKS
from processor.generator.population import Places, Population
from processor.generator.premises import PREMISES
from processor.generator.readings import Readings
from processor.generator.recipe import OPENING_DAY, Recipe
from processor.settlement.classes import built_in_classes

_UNSEEN_SHARES = (-0.01, 0.03)
"""The least and the most of a period's energy that is unaccounted for."""


class Boundary:
    """The energy that enters each GSP Group on one UTC day. It is shown all readings, in the order of sending."""

    def __init__(self, recipe: Recipe, population: Population, day: int) -> None:
        groups = [group for _, group in HOST_NETWORKS[: recipe.gsp_groups]]
        group_of_terms = np.array([groups.index(terms.network.gsp_group) for terms in population.all_terms])
        self._rows = group_of_terms[population.terms] * len(PREMISES) + population.premises
        self._premises = population.premises
        is_import = np.array([kind.quantity == "AI" for kind in PREMISES])
        self._gains = np.where(is_import, 1, -1) * [1 + kind.losses / UNIT_FACTOR for kind in PREMISES]
        # A period with no sound reading counts as settlement will default it.
        typical = np.array([kind.typical(day, recipe.minutes) for kind in PREMISES])
        self._defaults = (typical * is_import[:, None]).astype(np.int64)
        self._wh = np.zeros((len(groups) * len(PREMISES), typical.shape[1]), np.int64)

        senders = choose_senders(recipe, population, day)
        self._messages_due = np.zeros(len(population), np.int8)
        self._messages_due[senders.sending] += 1
        self._messages_due[senders.resent] += 1
        silent = np.flatnonzero(self._messages_due == 0)
        self._add(silent, self._defaults[self._premises[silent]])

    def note(self, readings: Readings) -> None:
        """Only an MPAN's last message counts."""
        places = readings.places
        wh = readings.wh.copy()
        for row, periods in readings.cut_short.items():
            wh[row, periods:] = self._defaults[self._premises[places[row]], periods:]
        self._messages_due[places] -= 1
        is_last = self._messages_due[places] == 0
        self._add(places[is_last], wh[is_last])

    def energy(self, unseen: NDArray[np.float64]) -> NDArray[np.float64]:
        """By GSP Group and period, given the share of import and export that is unaccounted for in each."""
        flows = self._wh.reshape(-1, len(PREMISES), self._wh.shape[1]) * self._gains[:, None]
        return np.asarray(flows.sum(axis=1) + np.abs(flows).sum(axis=1) * unseen)

    @property
    def periods(self) -> int:
        return int(self._wh.shape[1])

    def _add(self, places: Places, wh: NDArray[np.int64]) -> None:
        np.add.at(self._wh, self._rows[places], wh)


def write_correction(recipe: Recipe, boundaries: dict[int, Boundary], folder: Path) -> Iterator[Path]:
    """The boundaries are those of the day's UTC days, and must have been shown their readings."""
    yield write_csv(folder / "standing-scaling-weights.csv", _weights())
    yield write_csv(folder / f"standing-gsp-group-take-{recipe.day}.csv", _takes(recipe, boundaries))


def _weights() -> Rows:
    yield "ccc", "weight", "effective_from"
    for row in built_in_classes():
        yield row.ccc, "1.20" if row.component == "L" else "0.80", OPENING_DAY


def _takes(recipe: Recipe, boundaries: dict[int, Boundary]) -> Rows:
    yield "gsp_group", "settlement_date", "period", "take_mwh"
    takes = np.zeros((recipe.gsp_groups, recipe.settlement_day.periods), np.int64)
    for day, boundary in boundaries.items():
        unseen = recipe.random("unseen energy", day).uniform(*_UNSEEN_SHARES, (recipe.gsp_groups, boundary.periods))
        of_utc_day, of_settlement_day = recipe.settlement_day.share_of(day)
        takes[:, of_settlement_day] = boundary.energy(unseen)[:, of_utc_day].round()
    for (_, group), by_period in zip(HOST_NETWORKS, takes.tolist(), strict=False):
        for period, wh in enumerate(by_period, 1):
            yield group, recipe.day, period, format_mwh(wh)
