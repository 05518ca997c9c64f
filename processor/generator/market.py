"""Invent a market, and write it as the files that a site would receive."""

from collections.abc import Callable
from pathlib import Path

from processor.generator.charges import write_charges
from processor.generator.consumption import write_consumption, write_reactive_power
from processor.generator.correction import Boundary, write_correction
from processor.generator.disconnection import write_disconnection
from processor.generator.flexibility import write_flexibility
from processor.generator.losses import write_loss_factors
from processor.generator.population import populate
from processor.generator.recipe import Recipe
from processor.generator.registration import write_changes, write_registration
from processor.generator.shapes import write_shapes
from processor.generator.standing import write_standing_data

__all__ = ["Recipe", "generate"]


def generate(recipe: Recipe, folder: Path, advance: Callable[[int], None] = lambda count: None) -> list[Path]:
    """Write the files, and list them. The counts that `advance` is given add up to `recipe.mpans`.

    A recipe always gives the same bytes. Recipes that differ only in their day describe one market, so they can
    share a site or a folder: unless there is a disconnection, two files of one name are the same file.
    """
    folder.mkdir(parents=True, exist_ok=True)
    population = populate(recipe)
    days = recipe.settlement_day.utc_days
    done = _spread(advance, passes=1 + len(days))
    boundaries = {day: Boundary(recipe, population, day) for day in days}
    writers = (
        write_standing_data(recipe, folder),
        write_loss_factors(recipe, folder),
        write_charges(recipe, population, folder),
        write_flexibility(recipe, population, folder),
        write_registration(recipe, population, folder, done),
        write_changes(recipe, population, folder),
        write_shapes(recipe, folder),
        write_disconnection(recipe, population, folder),
        *(write_consumption(recipe, population, day, folder, done, witness=boundaries[day].note) for day in days),
        *(write_reactive_power(recipe, population, day, folder) for day in days),
        write_correction(recipe, boundaries, folder),
    )
    return [path for writer in writers for path in writer]


def _spread(advance: Callable[[int], None], passes: int) -> Callable[[int], None]:
    """Progress through several passes over the MPANs, told as progress through one."""
    total = 0

    def done(count: int) -> None:
        nonlocal total
        before = total
        total += count
        advance(total // passes - before // passes)

    return done
