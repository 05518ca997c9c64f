"""Exporting a run's tables and its MPANs."""

import csv
from decimal import Decimal

import pytest
from pyarrow import parquet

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
    assert ",".join(rows[0].values()) == f"{DAY},SF,1,{MPAN},1,_C,ALFA,2__CALFA000,A,108,1.234,109,-0.030850"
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
    assert settled.cli("export", "1", "consumption").stdout == published.read_text()
    assert {row["bm_unit"] for row in exported(settled, "1", "consumption", "--supplier", "BRAV")} == {"2__ABRAV000"}


def test_an_old_run_is_exported_as_it_saw_things(settled):
    settled.settle(readings(kwh="9.000", sent=LATER))
    assert [exported(settled, run, "mpans", "--mpan", MPAN)[0]["kwh"] for run in ("1", "latest")] == ["1.234", "9.000"]


@pytest.mark.parametrize("table", TABLES)
def test_parquet_holds_what_csv_does(settled, tmp_path, table):
    assert settled.cli("export", "1", table, "-o", tmp_path / "out.parquet").status == 0
    rows = parquet.read_table(tmp_path / "out.parquet").to_pylist()
    assert [{key: str(value) for key, value in row.items()} for row in rows] == exported(settled, "1", table)
    assert all(isinstance(row[key], Decimal) for row in rows for key in row if key.endswith("wh"))


def test_an_unknown_run_is_named_and_leaves_no_file(settled, tmp_path):
    result = settled.cli("export", "7", "mpans", "-o", tmp_path / "out.csv")
    assert (result.status, list(tmp_path.iterdir())) == (1, [])
    assert "there is no run '7'" in result.stderr
