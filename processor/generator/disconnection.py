"""A demand disconnection: its notices, and its Reference Day a week before."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from flows.messages.layouts import dde
from flows.messages.layouts.common import Block, Common
from flows.messages.layouts.dde import NOTICES, NoticeKind
from flows.mpan import format_mpan
from flows.periods import DAY, format_timestamp
from processor.generator.conduct import choose_disconnected
from processor.generator.consumption import write_consumption
from processor.generator.file_text import encode, sender, write_messages
from processor.generator.participants import HOST_NETWORKS, Participant
from processor.generator.population import Population
from processor.generator.recipe import Recipe
from processor.generator.shapes import write_shapes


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
