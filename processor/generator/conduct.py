"""Which MPANs do something out of the ordinary.

All of it is drawn by UTC day. Two Settlement Days that share a UTC day therefore agree about it.
"""

from typing import NamedTuple

import numpy as np

from flows.periods import DAY, SettlementDay, utc_date, utc_day
from processor.generator.population import Places, Population
from processor.generator.recipe import Recipe

HOUR = 3600


class Senders(NamedTuple):
    """Whose consumption is sent."""

    sending: Places  # all but the silent, in the order of sending
    rejected: Places
    resent: Places


class Changes(NamedTuple):
    """Whose registration changes, and when.

    An outage ends with the Settlement Day, so that any other day finds the MPAN energised.
    """

    supplier: Places
    de_energised: Places
    tariff: Places
    midday: int  # when outages start and tariffs change
    day: SettlementDay


def choose_senders(recipe: Recipe, population: Population, day: int) -> Senders:
    """The same MPANs are silent on every day, as if their communications had failed."""
    paired = 2 * population.pairs
    others = paired + recipe.random("silent").permutation(len(population) - paired)
    sending = np.concatenate([others, np.arange(paired)])[recipe.count(recipe.silent) :]
    random = recipe.random("senders", day)
    unusual = random.permutation(sending)
    return Senders(
        sending=random.permutation(sending),
        rejected=unusual[: recipe.count(recipe.rejected)],
        resent=unusual[::-1][: recipe.count(recipe.resent)],
    )


def choose_changes(recipe: Recipe, population: Population, day: int) -> Changes:
    """Pairs are left alone, since their Additional BM Units belong to their Supplier."""
    paired = 2 * population.pairs
    others = paired + recipe.random("changes", day).permutation(len(population) - paired)
    changed = others[: recipe.count(recipe.changed, least=3)].copy()
    settlement_day = SettlementDay(utc_date(day), recipe.minutes)
    return Changes(changed[0::3], changed[1::3], changed[2::3], day * DAY + 12 * HOUR, settlement_day)


def choose_disconnected(recipe: Recipe, population: Population) -> tuple[Places, int, int]:
    """Who is cut off in the demand disconnection of the recipe's own day, and from when until when."""
    places = recipe.random("disconnected").permutation(len(population))[: recipe.count(recipe.disconnected)]
    start = utc_day(recipe.day) * DAY + 17 * HOUR
    return places, start, start + 2 * HOUR
