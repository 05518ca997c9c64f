"""A run, and the ways of looking into it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from flows.vocabulary import GSP_GROUPS
from mds._boundary import as_choice, as_code, as_count, as_mpan, as_several, call, with_decimals
from mds._errors import Error
from mds._summary import Suppliers, as_suppliers, default_rows, unit_rows
from processor.analysis import export
from processor.analysis.differences import Wanted, compare
from processor.analysis.mpan import explain_mpan
from processor.runs.drift import drift
from processor.runs.history import Chosen, find_run
from processor.site import Site
from processor.store import runs
from processor.workers import Workers


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a Settlement Day, from `Site.run` or `Site.runs`. Its results never change."""

    number: int
    settlement_date: date
    run_type: str
    status: str
    """"complete", "failed" or "withdrawn". A failed run has no results."""
    started: datetime
    mpans: int
    exceptions: int
    detail: str
    """Why it failed or was withdrawn."""
    _config: Path = field(repr=False)

    def table(
        self,
        name: str,
        *,
        mpan: str | int | Iterable[str | int] | None = None,
        supplier: str | Iterable[str] | None = None,
        gsp_group: str | Iterable[str] | None = None,
    ) -> pa.Table:
        """A table that `mds export` writes, with its amounts as decimals. Each filter takes one value or several."""
        with call():
            as_choice(name, export.TABLES, "table")
            groups = as_several(gsp_group, "gsp_group")
            filters = export.Filters(
                mpan=tuple(map(as_mpan, as_several(mpan, "mpan"))),
                supplier=as_suppliers(supplier),
                gsp_group=tuple(as_choice(each, GSP_GROUPS.all, "GSP Group") for each in groups),
            )
            site, run = self._open()
            if name == export.MPANS:
                _warn_of_drift(site, run)
            return pa.Table.from_batches(export.batches(site, run, name, filters), export.schema_of(name))

    def summary(self, *, supplier: Suppliers = None) -> list[dict[str, Any]]:
        """A row for each BM Unit, with the keys of `mds summary --json` and amounts as decimals."""
        with call():
            site, run = self._open()
            return unit_rows(site, Chosen([run], []), supplier)

    def defaulted(self, *, supplier: Suppliers = None) -> list[dict[str, Any]]:
        """A row for each MPAN that took a default, with the keys of `mds summary --defaulted --json`."""
        with call():
            site, run = self._open()
            return default_rows(site, Chosen([run], []), supplier)

    def explain(self, mpan: str | int) -> dict[str, Any]:
        """An MPAN's day, period by period, with the keys of `mds explain --json` and amounts as decimals."""
        with call():
            site, run = self._open()
            _warn_of_drift(site, run)
            return dict(with_decimals(explain_mpan(site, run, as_mpan(mpan))))

    def diff(
        self,
        after: "Run",
        *,
        bm_unit: str | None = None,
        ccc: int | None = None,
        limit: int | None = None,
        supplier: Suppliers = None,
    ) -> dict[str, Any]:
        """What moved from this run to another of its day, with the keys of `mds diff --json` and amounts as decimals.

        `limit` keeps only that many of the largest movements of single MPANs. None or 0 keeps all.
        """
        with call():
            if not isinstance(after, Run) or after._config.resolve() != self._config.resolve():
                raise Error(f"{after!r} is not a Run of the same site")
            unit = None if bm_unit is None else as_code(bm_unit, "BM Unit")
            wanted = Wanted(unit, as_count(ccc, "ccc"), as_count(limit, "limit") or None, as_suppliers(supplier))
            site, old = self._open()
            _, new = after._open()
            _warn_of_drift(site, old, new)
            with Workers(site.config.machine.workers) as workers:
                found = compare(site, old, new, wanted, workers)
            facts = {"before": old.number, "after": new.number, "classes": [*found.classes()]}
            moves = {"mpans": [*found.mpans()], "causes": found.by_cause(), "allocated": found.allocated}
            return dict(with_decimals(facts | moves))

    def _open(self) -> tuple[Site, runs.Run]:
        site = Site.open(self._config)
        with site.reading() as db:
            return site, find_run(db, str(self.number), self.settlement_date)


def _warn_of_drift(site: Site, *worked_out: runs.Run) -> None:
    with Workers(site.config.machine.workers) as workers:
        for warning in filter(None, (drift(site, run, workers) for run in worked_out)):
            warnings.warn(warning, stacklevel=3)


def public_run(run: runs.Run, config: Path) -> Run:
    return Run(
        number=run.number,
        settlement_date=run.settlement_date,
        run_type=run.run_type,
        status=run.state,
        started=datetime.fromtimestamp(run.started, UTC),
        mpans=run.mpans,
        exceptions=run.exceptions,
        detail=run.withdrawal_reason or run.detail,
        _config=config,
    )
