"""Seeded properties of the readers: what is written reads back, and damage is never worse than a refusal."""

import gzip
import json
from datetime import date, timedelta
from random import Random

import pytest

from flows.documents.context import Context, Limits
from flows.errors import Refused
from flows.messages.layouts.reports import compress, decompress
from flows.pipe import d0387
from flows.pipe.envelope import PipeFlow, user_flow
from flows.tabular.sheet import csv_chunks
from tests.support.cases import cases
from tests.support.files import bm_units, d0265, d0297, loss_factor, table, workbook, zipped
from tests.support.forms import xml
from tests.support.market import DAY, mpan
from tests.support.messages import load_shape, readings
from tests.support.reading import damaged, parts_of, rows_of, text_of
from tests.support.registration import register

ROWS = [f"{mpan(n)},2__CALFA001,{DAY}," for n in range(1, 6)]
TABLE = table("additional_bm_units", *ROWS)
MESSAGES = [register(), readings("1-3"), readings("4-6"), load_shape("1-3")]
SAMPLES = {
    "JSON": json.dumps(MESSAGES).encode(),
    "JSON lines": "\n".join(map(json.dumps, MESSAGES)).encode(),
    "XML": xml(*MESSAGES).encode(),
    "a D0265": loss_factor("1.100").encode(),
    "a D0297": d0297((mpan(1), "2__CALFA001", "20260101")).encode(),
    "a table": TABLE.encode(),
    "UTF-16": TABLE.encode("utf-16"),
    "standing data": bm_units("2__CALFA000", "2__CALFA001").encode(),
    "a zip": zipped({"a": TABLE}),
    "a gzip": gzip.compress(TABLE.encode(), mtime=0),
    "a workbook": workbook(A=[line.split(",") for line in TABLE.splitlines()]),
}


@cases("content", SAMPLES)
def test_random_damage_is_read_or_refused_in(content):
    random, refusals = Random(1), 0
    for _ in range(300):
        try:
            refusals += any(getattr(part, "faults", None) for part in parts_of(damaged(content, random)))
        except Refused as refusal:
            refusals += bool(str(refusal))
    assert refusals > 100


def test_a_site_accepts_or_quarantines_each_damaged_file_and_never_keeps_half_a_table(site):
    random = Random(2)
    for number, content in enumerate(list(SAMPLES.values()) * 20):
        site.drop(f"{number:03d}", damaged(content, random))
    files = json.loads(site.cli("ingest", "--json").stdout)
    assert (len(files), site.waiting()) == (20 * len(SAMPLES), [])
    assert len(site.quarantined()) == sum("refused" in file["outcome"] for file in files)
    for file in files:
        assert bool(file["reason"]) == ("refused" in file["outcome"]) and "could not be read" not in file["reason"]
        assert not (file["kind"] == "Additional BM Units" and file["reason"])


@pytest.mark.parametrize("seed", range(10))
def test_each_pipe_flow_table_and_report_reads_back_as_it_was_written(seed):
    random = Random(seed)
    days = [date(2026, 1, 1) + timedelta(random.randrange(365)) for _ in range(5)]
    rows = [(int(mpan(random.randrange(10**10))), f"2__CALFA00{n}", day, None) for n, day in enumerate(days)]
    assert rows_of(d0297(*((str(m), unit, f"{day:%Y%m%d}") for m, unit, day, _ in rows), summed=True)) == rows
    assert rows_of(b"".join(csv_chunks(["mpan", "bm_unit", "effective_from", "effective_to"], rows))) == rows

    factors = [random.randrange(900, 1300) for _ in range(46)]
    [part] = parts_of(d0265({("7", str(days[0])): {n: f"{each / 1000:.3f}" for n, each in enumerate(factors, 1)}}))
    assert list(memoryview(part.days["LOND", days[0]]["7"]).cast("i")) == factors

    def volumes():
        return [random.choice([None, random.randrange(-999, 999) * 100_000]) for _ in range(4)]

    periods = [d0387.Adjustment(124, 125, *volumes()) for _ in range(48)]
    mpans = [d0387.AdjustedMpan("ALFA", unit, number, "_C", "LOND", "199", periods) for number, unit, _, _ in rows]
    records = d0387.records(days[0], "SF", 1, "ALFA", mpans)
    flow = user_flow(d0387.FLOW, "1", ("G", "MDSA", "X", "ALFA"), 0, records, 1, "TR01")
    assert d0387.read(PipeFlow(text_of(flow), Context()))[1] == mpans

    assert decompress(compress({"factors": factors}), Limits()) == {"factors": factors}
