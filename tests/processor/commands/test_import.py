"""`mds import` and `mds template`. London's 1 July runs from 23:00 UTC on 30 June."""

import csv
import io
import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
from pyarrow import csv as arrow_csv
from pyarrow import parquet

import mds as api
from flows.tabular.templates import HEADERS
from tests.support.site import contents, mds

HOME = "1200000000002"
JULY = date(2026, 7, 1)
HEADINGS = ",".join(f"{period // 2:02}:{period % 2 * 30:02}" for period in range(48))


def portal_file(folder, first=JULY, kwh="0.5", name="portal.csv"):
    """Two days, in a zone that it does not state."""
    rows = [f"{HOME},{first + timedelta(days)},{','.join([kwh] * 48)}\n" for days in range(2)]
    path = folder / name
    path.write_text(f"MPAN,Date,{HEADINGS}\n{''.join(rows)}")
    return path


def imported(site, *arguments):
    result = site.cli("import", *arguments)
    assert result.status == 0, result.output
    return result.stdout


def settled_kwh(site, day):
    site.run(day)
    rows = csv.DictReader(io.StringIO(site.cli("export", "latest", "consumption").stdout))
    return sum(Decimal(row["mwh"]) for row in rows) * 1000


def assert_replays(site):
    result = site.cli("check")
    assert result.status == 0, result.output


def test_the_want_of_an_option_is_named_and_leaves_no_trace(site, tmp_path):
    result = site.cli("import", portal_file(tmp_path))
    assert result.status == 1
    assert "--zone" in result.output
    assert site.quarantined() == {}
    assert not list(site.root.glob("archive/*/*.zst"))


def test_a_supplier_registers_what_is_unknown_and_says_what_it_assumed(site, tmp_path):
    said = imported(site, portal_file(tmp_path), "--zone", "london", "--supplier", "MRCY")
    assert f"registered MPAN {HOME} to MRCY from 2026-07-01, as Smart, connection type W, import, domestic" in said
    assert "repeated" in imported(site, portal_file(tmp_path), "--zone", "london", "--supplier", "MRCY")
    june = portal_file(tmp_path, date(2026, 6, 1), "0.25", "june.csv")
    assert "from 2026-06-01" in imported(site, june, "--zone", "london", "--supplier", "MRCY")
    assert settled_kwh(site, JULY) == 24
    assert settled_kwh(site, date(2026, 6, 1)) == 12
    assert_replays(site)


def test_a_file_imported_with_the_wrong_options_can_be_put_right(site, tmp_path):
    file = portal_file(tmp_path)
    imported(site, file, "--zone", "utc", "--supplier", "OOPS")
    said = imported(site, file, "--zone", "london", "--supplier", "MRCY")
    entry = said.partition("mds withdraw ")[2].split()[0]
    assert site.cli("withdraw", entry, "--reason", "wrong options").status == 0
    assert settled_kwh(site, JULY) == 24
    assert "OOPS" not in site.cli("export", "latest", "consumption").stdout
    assert site.cli("withdraw", int(entry) + 1, "--reason", "not ours").status == 0
    assert "ECS1009" in imported(site, file, "--zone", "london")
    assert_replays(site)


def test_a_folder_has_settings_in_place_of_options(site, tmp_path):
    site.drop("portal/daily.csv", portal_file(tmp_path).read_text())
    assert site.ingest().status == 1
    assert "set zone under [imports.portal]" in site.quarantined()["daily.csv"]
    site.configure("imports.portal", "zone", "london")
    site.configure("imports.portal", "supplier", "MRCY")
    assert site.cli("quarantine", "retry", "--all").status == 0
    assert settled_kwh(site, JULY) == 24
    site.configure("imports.portal", "zone", "utc")
    assert_replays(site)


def test_a_retry_remembers_the_options(site, tmp_path):
    assert site.cli("import", portal_file(tmp_path, kwh="0.5x"), "--zone", "london", "--supplier", "MRCY").status == 1
    portal_file(site.quarantine)
    assert site.cli("quarantine", "retry", "--all").status == 0
    assert settled_kwh(site, JULY) == 24


def test_the_readings_table_is_written_without_a_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert mds("import", portal_file(tmp_path), "--zone", "london", "--output", "out.csv").status == 0
    header, first, *others = (tmp_path / "out.csv").read_text().splitlines()
    assert header == "mpan,period_end,kwh,quantity,flag"
    assert first == f"{HOME},2026-06-30T23:30:00+00:00,0.500,,A"
    assert len(others) == 95
    assert mds("import", "portal.csv", "--zone", "london", "--output", "portal.csv").status == 2
    assert set(contents(tmp_path)) == {"portal.csv", "out.csv"}


@pytest.mark.parametrize("options", ["--mpan 1200000000003", "--supplier TOOLONG", "--segment A"])
def test_a_bad_option_is_wrong_usage(site, tmp_path, options):
    assert site.cli("import", portal_file(tmp_path), *options.split()).status == 2


def test_python_takes_the_same_options(site, tmp_path):
    [receipt] = api.Site(site.root).import_files(portal_file(tmp_path), zone="london", supplier="MRCY").receipts
    assert (receipt.outcome, receipt.rejected_periods) == ("accepted", 0)
    with pytest.raises(api.Error, match="zone"):
        api.Site(site.root).import_files(portal_file(tmp_path), zone="paris")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_every_template_is_taken(site, tmp_path, suffix):
    for name in HEADERS:
        path = tmp_path / f"{name}.csv"
        assert mds("template", name, "--output", path).status == 0
        parquet.write_table(arrow_csv.read_csv(path), path.with_suffix(".parquet"))
    result = site.cli("ingest", *tmp_path.glob(f"*.{suffix}"), "--json")
    receipts = json.loads(result.stdout)
    assert [(each["reason"], each["accepted"], each["rejected_periods"]) for each in receipts] == [("", 1, 0)] * len(
        HEADERS
    )
    assert len({each["kind"] for each in receipts}) == len(HEADERS)
