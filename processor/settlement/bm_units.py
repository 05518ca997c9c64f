"""The BM Unit that each MPAN is settled in (§2.4, §7.1)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from flows.columns import Mask, RowIndex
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
        self._on_record = set(units)
        self._base_units = {(unit.gsp_group, unit.supplier): unit for unit in units if is_base(unit.bm_unit)}

        latest = {row.mpan: row.bm_unit for row in mappings}
        mapped = {mpan: name for mpan, name in latest.items() if not is_base(name)}
        self._additional_names = ["", *sorted(set(mapped.values()))]
        keys = keys_of(list(mapped))
        name_numbers = np.searchsorted(self._additional_names, list(mapped.values()))
        self._mapped_keys = np.sort(keys)
        # The spare 0 gives `find` a row to point at when no MPAN is mapped.
        self._mapped_names = np.append(name_numbers[keys.argsort()], 0)

    def allocate(
        self, spells: Spells, texts: list[str], is_settled: Mask, exceptions: Exceptions
    ) -> tuple[list[Unit], RowIndex]:
        """The units in use, and which is each row's. A mapping holds only for the unit's own Supplier and GSP Group."""
        mapping_rows, is_mapped = find(self._mapped_keys, spells.key)
        mappings = np.where(is_mapped, self._mapped_names[mapping_rows], 0)
        cases, case_of = distinct(spells.gsp_group, spells.supplier, mappings)
        settled_cases = np.bincount(case_of[is_settled], minlength=len(cases)).tolist()
        units: dict[Unit, int] = {}
        unit_of_case = []
        for case, (gsp_group, supplier, mapping) in enumerate(cases):
            asked = Unit(GSP_GROUPS.texts[gsp_group], Party.of(texts[supplier]).mpid, self._additional_names[mapping])
            unit = asked if asked in self._on_record else self._base_unit(asked.gsp_group, asked.supplier)
            unit_of_case.append(units.setdefault(unit, len(units)))
            if not settled_cases[case]:
                continue
            owner = f"Supplier {asked.supplier} in GSP Group {asked.gsp_group}"
            if unit not in self._on_record:
                exceptions.add(Kind.NO_BASE_BM_UNIT, f"{owner} has no Base BM Unit on record; {unit.bm_unit} is used")
            if mapping and asked not in self._on_record:
                detail = f"{asked.bm_unit} is not a BM Unit of {owner} on this day; {unit.bm_unit} is used"
                exceptions.add(Kind.MAPPING_NOT_HELD, detail, spells.key[(case_of == case) & is_settled])
        return list(units), np.array(unit_of_case, np.int64)[case_of]

    def _base_unit(self, gsp_group: str, supplier: str) -> Unit:
        """The one on record, or else one named by the market's convention."""
        conventional = Unit(gsp_group, supplier, f"2_{gsp_group}{supplier}000")
        return self._base_units.get((gsp_group, supplier), conventional)
