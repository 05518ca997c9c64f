"""The array reader of consumption agrees with plain JSON decoding, on sound text and on damaged text."""

import json
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from random import Random

import pytest

from flows.messages.codecs import bulk
from flows.messages.codecs.header import faults_of
from flows.vocabulary import AMENDMENT_REASONS, ESTIMATION_REASONS, FLAGS
from processor.runs import plan
from tests.support.market import DAY, EVE, end_of, mpan
from tests.support.messages import block, consumption, reading, readings
from tests.support.reading import damaged, parts_of
from tests.support.registration import register
from tests.support.site import contents, mds


def messages(random):
    def period(number, day):
        end = end_of(number, day).replace("+00:00", random.choice(["+00:00", "+00:00", "Z", "-01:30"]))
        kwh = (
            f"{random.choice(['', '', '-'])}{random.randrange(10 ** random.randint(1, 9))}.{random.randrange(1000):03d}"
        )
        reasons = {
            "e": random.choice([None, *ESTIMATION_REASONS.all]),
            "arc": random.choice([None, *AMENDMENT_REASONS.all]),
        }
        return reading(end, kwh, random.choice(FLAGS.all), **reasons)

    def days():
        return [block([period(n, day) for n in range(random.randint(1, 6))], day=day) for day in (EVE, DAY)]

    return [consumption(*days()[: random.randint(1, 2)], mpan=mpan(number)) for number in range(4)]


def expected(decoded):
    return [
        (
            datetime.fromisoformat(period["sp"]).timestamp(),
            Decimal(period["v"]) * 1000,
            FLAGS.numbers[period["q"]],
            ESTIMATION_REASONS.numbers[period["e"]],
            AMENDMENT_REASONS.numbers[period["arc"]],
        )
        for message in decoded
        for day in message["payload"]["CustomBlock"]["B900"]["settlementDayConsumptionPeriods"]
        for period in day["consumptionPeriods"]
    ]


def rows(found):
    return list(zip(*(column.tolist() for column in found.periods.arrays()), strict=True))


@pytest.mark.parametrize("seed", range(10))
def test_whatever_it_accepts_is_sound_and_has_the_values_written(seed):
    random = Random(seed)
    text = json.dumps(sent := messages(random), separators=(",", ":")).encode()
    assert rows(bulk.read([text])) == expected(sent)
    for spoilt in (damaged(text, random) for _ in range(300)):
        if found := bulk.read([spoilt]):
            assert [faults_of(message) for message in json.loads(spoilt)] == [[]] * len(found.envelopes)
            assert len(rows(found)) == len(wanted := expected(json.loads(spoilt)))
            assert [row[1:] for row in rows(found)] == [row[1:] for row in wanted]


def test_a_message_has_one_fingerprint_however_it_is_spelt():
    sent = messages(Random(1))
    spellings = [{"separators": (",", ":")}, {"indent": 2}, {"sort_keys": True}]
    marks = [parts_of(json.dumps(sent, **style))[0].envelopes.high.tolist() for style in spellings]
    assert marks[0] == marks[1] == marks[2] and len(set(marks[0])) == len(sent)


def test_a_crowd_of_small_files_is_answered_file_by_file(site, tmp_path):
    site.send(register())
    for number in range(96):
        sent = [readings(number // 2 + 1, "-1.000" if number == 70 else "1.000")] * (1 + (number == 5))
        site.drop(f"{number:03d}", "nonsense\n" if number == 40 else sent)
    files = json.loads(site.cli("ingest", "--json").stdout)
    odd = {f["file"]: (f["accepted"], f["repeated"], f["rejected_periods"]) for f in files if f["kind"] == "IF-021"}
    assert {name: counts for name, counts in odd.items() if counts != (1, 0, 0)} == {"005": (1, 1, 0), "070": (1, 0, 1)}
    assert (len(odd), site.run().by("mwh", ccc=108)) == (95, {"0.001000": "1-48"})
    assert site.cli("check").status == 0


def test_results_do_not_depend_on_the_number_of_workers_or_shares(site, tmp_path, monkeypatch):
    other = type(site).init(tmp_path / "other")
    for each, workers, share in ((site, 1, 10**6), (other, 3, 40)):
        monkeypatch.setattr(plan, "MPANS_A_SHARE", share)
        each.configure("machine", "workers", workers)
        mds("generate", each.inbox, "--date", DAY, "--mpans", 400, "--per-file", 50, "--disconnected", 0.1)
        each.settle()
    assert contents(site.outbox) == contents(other.outbox)


def test_help_imports_neither_numpy_nor_lxml():
    command = [sys.executable, "-X", "importtime", "-m", "processor", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported and "numpy" not in imported and "lxml" not in imported
