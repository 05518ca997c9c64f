"""Exporting a run's tables and its MPANs."""

import csv
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pytest
from pyarrow import parquet

from flows.periods import SettlementDay
from flows.tabular.tables import ComponentClass
from processor.analysis.labels import of_class, of_periods
from processor.cli.export import TABLES
from tests.support.cases import cases
from tests.support.files import loss_factor
from tests.support.market import DAY, LATER, MPAN, OTHER_MPAN
from tests.support.messages import load_shape, readings
from tests.support.registration import register


@pytest.fixture
def settled(site):
    other = register(OTHER_MPAN, supplier="BRAV", gsp_group="_A")
    site.settle(register(), other, readings("1-47", "1.234"), load_shape(), loss_factor("0.975"))
    return site


def exported(site, *arguments):
    result = site.cli("export", *arguments)
    assert result.status == 0, result.output
    return list(csv.DictReader(result.stdout.splitlines()))


def test_each_mpans_volume_and_exact_losses_are_listed_by_period(settled):
    rows = exported(settled, "1", "mpans", "--mpan", MPAN)
    assert [row["period"] for row in rows] == [str(n) for n in range(1, 49)]
    figures = f"{DAY},SF,1,{MPAN},1,_C,ALFA,2__CALFA000,A,108,1.234,109,-0.030850"
    assert ",".join(rows[0].values()) == f"{figures},import,actual,00:00,{DAY}T00:00:00+00:00"
    assert [rows[-1][column] for column in ("quality", "starts")] == ["defaulted", "23:30"]
    assert [rows[-1][column] for column in ("flag", "kwh", "losses_kwh")] == ["E8", "0.200", "-0.005000"]


@cases(
    "options, mpans",
    {
        "no filter": ([], {MPAN, OTHER_MPAN}),
        "a Supplier": (["--supplier", "BRAV"], {OTHER_MPAN}),
        "a GSP Group": (["--gsp-group", "_C"], {MPAN}),
        "two that exclude each other": (["--gsp-group", "_C", "--supplier", "BRAV"], set()),
    },
)
def test_the_mpans_exported_with(settled, options, mpans):
    assert {row["mpan"] for row in exported(settled, "latest", "mpans", *options)} == mpans


def test_a_table_is_exported_as_it_was_published_and_can_be_filtered(settled):
    [published] = settled.outbox.glob("VAS/consumption_*")
    lines = [line.rsplit(",", 5) for line in settled.cli("export", "1", "consumption").stdout.splitlines()]
    assert [line[0] for line in lines] == published.read_text().splitlines()
    assert lines[0][1:] == ["direction", "component", "quality", "starts", "starts_utc"]
    assert {(line[0].split(",")[5], *line[1:4]) for line in lines[1:]} == {
        ("108", "import", "consumption", "actual"),
        ("109", "import", "losses", "actual"),
        ("114", "import", "consumption", "estimated"),
        ("117", "import", "losses", "estimated"),
    }
    assert {row["bm_unit"] for row in exported(settled, "1", "consumption", "--supplier", "BRAV")} == {"2__ABRAV000"}


def test_an_old_run_is_exported_as_it_saw_things(settled):
    settled.settle(readings(kwh="9.000", sent=LATER))
    assert [exported(settled, run, "mpans", "--mpan", MPAN)[0]["kwh"] for run in ("1", "latest")] == ["1.234", "9.000"]


def test_every_form_holds_what_csv_does(settled, tmp_path):
    for table in TABLES:
        expected = exported(settled, "1", table)
        for name in ("out.parquet", "out.XLSX"):
            assert settled.cli("export", "1", table, "-o", tmp_path / name).status == 0
        rows = parquet.read_table(tmp_path / "out.parquet").to_pylist()
        assert all(isinstance(row[key], Decimal) for row in rows for key in row if key.endswith("wh"))
        for found in (rows, settled.json("export", "1", table)):
            assert [{key: str(value) for key, value in row.items()} for row in found] == expected
        _, *cells = openpyxl.load_workbook(tmp_path / "out.XLSX")[table].values
        assert cells == [tuple(map(as_in_excel, row.values())) for row in rows]


def as_in_excel(value):
    if isinstance(value, date):
        return datetime.combine(value, time())
    return float(value) if isinstance(value, Decimal) else None if value == "" else value


def test_a_table_too_long_for_excel_is_refused_and_the_old_file_kept(settled, tmp_path, monkeypatch):
    path = tmp_path / "out.xlsx"
    monkeypatch.setattr("flows.tabular.xlsx.MOST_ROWS", 48)
    assert settled.cli("export", "1", "mpans", "--mpan", MPAN, "-o", path).status == 0
    fitted = path.read_bytes()
    result = settled.cli("export", "1", "mpans", "-o", path)
    assert (result.status, list(tmp_path.iterdir()), path.read_bytes()) == (1, [path], fitted)
    assert "more than the 48 rows that Excel holds" in result.stderr


def test_an_unknown_suffix_is_refused_unless_the_format_is_given(settled, tmp_path):
    result = settled.cli("export", "1", "duos", "-o", tmp_path / "out.xls")
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert ".xlsx" in result.stderr
    assert settled.cli("export", "1", "duos", "-o", tmp_path / "out.txt", "--format", "csv").status == 0
    assert (tmp_path / "out.txt").read_text().startswith("settlement_date,")


def test_the_hour_that_comes_twice_is_told_apart_by_utc():
    assert of_periods(SettlementDay(date(2026, 10, 25)))[2:5:2] == [
        ("01:00", "2026-10-25T00:00:00+00:00"),
        ("01:00", "2026-10-25T01:00:00+00:00"),
    ]


def test_a_loaded_class_that_takes_actuals_and_estimates_is_mixed():
    assert of_class(ComponentClass(200, "S", "AE", "L", "W", "A E2", DAY)) == ("export", "losses", "mixed")


def test_an_unknown_run_is_named_and_leaves_no_file(settled, tmp_path):
    result = settled.cli("export", "7", "mpans", "-o", tmp_path / "out.csv")
    assert (result.status, list(tmp_path.iterdir())) == (1, [])
    assert "there is no run '7'" in result.stderr
