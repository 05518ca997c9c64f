"""IF-022: a load shape for every kind of premises, in one message a UTC day."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from flows.amounts import format_kwh
from flows.messages.layouts.common import B046, Common
from flows.messages.layouts.if022 import B051, B052, B903, B904, IF_022, ShapesBlock
from flows.periods import DAY, format_timestamp, utc_date
from flows.vocabulary import GspGroup
from processor.generator.conduct import HOUR
from processor.generator.file_text import encode, sender, write_messages
from processor.generator.participants import HOST_NETWORKS, LOAD_SHAPING_SERVICE
from processor.generator.premises import PREMISES, Premises
from processor.generator.recipe import Recipe


def write_shapes(recipe: Recipe, folder: Path) -> Iterator[Path]:
    for day in recipe.settlement_day.utc_days:
        yield from write_messages(folder, f"shapes-{utc_date(day)}", [_message(recipe, day)], recipe.per_file)


def load_shapes(recipe: Recipe, day: int) -> Iterator[tuple[Premises, B051, list[int]]]:
    """Each category's watt-hours in the periods of a UTC day."""
    random = recipe.random("shapes", day)
    for premises in PREMISES:
        typical = premises.typical(day, recipe.minutes)
        for category in _categories(recipe, premises):
            yield premises, category, [round(wh) for wh in (typical * random.uniform(0.92, 1.08)).tolist()]


def _message(recipe: Recipe, day: int) -> bytes:
    start = day * DAY
    seconds = recipe.minutes * 60
    ends = [format_timestamp(end) for end in range(start + seconds, start + DAY + 1, seconds)]
    shapes = [
        B904(category, [B052(end, format_kwh(wh), "A") for end, wh in zip(ends, values, strict=True)])
        for _, category, values in load_shapes(recipe, day)
    ]
    origin = sender(recipe, IF_022.interface, LOAD_SHAPING_SERVICE, start + DAY + 12 * HOUR, recipe.conduct_mark)
    block = ShapesBlock([B903(B046(format_timestamp(start), recipe.minutes), shapes)])
    return encode(Common(S0=IF_022.header(), S1=origin), block)


def _categories(recipe: Recipe, premises: Premises) -> list[B051]:
    """Smart shapes are by GSP Group. The others are national."""
    hosts = HOST_NETWORKS[: recipe.gsp_groups]
    groups: list[GspGroup | None] = [host.gsp_group for host in hosts] if premises.segment == "S" else [None]
    domestic: Literal["T", "F"] = "T" if premises.domestic else "F"
    return [B051(group, premises.connection, premises.segment, domestic, premises.quantity) for group in groups]
