"""Market Domain Data and Industry Standing Data, in their published forms. No day changes them."""

import csv
from collections.abc import Iterator
from pathlib import Path

from processor.generator.file_text import Rows, write_csv
from processor.generator.participants import EVERYONE, HOST_NETWORKS, SUPPLIERS, Participant, distributors
from processor.generator.premises import PREMISES, Premises
from processor.generator.recipe import OPENING_DAY, Recipe

BASE_UNIT = 0
ADDITIONAL_UNIT = 1
_MDD_VERSION = 1
_MDD_OPENING = f"{OPENING_DAY:%d/%m/%Y}"
_ADDRESS_LINES = 9


def write_standing_data(recipe: Recipe, folder: Path) -> Iterator[Path]:
    entities = {"Market_Participant_Role": _roles(), "Line_Loss_Factor_Class": _loss_classes(recipe)}
    for entity, rows in entities.items():
        yield write_csv(folder / f"standing-{entity}_{_MDD_VERSION}.csv", rows, csv.unix_dialect)
    yield write_csv(folder / "standing-bm-units.csv", _bm_units(recipe))


def bm_unit(gsp_group: str, supplier: Participant, number: int) -> str:
    return f"2_{gsp_group}{supplier.mpid}{number:03d}"


def _roles() -> Rows:
    yield (
        "Market Participant ID",
        "Market Participant Role Code",
        "Effective From Date (MPR)",
        "Effective To Date (MPR)",
        *(f"Address {line + 1}" for line in range(_ADDRESS_LINES)),
        "Post Code",
        "Distributor Short Code",
    )
    for participant in sorted(EVERYONE):
        address = [participant.name] + [""] * (_ADDRESS_LINES - 1)
        yield participant.mpid, participant.role, _MDD_OPENING, "", *address, "", participant.short_code or ""


def _loss_classes(recipe: Recipe) -> Rows:
    yield (
        "Market Participant ID",
        "Market Participant Role Code",
        "Effective From Date (MPR)",
        "Line Loss Factor Class ID",
        "Effective From Settlement Date (LLFC)",
        "Line Loss Factor Class Description",
        "MS Specific LLF Class Indicator",
        "Effective To Settlement Date (LLFC)",
    )
    for distributor in sorted(distributors(recipe.gsp_groups)):
        role = (distributor.mpid, distributor.role, _MDD_OPENING)
        for premises in PREMISES:
            for band, tariff in enumerate(premises.tariffs, 1):
                yield *role, tariff, _MDD_OPENING, f"{premises.name} band {band}", _indicator(premises), ""


def _indicator(premises: Premises) -> str:
    """Tariffs at extra high voltage are specific to a site; the rest are general."""
    general, specific = ("A", "B") if premises.quantity == "AI" else ("C", "D")
    return specific if premises.connection == "E" else general


def _bm_units(recipe: Recipe) -> Rows:
    yield "ISDEntity61", "BMUnitforSupplierinGSPGroup", 1, "F"
    yield (
        "GSP Group ID",
        "Market Participant (Supplier) ID",
        "Market Participant Role Code",
        "Effective From Date {MPR}",
        "BM Unit ID",
        "Effective From Settlement Date {BMU ID}",
        "Effective To Settlement Date {BMU ID}",
    )
    for _, group in HOST_NETWORKS[: recipe.gsp_groups]:
        for supplier in SUPPLIERS:
            for number in (BASE_UNIT, ADDITIONAL_UNIT):
                unit = bm_unit(group, supplier, number)
                yield group, supplier.mpid, supplier.role, OPENING_DAY, unit, OPENING_DAY, ""
