"""The BM Unit that each MPAN is settled in (§2.4, §7.1)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from flows.columns import Array
from flows.messages.records.facts import Party
from flows.tabular.tables import AdditionalBmUnit
from flows.vocabulary import GSP_GROUPS, is_base
from processor.buckets import keys_of
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.grouping import distinct, find
from processor.settlement.registration import Spells


class Unit(NamedTuple):
    gsp_group: str
    supplier: str
    bm_unit: str


class BmUnits:
    """The BM Units of one day, and the MPANs mapped to Additional ones."""

    def __init__(self, standing: Iterable[Mapping[str, str]], mappings: Iterable[AdditionalBmUnit]) -> None:
        """Both are the rows in force, with the latest effective-from last."""
        units = [Unit(row["gsp_group"], row["supplier"], row["bm_unit"]) for row in standing]
        self._held = set(units)
        self._bases = {unit[:2]: unit for unit in units if is_base(unit.bm_unit)}
        latest = {row.mpan: row.bm_unit for row in mappings}
        mapped = {mpan: name for mpan, name in latest.items() if not is_base(name)}
        self._names = ["", *sorted(set(mapped.values()))]
        keys = keys_of(list(mapped))
        self._keys = np.sort(keys)
        self._numbers = np.append(np.searchsorted(self._names, list(mapped.values()))[keys.argsort()], 0)

    def allocate(
        self, spells: Spells, texts: list[str], is_settled: Array, exceptions: Exceptions
    ) -> tuple[list[Unit], Array]:
        """The units in use, and which is each row's. A mapping holds only for the unit's own Supplier and GSP Group."""
        at, is_mapped = find(self._keys, spells.key)
        cases, case_of = distinct(spells.gsp_group, spells.supplier, np.where(is_mapped, self._numbers[at], 0))
        in_use = np.bincount(case_of[is_settled], minlength=len(cases)).tolist()
        units: dict[Unit, int] = {}
        chosen = []
        for case, (group, party, mapping) in enumerate(cases):
            unit = asked = Unit(GSP_GROUPS.texts[group], Party.of(texts[party]).mpid, self._names[mapping])
            owner = f"Supplier {asked.supplier} in GSP Group {asked.gsp_group}"
            if asked not in self._held:
                formed = asked._replace(bm_unit=f"2_{asked.gsp_group}{asked.supplier}000")
                unit = self._bases.get(asked[:2], formed)
                if in_use[case] and unit not in self._held:
                    exceptions.add(
                        Kind.NO_BASE_BM_UNIT, f"{owner} has no Base BM Unit on record; {unit.bm_unit} is used"
                    )
                if in_use[case] and mapping:
                    detail = f"{asked.bm_unit} is not a BM Unit of {owner} on this day; {unit.bm_unit} is used"
                    exceptions.add(Kind.MAPPING_NOT_HELD, detail, spells.key[(case_of == case) & is_settled])
            chosen.append(units.setdefault(unit, len(units)))
        return list(units), np.array(chosen, np.int64)[case_of]
