"""A demand disconnection: its notices, the tables that correct it, and its Reference Day a week before."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from flows.amounts import format_scaled
from flows.messages.layouts import dde
from flows.messages.layouts.common import Block, Common
from flows.messages.layouts.dde import NOTICES, NoticeKind
from flows.mpan import format_mpan
from flows.periods import DAY, format_timestamp
from processor.generator.conduct import choose_disconnected
from processor.generator.consumption import write_consumption
from processor.generator.file_text import Rows, encode, sender, write_csv, write_messages
from processor.generator.participants import HOST_NETWORKS, Participant
from processor.generator.population import Population
from processor.generator.recipe import OPENING_DAY, Recipe
from processor.generator.shapes import write_shapes
from processor.settlement.classes import built_in_classes


def write_disconnection(recipe: Recipe, population: Population, folder: Path) -> Iterator[Path]:
    places, start, end = choose_disconnected(recipe, population)
    if not len(places):
        return
    reference = replace(recipe, day=recipe.day - timedelta(weeks=1), disconnected=0)
    yield from write_shapes(reference, folder)
    for day in reference.settlement_day.utc_days:
        yield from write_consumption(reference, population, day, folder, lambda _count: None)

    name = f"DDE-{recipe.day:%Y%m%d}"
    times = (format_timestamp(start), format_timestamp(end))
    host, _ = HOST_NETWORKS[0]
    impacted: dict[Participant, list[dde.Impacted]] = {}
    for mpan, terms in map(population.at, places.tolist()):
        own = impacted.setdefault(terms.network.distributor, [])
        own.append(dde.Impacted(format_mpan(mpan), terms.supplier.mpid, *times))
    notices: list[tuple[NoticeKind, Participant, Block]] = [
        (NoticeKind.EVENT, host, dde.EventBlock(name, *times)),
        (
            NoticeKind.REFERENCE_DAY,
            host,
            dde.ReferenceBlock(name, [dde.Direction(str(recipe.day), str(reference.day))]),
        ),
        *((NoticeKind.IMPACTED, distributor, dde.ImpactedBlock(name, own)) for distributor, own in impacted.items()),
    ]
    messages = (
        encode(
            Common(
                S0=NOTICES[kind].header(), S1=sender(recipe, "IF-900", origin, end + DAY, f"{recipe.conduct_mark}n{n}")
            ),
            block,
        )
        for n, (kind, origin, block) in enumerate(notices)
    )
    yield from write_messages(folder, f"notices-{recipe.day}", messages, recipe.per_file)
    yield write_csv(folder / f"standing-correction-factors-{recipe.day}.csv", _factors(recipe))
    yield write_csv(folder / "standing-scaling-weights.csv", _weights())


def _factors(recipe: Recipe) -> Rows:
    yield "gsp_group", "settlement_date", "period", "import_factor", "export_factor"
    random = recipe.random("correction factors", recipe.day.toordinal())
    for _, group in HOST_NETWORKS[: recipe.gsp_groups]:
        by_period = random.integers(9_700, 10_300, (recipe.settlement_day.periods, 2)).tolist()
        for period, factors in enumerate(by_period, 1):
            yield group, recipe.day, period, *(format_scaled(factor, 4) for factor in factors)


def _weights() -> Rows:
    yield "ccc", "weight", "effective_from"
    for row in built_in_classes():
        yield row.ccc, "1.20" if row.component == "L" else "0.80", OPENING_DAY
