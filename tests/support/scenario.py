"""Turns a scenario's given files into what a site receives, and what it publishes into the expected form."""

import csv
import tomllib
from datetime import date

from tests.support import files, registration
from tests.support.market import expand, periods_by_key, utc_period
from tests.support.messages import block, consumption, load_shape, series


class Scenario:
    def __init__(self, folder):
        self.folder = folder
        self.settings = tomllib.loads((folder / "scenario.toml").read_text())
        self.minutes = self.settings.get("period_minutes", 30)

    def play(self, site):
        day = self.settings["day"].isoformat()
        if self.minutes != 30:
            change = {"from": date.fromisoformat(day), "minutes": self.minutes}
            site.configure("settlement", "period_lengths", [change])
        site.send(*self._standing_data(), *self._registration(), *self._load_shapes(), *self._readings())
        return site.run(day, self.settings["run_type"])

    def expected(self):
        """Each output as {its other cells: periods}. An output with no file is expected to be empty."""
        unknown = {path.stem for path in self.folder.glob("expected/*")} - OUTPUTS.keys()
        assert not unknown, "no output has this name"
        return {name: periods_by_key(self._expected(name)) for name in OUTPUTS}

    def _expected(self, name):
        for row in self._rows(f"expected/{name}"):
            periods = expand(row.pop("periods", None) or row.pop("utc_periods", None) or 0)
            yield from ((",".join(row.values()), period) for period in periods)

    def _rows(self, name):
        path = self.folder / f"{name}.csv"
        return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []

    def _standing_data(self):
        yield files.bm_units(*(row["bm_unit"] for row in self._rows("given/bm-units")))
        if rows := self._rows("given/distributors"):
            yield files.distributors(**{row["mpid"]: row["short_code"] for row in rows})
        factors = {}
        for row in self._rows("given/loss-factors"):
            listed = factors.setdefault(row["distributor"], {})
            listed.setdefault((row["llf_id"], row["settlement_date"]), {})[row["periods"]] = row["factor"]
        for distributor, listed in factors.items():
            yield files.d0265(listed, distributor=distributor)
        for path in sorted(self.folder.glob("given/tables/*")):
            yield path.read_text()

    def _registration(self):
        for row in self._rows("given/mpans"):
            yield registration.register(**row | {"domestic": row["domestic"] == "T"})
        for row in self._rows("given/changes"):
            yield _CHANGES[row["change"]](*row["to"].split(), since=row["from"], mpan=row["mpan"])

    def _load_shapes(self):
        for row in self._rows("given/load-shapes"):
            category = {key: row[key] or None for key in ("segment", "connection", "gsp_group", "domestic")}
            values = row["utc_periods"], row["kwh"], row["shape_flag"]
            yield load_shape(*values, day=row["utc_day"], minutes=self.minutes, **category)

    def _readings(self):
        """One IF-021 for each MPAN, with a block for each UTC day."""
        for meter in self._rows("given/mpans"):
            days = {}
            for row in self._rows("given/readings"):
                if row["mpan"] == meter["mpan"]:
                    values = row["utc_periods"], row["kwh"], row["flag"]
                    day = row["utc_day"]
                    days.setdefault(day, []).extend(series(*values, day=day, minutes=self.minutes))
            if blocks := [block(values, day=day, minutes=self.minutes) for day, values in days.items()]:
                quantity = {"I": "AI", "E": "AE"}[meter["direction"]]
                yield consumption(*blocks, mpan=meter["mpan"], quantity=quantity)


def published(site, run):
    """What the site published, in the form of `Scenario.expected`."""
    return {
        name: periods_by_key((",".join(map(str, cells)), period) for cells, period in read(site, run))
        for name, read in OUTPUTS.items()
    }


def _change_segment(segment, connection, **options):
    return registration.change_segment(segment, connection=connection, **options)


def _consumption(site, run):
    for row in run.table("consumption", "VAS"):
        yield [row[name] for name in ("gsp_group", "bm_unit", "ccc", "mwh", "mpan_count")], row["period"]


def _notices(site, run):
    for notice in run.notices():
        for key, periods in notice.periods.items():
            yield from (([notice.recipient, notice.mpan, notice.kind, *key], n) for n in expand(periods))


def _answers(site, run):
    for answer in site.answers():
        codes = " ".join(answer.codes) if answer.response == "R" else ""
        for entry in answer.blocks:
            for reading in entry["consumptionPeriods"]:
                day, period = utc_period(reading["sp"], entry["settlementDay"]["periodDuration"])
                yield [answer.recipient, answer.mpan, answer.response, codes, day], period


def _adjustments(site, run):
    for supplier in (path.parent.name for path in run.files("D0387")):
        for (unit, meter, volumes, losses), periods in run.adjustments(supplier).items():
            ccc, secondary, absvd, *unused = volumes.split("|")
            losses_ccc, *also_unused, secondary_losses, absvd_losses = losses.split("|")
            assert unused == also_unused == ["", ""]
            cells = [supplier, unit, *meter.split("|"), ccc, secondary, absvd]
            yield from (([*cells, losses_ccc, secondary_losses, absvd_losses], n) for n in expand(periods))


def _exceptions(site, run):
    return ((exception, 0) for exception in run.exceptions())


_CHANGES = {
    "supplier": registration.change_supplier,
    "energisation": registration.change_energisation,
    "segment": _change_segment,
    "disconnection": registration.disconnect,
}

# A reader for each file under expected/. It yields a row's cells and its period, or 0 if it has none.
OUTPUTS = {
    "consumption": _consumption,
    "if-013": _notices,
    "if-014": _answers,
    "d0387": _adjustments,
    "exceptions": _exceptions,
}
