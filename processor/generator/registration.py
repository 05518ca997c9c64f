"""Registration: an IF-036 that brings each MPAN into the market, and the changes of the day."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from flows.memo import Memo
from flows.messages.layouts import registration_blocks as blocks
from flows.messages.layouts.common import Block, CommonWithMpan, CommonWithResponse, Response
from flows.messages.layouts.registration import (
    REGISTRATION,
    ChangeOfSupplierBlock,
    DataServiceStartBlock,
    EnergisationBlock,
    TariffChangeBlock,
)
from flows.periods import DAY, format_timestamp, utc_day
from processor.generator.conduct import choose_changes
from processor.generator.file_text import NUMBER_GAP, batches, encode, metering_point, sender, write_messages
from processor.generator.participants import REGISTRATION_SERVICE, SUPPLIERS
from processor.generator.population import Population, Terms
from processor.generator.recipe import OPENING, Recipe

_LAYOUTS = {layout.custom: layout for layout in REGISTRATION}
_OPENING = format_timestamp(OPENING)
_NO_ADDRESS = blocks.B022(None, None, None, None, None, None, None, None, None, None)


def write_registration(
    recipe: Recipe, population: Population, folder: Path, done: Callable[[int], None]
) -> Iterator[Path]:
    def template(position: int) -> bytes:
        terms = population.all_terms[position]
        return _message(recipe, _appointment(terms), terms, None, OPENING, f"{recipe.market_mark}n{NUMBER_GAP}")

    def messages() -> Iterator[bytes]:
        templates = Memo(template)
        for places in batches(np.arange(len(population))):
            columns = (places, population.mpans[places], population.terms[places])
            for place, mpan, terms in zip(*(column.tolist() for column in columns), strict=True):
                yield templates[terms] % (place, mpan)
            done(len(places))

    return write_messages(folder, "registration-base", messages(), recipe.per_file)


def write_changes(recipe: Recipe, population: Population, folder: Path) -> Iterator[Path]:
    sent = (utc_day(recipe.day) + 1) * DAY
    messages = (
        _message(recipe, change, terms, mpan, sent, f"{recipe.conduct_mark}n{number}")
        for number, (mpan, terms, change) in enumerate(_changes(recipe, population))
    )
    return write_messages(folder, f"registration-changes-{recipe.day}", messages, recipe.per_file)


def _changes(recipe: Recipe, population: Population) -> Iterator[tuple[int, Terms, Block]]:
    changes = choose_changes(recipe, population, utc_day(recipe.day))
    midday = format_timestamp(changes.midday)
    for mpan, terms in map(population.at, changes.supplier):
        yield mpan, terms, _change_of_supplier(mpan, terms, changes.day.start)
    for mpan, terms in map(population.at, changes.de_energised):
        yield mpan, terms, EnergisationBlock(blocks.B025("D", midday))
        yield mpan, terms, EnergisationBlock(blocks.B025("E", format_timestamp(changes.day.end)))
    for mpan, terms in map(population.at, changes.tariff):
        yield mpan, terms, TariffChangeBlock(B024=blocks.B024(terms.premises.tariffs[1], midday))


def _message(recipe: Recipe, custom: Block, terms: Terms, mpan: int | None, sent: int, serial: str) -> bytes:
    layout = _LAYOUTS[type(custom)]
    header = layout.header()
    point = metering_point(terms.network, mpan)
    origin = sender(recipe, layout.interface, REGISTRATION_SERVICE, sent, serial)
    if layout.common is CommonWithResponse:
        return encode(CommonWithResponse(S0=header, S1=origin, M0=point, R0=Response("A", [])), custom)
    return encode(CommonWithMpan(S0=header, S1=origin, M0=point), custom)


def _appointment(terms: Terms) -> DataServiceStartBlock:
    service = terms.data_service
    premises = terms.premises
    return DataServiceStartBlock(
        B012=blocks.B012(terms.supplier.dip_id, terms.supplier.mpid),
        B015=blocks.B015(service.mpid, service.dip_id, _OPENING, None, "CSP", None),
        B022=_NO_ADDRESS,
        B023=blocks.B023(
            connectionTypeIndicator=premises.connection,
            connectionTypeEffectiveFromDate=_OPENING,
            energyDirection="I" if premises.quantity == "AI" else "E",
            meteredIndicator=premises.segment != "U",
        ),
        B024=blocks.B024(premises.tariffs[0], _OPENING),
        B025=blocks.B025("E", _OPENING),
        B026=blocks.B026(premises.segment, _OPENING),
        B028=blocks.B028(premises.domestic, _OPENING),
    )


def _change_of_supplier(mpan: int, terms: Terms, start: int) -> ChangeOfSupplierBlock:
    """The Data Service stays, and the other facts are restated with their first dates."""
    unchanged = _appointment(terms)
    outgoing = terms.supplier
    incoming = SUPPLIERS[SUPPLIERS.index(outgoing) - 1]
    return ChangeOfSupplierBlock(
        B013=blocks.B013(f"{mpan}-{start}"),
        B002=blocks.B002(incoming.dip_id, incoming.mpid, format_timestamp(start)),
        B003=blocks.B003(outgoing.dip_id, outgoing.mpid, format_timestamp(start - 1)),
        B004=blocks.B004(terms.premises.domestic, _OPENING),
        B022=unchanged.B022,
        B023=unchanged.B023,
        B024=unchanged.B024,
        B025=unchanged.B025,
        B026=unchanged.B026,
    )
