"""A site, and what can be done to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

from flows.documents.import_options import options_from
from flows.vocabulary import RUN_TYPES
from mds._boundary import AnyPath, as_choice, as_code, as_day, as_path, call
from mds._charges import as_query, priced
from mds._errors import Error, Refused, RunFailed
from mds._receipts import Ingested, Receipt
from mds._run import Run, public_run
from mds._summary import Suppliers, unit_rows
from processor import site as service
from processor.arguments import days_from, describe_days
from processor.commands.ingest import ingest
from processor.commands.run import run_day, run_days
from processor.ingest import files as intake
from processor.readiness.assessment import EVERY
from processor.readiness.checks import check
from processor.runs.history import latest_runs
from processor.store import runs

_MOST_LISTED = 5


class Site:
    """A site on disk. Nothing is held open between calls, and any thread may make them."""

    def __init__(self, path: AnyPath) -> None:
        """Open the site in a folder, or the one that a settings file describes."""
        with call():
            given = as_path(path)
            self._config = given if given.is_file() else given / "config.toml"
            self._open()

    @classmethod
    def create(cls, path: AnyPath) -> Self:
        """Make a site in a folder, as `mds init` does. One that is there already is kept as it is, and opened."""
        with call():
            return cls(service.make_site(as_path(path)))

    @property
    def path(self) -> Path:
        """The folder that holds its settings."""
        return self._config.parent

    def __repr__(self) -> str:
        return f"<Site {self.path}>"

    def ingest(self, *files: AnyPath) -> Ingested:
        """Take copies of some files, or with none everything in the inbox.

        Raises Refused, once all else is stored, if anything was refused or could not be read. Rejected periods and
        repeated deliveries are ordinary business, and are counted in the result.
        """
        return self._ingest(files, None)

    def import_files(self, *files: AnyPath, **options: str | int | bool) -> Ingested:
        """Ingest tables of readings with the options of `mds import`, such as `zone="utc"` and `supplier="MRCY"`."""
        if not files:
            raise Refused("name at least one file to import")
        return self._ingest(files, options)

    def _ingest(self, files: Sequence[AnyPath], options: Mapping[str, object] | None) -> Ingested:
        warnings: list[str] = []

        def listen(level: str, event: str, details: Mapping[str, object]) -> None:
            if level != "info" and event != "file":  # A file's faults are on its receipt.
                warnings.append(f"{event}: {', '.join(f'{key} {value}' for key, value in details.items())}")

        with call(listen):
            site = self._open()
            said = None if options is None else options_from(options)
            result = ingest(site, [as_path(file) for file in files], options=said)
            ingested = Ingested(receipts=tuple(_receipts(site, result)), warnings=tuple(warnings))
            _raise_if_refused(ingested)
            return ingested

    def ready(
        self, day: str | date | None = None, run_type: str | None = None, supplier: str | None = None
    ) -> list[dict[str, Any]]:
        """What a day's next run would lack, or with no day each of the runs that are next. Nothing is published."""
        with call():
            checked = check(
                self._open(),
                None if day is None else as_day(day),
                None if run_type is None else as_choice(run_type, RUN_TYPES.all, "run type"),
                EVERY if supplier is None else as_code(supplier, "Supplier"),
            )
            return [each.summary() for each in checked]

    def run(self, day: str | date, run_type: str = "II") -> Run:
        """Settle a Settlement Day, and publish the results. Raises RunFailed if it cannot be settled."""
        with call():
            outcome = run_day(self._open(), as_day(day), as_choice(run_type, RUN_TYPES.all, "run type"))
            if outcome.has_failed:
                raise RunFailed(_failure(outcome.run))
            return public_run(outcome.run, self._config)

    def run_range(self, first: str | date, last: str | date, run_type: str = "II") -> list[Run]:
        """Settle each day from the first to the last. Raises RunFailed, once all are tried, if any failed."""
        with call():
            days = _days(first, last)
            made: list[runs.Run] = []
            kind = as_choice(run_type, RUN_TYPES.all, "run type")
            run_days(self._open(), days, kind, lambda outcome: made.append(outcome.run))
            failed = [run for run in made if run.status == runs.FAILED]
            if failed:
                which = describe_days(run.settlement_date for run in failed)
                raise RunFailed(f"{len(failed):,} of {len(days):,} days failed ({which}): {_failure(failed[0])}")
            return [public_run(run, self._config) for run in made]

    def runs(self, day: str | date | None = None) -> list[Run]:
        """Every run, or those of one Settlement Day, oldest first. Failed ones are included."""
        with call(), self._open().reading() as db:
            return [public_run(run, self._config) for run in runs.all_runs(db, None if day is None else as_day(day))]

    def summary(
        self, first: str | date, last: str | date, *, supplier: Suppliers = None, by_day: bool = False
    ) -> list[dict[str, Any]]:
        """As `Run.summary`, added up over the latest run of each day from the first to the last."""
        with call():
            site = self._open()
            with site.reading() as db:
                chosen = latest_runs(db, _days(first, last))
            return unit_rows(site, chosen, supplier, by_day)

    def charges(
        self,
        first: str | date,
        last: str | date,
        *,
        by: str = "tariff",
        by_day: bool = False,
        supplier: Suppliers = None,
        distributor: str | Iterable[str] | None = None,
        mpan: str | int | Iterable[str | int] | None = None,
    ) -> dict[str, Any]:
        """The DUoS charges of each day's latest run, with the keys of `mds charges --json` and amounts as decimals.

        What has no price is in no total: it is listed under "unpriced", with a warning.
        """
        with call():
            return priced(self._open(), _days(first, last), as_query(by, by_day, supplier, distributor, mpan))

    def _open(self) -> service.Site:
        """The settings are read at each call, as by each command. Stale ones would be journalled as a change."""
        return service.Site.open(self._config)


def _days(first: str | date, last: str | date) -> list[date]:
    try:
        return days_from(as_day(first), as_day(last))
    except ValueError as error:
        raise Error(str(error)) from None


def _failure(run: runs.Run) -> str:
    return f"run {run.number} ({run.settlement_date} {run.run_type}) failed, and published nothing: {run.detail}"


def _receipts(site: service.Site, result: intake.Ingested) -> Iterator[Receipt]:
    for receipt in result.receipts:
        summary: dict[str, Any] = receipt.summary()
        yield Receipt(
            file=summary["file"],
            outcome=summary["outcome"],
            kind=summary["kind"],
            accepted=summary["accepted"],
            repeated=summary["repeated"],
            refused=summary["refused"],
            rejected_periods=summary["rejected_periods"],
            passed_over=receipt.passed_over,
            reasons=tuple(receipt.faults),
            notes=tuple(receipt.notes),
            quarantined=tuple(site.quarantine / name for name in receipt.quarantined),
        )
    for file, why in result.left.items():
        yield Receipt(file=file.place, outcome="left", reasons=(why,))


def _raise_if_refused(ingested: Ingested) -> None:
    faulty = [receipt for receipt in ingested.receipts if receipt.reasons]
    if not faulty:
        return
    lines = [f"{each.file} was {each.outcome}: {each.reasons[0].splitlines()[0]}" for each in faulty[:_MOST_LISTED]]
    if len(faulty) > _MOST_LISTED:
        lines.append(f"and {len(faulty) - _MOST_LISTED:,} more files")
    error = Refused("\n".join(lines))
    error.ingested = ingested
    raise error
