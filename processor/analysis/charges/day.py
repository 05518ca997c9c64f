"""One run's usage, measured at its day's prices. As few MPANs as possible are settled again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from flows.columns import Array, Mask
from flows.mpan import SHORT_CODE_UNIT
from flows.vocabulary import plain_id
from processor.analysis.charges.query import Query
from processor.buckets import buckets_in, keys_of, mpans_of
from processor.errors import Failure, RunFailed
from processor.runs.history import settings_of
from processor.runs.plan import MPANS_A_SHARE, all_shares, make_plan
from processor.runs.sources import kept_usage
from processor.settlement.arrays import MpanKeys
from processor.settlement.charges.demand import reactive_of
from processor.settlement.charges.ledger import Ledger
from processor.settlement.charges.measure import measure
from processor.settlement.charges.prices import PriceList
from processor.settlement.charges.usage import Account, Remainder, usage_by_mpan
from processor.settlement.grouping import distinct, distinct_keys
from processor.settlement.readings import Readings
from processor.settlement.registration import Spells
from processor.settlement.settle import Market, settle
from processor.site import Site
from processor.state import finality
from processor.state.inputs import load_distributors, load_reactive, load_readings
from processor.state.registration import load_spells
from processor.state.tariffs import Tariffs
from processor.store import terms
from processor.store.database import Database
from processor.store.runs import Run

Choice = Callable[[Spells], MpanKeys]
"""Which of a share's MPANs are to be settled again."""


def measure_day(site: Site, query: Query, run: Run) -> Ledger:
    with site.reading() as db:
        try:
            return _Day(site, db, query, run).measured()
        except RunFailed as error:
            raise Failure(f"{run.settlement_date} needs its MPANs' own readings to be priced, but {error}") from None


@dataclass
class _Lot:
    """Some MPANs, with their active and reactive readings by UTC day."""

    spells: Spells
    active: dict[int, Readings]
    reactive: dict[int, Readings]

    def where(self, test: Callable[[MpanKeys], Mask]) -> "_Lot":
        def own(readings: dict[int, Readings]) -> dict[int, Readings]:
            return {day: each.take(test(each.key)) for day, each in readings.items()}

        return _Lot(self.spells.take(test(self.spells.key)), own(self.active), own(self.reactive))

    @staticmethod
    def join(lots: list["_Lot"]) -> "_Lot":
        def joined(parts: list[dict[int, Readings]]) -> dict[int, Readings]:
            return {day: Readings.join([part[day] for part in parts if len(part[day])]) for day in parts[0]}

        spells = Spells.join([lot.spells for lot in lots])
        return _Lot(spells, joined([lot.active for lot in lots]), joined([lot.reactive for lot in lots]))


class _Day:
    def __init__(self, site: Site, db: Database, query: Query, run: Run) -> None:
        self._data = site.data
        self._db = db
        self._query = query
        self._run = run
        self._view = finality.view_of(db, run)
        self._settings = settings_of(site, db, run)
        self._day = self._settings.settlement.lengths.day(run.settlement_date)
        tariffs = Tariffs(db)
        self._prices = PriceList(self._day, tariffs.schedules(self._day.date), tariffs.capacities(self._day.date))

    def measured(self) -> Ledger:
        query = self._query
        kept = [] if query.by == "mpan" or query.mpans else kept_usage(self._db, self._run)
        remainder = Remainder(kept) if kept else None
        if remainder:
            lots = self._lots_of_sites(remainder.usage.accounts)
        elif query.mpans:
            keys = keys_of(self._prices.with_their_sites(query.mpans))
            lots = self._lots([range(bucket, bucket + 1) for bucket in buckets_in(keys)], lambda _spells: keys)
        else:
            lots = self._lots(all_shares(self._db), None)

        ledger = Ledger()
        for lot in lots:
            settled = settle(self._market, lot.spells, lot.active)
            usage = usage_by_mpan(settled)
            own = measure(usage, self._prices, partial(reactive_of, settled, readings=lot.reactive))
            ledger.add(own if query.mpans else query.grouped(own))
            if remainder:
                remainder.subtract(usage)
        if remainder:
            ledger.add(measure(remainder.usage, self._prices))
        return ledger

    @cached_property
    def _market(self) -> Market:
        return make_plan(self._db, self._data, self._settings, self._run).job.market

    def _lots_of_sites(self, accounts: list[Account]) -> Iterator[_Lot]:
        """The MPANs that cannot be priced from their accounts' sums: those of EHV sites and site-specific tariffs."""
        by_site = {(each.distributor, each.tariff) for each in accounts if self._prices.terms(each).price.is_by_site}
        ehv = keys_of(self._prices.ehv_mpans)
        if not by_site and not len(ehv):
            return iter(())
        distributors = load_distributors(self._db, self._day.date, self._view)
        texts = terms.texts(self._db)

        def choose(spells: Spells) -> MpanKeys:
            cases, case_of = distinct(mpans_of(spells.key) // SHORT_CODE_UNIT, spells.tariff)
            tariffs = [(distributors.get(code, ""), plain_id(texts[tariff])) for code, tariff in cases]
            is_by_site = np.array([tariff in by_site for tariff in tariffs], bool)
            return distinct_keys(spells.key[is_by_site[case_of]], ehv)

        return self._lots(all_shares(self._db), choose)

    def _lots(self, shares: list[range], choose: Choice | None) -> Iterator[_Lot]:
        """Small shares are put together. A site's MPANs may be in several shares, so they all come last."""
        linked: Array = keys_of(self._prices.linked_mpans)
        waiting: list[_Lot] = []
        last: list[_Lot] = []
        for lot in filter(None, (self._read(buckets, choose) for buckets in shares)):
            if np.isin(lot.spells.key, linked).any():
                last.append(lot.where(lambda keys: np.isin(keys, linked)))
                lot = lot.where(lambda keys: ~np.isin(keys, linked))
            waiting.append(lot)
            if sum(len(each.spells) for each in waiting) > MPANS_A_SHARE // 2:
                yield _Lot.join(waiting)
                waiting = []
        yield from (_Lot.join(lots) for lots in (waiting, last) if any(len(lot.spells) for lot in lots))

    def _read(self, buckets: range, choose: Choice | None) -> _Lot | None:
        spells = load_spells(self._db, buckets, self._view)
        only = choose(spells) if choose else None
        if only is not None:
            spells = spells.take(np.isin(spells.key, only))
        if not len(spells):
            return None
        days = self._day.utc_days
        active = {day: load_readings(self._db, day, buckets, self._view, only) for day in days}
        return _Lot(spells, active, {day: load_reactive(self._db, day, buckets, only) for day in days})
