"""Readers of what a site publishes."""

import base64
import csv
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

from tests.support.market import periods_by_key, utc_period

_WHOLE_NUMBERS = {"run_number", "ccc", "period", "mpan_count"}


@dataclass
class Message:
    """One recipient's copy of a published message."""

    recipient: str
    common: dict
    custom: dict

    @property
    def mpan(self):
        return self.common["M0"]["MPANCore"]

    @property
    def event(self):
        return self.common["S0"]["eventCode"]

    @property
    def text(self):
        return self.common["S1"]["subText"]


class Answer(Message):
    """An IF-014."""

    @property
    def response(self):
        return self.common["R0"]["responseCode"]

    @property
    def codes(self):
        return sorted(text[:7] for text in self.common["R0"]["responseMessages"])

    @property
    def blocks(self):
        return self.custom["B900"]["settlementDayConsumptionPeriods"]

    @property
    def readings(self):
        return [reading for block in self.blocks for reading in block["consumptionPeriods"]]

    @property
    def ends(self):
        return sorted(reading["sp"] for reading in self.readings)


class Notice(Message):
    """An IF-013."""

    @property
    def kind(self):
        return "de-energised" if self.text.startswith("Consumption on de-energised MPAN") else "default"

    @property
    def periods(self):
        """{(class, UTC day, kWh, shape flag): periods of that UTC day}"""
        return periods_by_key(self._periods())

    def _periods(self):
        for entry in self.custom["B920List"]:
            ccc = entry["MQID"]["consumptionComponentClassID"]
            for block in entry["settlementDayConsumptionPeriods"]:
                heading = block["settlementDay"]
                for period in block["defaultedConsumptionPeriods"]:
                    end = period["settlementPeriodEffectiveToDateTime"]
                    day, number = utc_period(end, heading["periodDuration"])
                    assert heading["settlementDayDate"] == f"{day}T00:00:00+00:00"
                    assert end.endswith("+00:00")
                    yield (ccc, day, period["defaultedSPConsumption"], period["defaultLoadShapeFlag"]), number


def unpacked(custom):
    return json.loads(zlib.decompress(base64.b64decode(custom["P03"]["compressedReport"])))


def read_messages(paths, kind=Message):
    return [
        kind(path.parent.name, item["payload"]["CommonBlock"], item["payload"]["CustomBlock"])
        for path in paths
        for item in json.loads(path.read_text())
    ]


@dataclass
class Run:
    """The files of one run."""

    outbox: Path
    day: str
    run_type: str
    number: int

    def files(self, name="*", recipient="*"):
        stem = f"{recipient}/{name}_{self.day}_{self.run_type}_{self.number}"
        return sorted(self.outbox.glob(f"{stem}[!0-9]*"))

    def table(self, name, recipient):
        """The rows of a CSV file, with none if it was not written."""
        return [
            {column: int(cell) if column in _WHOLE_NUMBERS else cell for column, cell in row.items()}
            for path in self.files(name, recipient)
            for row in csv.DictReader(path.read_text().splitlines(keepends=True))
        ]

    def by(self, *columns, **where):
        """The periods in which the consumption table holds each value of some columns.

        `by("mwh", ccc=108)` might be {"0.001000": "1-20", "0.002000": "21-48"}.
        """
        rows = [row for row in self.table("consumption", "VAS") if where.items() <= row.items()]
        keys = ((tuple(row[column] for column in columns), row["period"]) for row in rows)
        return periods_by_key({(key if len(key) > 1 else key[0], period) for key, period in keys})

    def exceptions(self, but=("unknown-tariff", "no-loss-factor")):
        """The kind and MPAN of each run exception. Most tests load no tariffs or factors, and do not ask about them."""
        return [(row["kind"], row["mpan"]) for row in self.table("exceptions", "OPS") if row["kind"] not in but]

    def rows(self, name, recipient="VAS"):
        """A CSV file's rows as tuples, without the columns that name the run."""
        return [tuple(row.values())[3:] for row in self.table(name, recipient)]

    def reports(self, name, recipient):
        return [unpacked(message.custom) for message in read_messages(self.files(name, recipient))]

    def notices(self, recipient="*"):
        return read_messages(self.files("IF-013", recipient), Notice)

    def d0387(self, supplier):
        """The records of a Supplier's D0387."""
        [path] = self.files("D0387", supplier)
        return path.read_text().splitlines()

    def adjustments(self, supplier):
        """A Supplier's D0387 as {(BM Unit, 78M record, first 80M, second 80M): periods}, without the tags."""
        pairs, records = [], iter(self.d0387(supplier))
        for record in records:
            tag, fields = record[:3], record[4:-1]
            if tag == "BMU":
                unit = fields
            elif tag == "78M":
                meter = fields
            elif tag == "79M":
                volumes = [next(records).removeprefix("80M|")[:-1] for _ in range(2)]
                pairs.append(((unit, meter, *volumes), int(fields)))
        return periods_by_key(pairs)
