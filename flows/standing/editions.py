"""The editions of an entity, and Elexon's register of BM Units as one."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from flows.standing import formats
from flows.standing.declaration import FROM, column, entity
from flows.standing.participants import BM_UNIT

MDD, ISD = "MDD", "ISD"


class Edition(NamedTuple):
    entity: int
    series: str
    """MDD or ISD, which number their versions apart, or empty if the file has no version."""
    version: int
    is_full: bool
    """False if the file holds only the rows that changed."""

    @property
    def label(self) -> str:
        name = str(self.version) if self.series == MDD else f"{self.series} {self.version}"
        return (name if self.series else "unnumbered") + ("" if self.is_full else " (changes)")


@dataclass
class StandingRows:
    edition: Edition
    rows: list[list[str]]
    given: frozenset[str] = frozenset()
    """The fields that the file had a column for."""
    is_register: bool = False
    """Whether they come from the register of BM Units, which never has a version."""


REGISTER = entity(
    *(BM_UNIT.number, "The register of BM Units", "", "bm_unit effective_from"),
    column("bm_unit", formats.text(20), "BM Unit ID"),
    column("type", formats.text(1), "BMU Type"),
    column("party", formats.text(8), "Party ID"),
    column(FROM, formats.DATE, "Effective From"),
)
SUPPLIER_UNIT = re.compile("[2C]_(?P<gsp_group>_[A-Z])(?P<supplier>[A-Z]{4})[0-9]{3}")
"""The id of a Supplier's BM Unit. Those that start with C are for Contracts for Difference."""


def from_register(rows: list[list[str]]) -> list[list[str]]:
    """The Suppliers' units, as rows of their entity. The register's generators and interconnectors are left out."""
    units = []
    for unit_id, _type, _party, start in rows:
        match = SUPPLIER_UNIT.fullmatch(unit_id)
        if match:
            fields = match.groupdict() | {"role": "X", "bm_unit": unit_id, FROM: start}
            units.append([fields.get(name, "") for name in BM_UNIT.names])
    return units
