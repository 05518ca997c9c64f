"""A folder that is bound to a Supplier speaks only for that Supplier's MPANs."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from flows.documents.permit import Permit, is_distributor, is_supplier
from flows.errors import Faults
from flows.messages.records.facts import NO_DIP_ID, PARTY_LENGTH, Party
from flows.mpan import format_mpan
from flows.notes import Notes
from flows.periods import DAY, day_start
from flows.readings.rows import ReadingRows
from flows.tabular.tables import ADDITIONAL_BM_UNITS, DISPUTES, METERS, TABLES, TableRows
from processor.buckets import keys_of
from processor.settlement.register import Register
from processor.state.registry import Registry
from processor.store.database import Database

_DIP_ID_LENGTH = 10
_MPAN_FIELDS = ("mpan", "import_mpan", "export_mpan")
_UNHELD = "a row was taken on trust, since its MPAN has no Supplier on record for its dates"


class Ownership:
    """Who supplies each MPAN, as registration stands now."""

    def __init__(self, permit: Permit, db: Database, registry: Registry, terms: Sequence[str]) -> None:
        self._ids = set(permit.ids)
        self._db = db
        self._registry = registry
        self._terms = terms
        self._parties = {term: Party.of(text) for term, text in enumerate(terms) if len(text) == PARTY_LENGTH}
        self._mpids = self._ids | {party.mpid for party in self._parties.values() if party.dip_id in self._ids}
        """The Meters table names a Supplier by its MPID alone."""

    @property
    def binds_a_supplier(self) -> bool:
        """An MPID of which nothing is known may be a Supplier with no MPAN here yet.

        It counts as one, unless the folder has a DIP id to tell by.
        """
        if any(map(is_supplier, self._ids)):
            return True
        suppliers = {name for term in self._registry.suppliers(self._db) for name in self._parties[term]}
        known = (party for party in self._parties.values() if party.dip_id != NO_DIP_ID)
        others = {party.mpid for party in known if not is_supplier(party.dip_id)}
        if self._ids & suppliers:
            return True
        has_dip_id = any(name.isdigit() and len(name) == _DIP_ID_LENGTH for name in self._ids)
        return not has_dip_id and not all(map(is_distributor, self._ids - others))

    def faults(self, parts: Iterable[TableRows], notes: Notes) -> Faults:
        """One for each MPAN of each row that is another Supplier's."""
        faults = Faults()
        for part in parts:
            fields = TABLES[part.table].fields
            rows = [dict(zip(fields, values, strict=True)) for values in part.rows]
            register = self._registry.register(self._db, keys_of([mpan for row in rows for mpan in _mpans_in(row)]))
            for place, row in zip(part.places, rows, strict=True):
                for fault in self._faults_of(register, part.table, row, notes):
                    faults.add(f"{part.unit} {place}: {fault}")
        return faults

    def reading_faults(self, parts: Iterable[ReadingRows]) -> Faults:
        """One for each MPAN of which the folder is not the Supplier or the Data Service, at the time of a reading.

        A distributor is neither, and its leave is all that it needs. An MPAN with no Supplier is left to ECS1009.
        """
        faults = Faults()
        if all(map(is_distributor, self._ids)):
            return faults
        own = [term for term, party in self._parties.items() if self._is_own(party)]
        dip_ids = self._ids | {self._parties[term].dip_id for term in own}
        services = [term for term, text in enumerate(self._terms) if text in dip_ids]
        named: set[int] = set()
        for rows in parts:
            keys = keys_of(rows.mpan)
            register = self._registry.register(self._db, keys)
            first_rows, _ = register.first_rows(keys)
            supplier = register.statuses.supplier[register.rows_at(first_rows, rows.end - 1)]
            is_foreign = (supplier > 0) & ~np.isin(supplier, own)
            for service in services:
                is_foreign &= ~register.is_appointed(keys, np.full(len(keys), service), (rows.end - 1) // DAY)
            foreign = rows.take(is_foreign)
            mpans, firsts = np.unique(foreign.mpan, return_index=True)
            for line, mpan in sorted(zip(foreign.line[firsts].tolist(), mpans.tolist(), strict=True)):
                if mpan not in named:
                    named.add(mpan)
                    faults.add(
                        f"line {line}: this folder is not the Supplier or Data Service of MPAN {format_mpan(mpan)}"
                    )
        return faults

    def _faults_of(self, register: Register, table: str, row: dict[str, Any], notes: Notes) -> Iterator[str]:
        if table == DISPUTES.name and not row["mpan"]:
            yield "a dispute with no MPAN covers every Supplier's, and this folder speaks only for its own"
        if table == METERS.name and row["supplier"] not in self._mpids:
            yield f"this folder may not register an MPAN to {row['supplier']}"
        for mpan in _mpans_in(row):
            suppliers = self._suppliers(register, mpan, *_days_of(row))
            if table == ADDITIONAL_BM_UNITS.name:  # A mapping lapses with its Supplier, so it cannot reach the next.
                suppliers = suppliers[:1]
            if not suppliers:
                notes.add(_UNHELD)
            elif not all(map(self._is_own, suppliers)):
                # The other Supplier is not named, since the reason may be passed to the sender.
                yield f"MPAN {format_mpan(mpan)} is another Supplier's within this row's dates"

    def _is_own(self, party: Party) -> bool:
        return not self._ids.isdisjoint(party) or (party.dip_id == NO_DIP_ID and party.mpid in self._mpids)

    def _suppliers(self, register: Register, mpan: int, first: date, last: date | None) -> list[Party]:
        """Those that hold an MPAN on any of some Settlement Days, in order of time."""
        statuses = register.statuses
        [key] = keys_of(np.array([mpan]))
        spells = statuses.take(slice(statuses.key.searchsorted(key), statuses.key.searchsorted(key, "right")))
        overlaps = spells.end > day_start(first)
        if last and last < date.max:
            overlaps &= spells.start < day_start(last + timedelta(days=1))
        return [self._parties[term] for term in spells.supplier[overlaps].tolist() if term]


def names_mpans(part: TableRows) -> bool:
    return not set(_MPAN_FIELDS).isdisjoint(TABLES[part.table].fields)


def _mpans_in(row: dict[str, Any]) -> list[int]:
    return [row[field] for field in _MPAN_FIELDS if row.get(field)]


def _days_of(row: dict[str, Any]) -> tuple[date, date | None]:
    if "settlement_date" in row:
        return row["settlement_date"], row["settlement_date"]
    if "from_date" in row:
        return row["from_date"], row["to_date"]
    return row["effective_from"], row.get("effective_to")
