"""Charging workbooks: the published ones, and others as distributors might lay them out or spoil them."""

import doctest
import io
import re
from contextlib import ExitStack
from datetime import date, datetime, time
from decimal import Decimal
from itertools import groupby

import pytest
from openpyxl.styles import Font

from flows.charges import columns, times
from flows.documents import grid
from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.import_options import ImportOptions
from flows.documents.text import Text
from flows.errors import Refused
from flows.intake import kinds
from tests.support.paths import SHARED
from tests.support.reading import rows_of
from tests.support.workbooks import SECOND_FEED, TURBINE, WEEKDAYS, WORKS, saved, workbook

PUBLISHED = SHARED / "data" / "charges"
WINTER, SUMMER, SATURDAY = date(2026, 12, 9), date(2026, 7, 1), date(2026, 12, 12)
CLOCK = [time(n // 2, n % 2 * 30) for n in range(48)]


def read(book, distributor="LOND", **options):
    content = book if isinstance(book, bytes) else saved(book)
    context = Context(options=ImportOptions(distributor=distributor, **options))
    with ExitStack() as stack:
        [document] = documents(Document("rates.xlsx", lambda: io.BytesIO(content)), len(content), context, stack)
        [part] = kinds.read(Text(document), context)
    return part.schedule, "\n".join(context.notes.lines())


def bands(tariff, day):
    """Each band in turn, with its number of half hours."""
    return [(band, len(list(run))) for band, run in groupby(tariff.bands.at(day, CLOCK))]


def amounts(tariff):
    named = {name: getattr(tariff, name) for name in ("fixed", "capacity", "exceeded", "reactive")}
    return {name: str(rate.pence) for name, rate in (dict(tariff.units) | named).items() if rate}


def meaning(schedule):
    """All that a bill depends on, without the cells that it came from."""
    tariffs = schedule.tariffs | {mpan: site.tariff for mpan, site in schedule.sites_on(WINTER).items()}
    prices = {
        key: (amounts(tariff), [bands(tariff, day) for day in (WINTER, SUMMER, SATURDAY)])
        for key, tariff in tariffs.items()
    }
    return schedule.effective_from, schedule.effective_to, prices


@pytest.fixture(scope="module")
def plain():
    return read(workbook())[0]


@pytest.mark.parametrize("module", [columns, times, grid])
def test_the_examples_in_the_code(module):
    assert doctest.testmod(module).failed == 0


def test_tariffs_are_by_id_with_the_cell_of_each_rate(plain):
    assert (plain.gsp_group, plain.effective_from, plain.effective_to) == ("_C", date(2026, 4, 1), date(2027, 3, 31))
    assert set(plain.tariffs) == {"1", "902", "71", "N01", "350", "351", "352", "LST"}
    assert amounts(plain.tariffs["902"]) == {"red": "10.5", "amber": "0.5", "green": "0", "fixed": "4"}
    rate = plain.tariffs["N01"].exceeded
    assert (rate.pence, rate.file, rate.sheet[:7], rate.cell) == (Decimal("7.3"), "rates.xlsx", "Annex 1", "I9")
    assert [key for key, tariff in plain.tariffs.items() if tariff.is_export] == ["LST"]


def test_only_unmetered_supplies_take_the_second_table_of_bands(plain):
    metered, unmetered = plain.tariffs["1"], plain.tariffs["351"]
    assert bands(metered, SUMMER) == [("green", 14), ("amber", 18), ("red", 6), ("amber", 8), ("green", 2)]
    assert bands(metered, SATURDAY) == [("green", 48)]
    assert bands(unmetered, WINTER) == [("green", 14), ("yellow", 18), ("black", 6), ("yellow", 8), ("green", 2)]
    assert bands(unmetered, SUMMER) == [("green", 14), ("yellow", 32), ("green", 2)]


def test_annex_6_replaces_a_site_from_its_date_and_its_loss_factors_are_not_rates(plain):
    before, after = plain.sites_on(date(2026, 9, 30)), plain.sites_on(WINTER)
    assert before[WORKS].mpans == (WORKS, SECOND_FEED)
    assert [sites[WORKS].tariff.fixed.pence for sites in (before, after)] == [1000, 1500]
    assert amounts(after[TURBINE].tariff) == {"super-red": "-0.2", "capacity": "0.05", "exceeded": "0.05"}
    assert bands(after[WORKS].tariff, WINTER) == [(None, 32), ("super-red", 6), (None, 10)]
    assert bands(after[WORKS].tariff, SUMMER) == [(None, 48)]


def shifted(book):
    for sheet in book:
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1, 2)


def columns_swapped(book):
    book.worksheets[1].move_range("D7:D11", cols=9)
    book.worksheets[1].move_range("A7:A11", cols=3)
    book.worksheets[2].move_range("G4:G6", cols=9)


def bands_below_the_tariffs(book):
    book.worksheets[1].move_range("A2:H5", rows=12)


def bands_one_above_the_other(book):
    sheet = book.worksheets[1]
    sheet.insert_rows(6, 5)
    sheet.move_range("E2:H5", rows=4, cols=-4)


def a_row_for_each_band_under_merged_days(book):
    sheet = book.worksheets[1]
    sheet.move_range("A7:K11", rows=2)
    sheet.move_range("A4:D5", rows=2)
    sheet.move_range("C3", rows=1)
    sheet.move_range("D3", rows=2)
    sheet.merge_cells("A3:A5")


def a_note_among_the_tariffs(book):
    book.worksheets[1].insert_rows(10)
    book.worksheets[1]["A10"], book.worksheets[1]["B10"] = "Note", "These ids are under review"


def no_overview(book):
    book.remove(book["Overview"])


def shouted_and_reordered(book):
    for sheet in book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            cell.value = f" {cell.value.upper()}\xa0"
        sheet.title = sheet.title[:7].upper() + "_"
    book.move_sheet(book.worksheets[1], 2)


def a_sheet_for_each_group(book):
    book.worksheets[1].title = "Annex 1 charges_C"
    other = book.copy_worksheet(book.worksheets[1])
    other.title, other["D8"] = "Annex 1 charges_A", 99


@pytest.mark.parametrize(
    "change",
    [
        shifted,
        columns_swapped,
        bands_below_the_tariffs,
        bands_one_above_the_other,
        a_row_for_each_band_under_merged_days,
        a_note_among_the_tariffs,
        no_overview,
        shouted_and_reordered,
        a_sheet_for_each_group,
    ],
)
def test_another_layout_means_the_same(change, plain):
    book = workbook()
    change(book)
    assert meaning(read(book)[0]) == meaning(plain)


@pytest.mark.parametrize(
    "changes",
    [
        {"0 D2": datetime(2026, 4, 1), "6 A2": datetime(2026, 10, 1)},  # noqa: DTZ001
        {"1 B7": "Open LLFC / DUoS Tariff Id", "1 K7": "Closed DUoS Tariff IDs", "1 I7": "Excess capacity (p/kVA/day)"},
        {"1 A3": "Weekdays", "1 A4": "Sat & Sun, April to March", "1 E3": "Mon-Fri: Jan, Feb, November and December"},
        {"1 B3": "16.00 \u2013 19.00", "1 C3": "0700-1600 and 19:00 to 23:00", "1 D3": "23:00 - 07:00", "1 B4": "-"},
        {"1 B8": "001", "1 B9": "71_x000D_\nN01 ", "1 B10": "350;351 - 352,"},
        {"1 D8": "10.5", "1 H8": 0, "1 J8": "-", "1 D11": "(7)", "1 E9": 0.3 - 0.1},
        {"2 D5": f"MSID 1234, {TURBINE}", "6 C2": f"{WORKS}_x000D_\n{SECOND_FEED}", "2 E5": "Glossop Import"},
    ],
)
def test_another_spelling_means_the_same(changes, plain):
    assert meaning(read(workbook(changes))[0]) == meaning(plain)


def test_some_dates_may_be_moved_from_one_season_to_the_other():
    christmas = "22nd Dec to 4th Jan inclusive"
    seasons = {
        "1 E3": f"{WEEKDAYS}Nov to Feb (excluding {christmas})",
        "1 E4": f"Weekdays Mar to Oct (plus {christmas})",
    }
    tariff = read(workbook(seasons))[0].tariffs["350"]
    days = [date(2026, 12, 21), date(2026, 12, 22), date(2027, 1, 4), date(2027, 1, 5)]
    assert [tariff.bands.at(day, [time(17)])[0] for day in days] == ["black", "yellow", "yellow", "black"]


@pytest.mark.parametrize(
    ("place", "value", "cell", "cause"),
    [
        ("1 B3", "16:00 - 18:30", "B3", "18:30 to 19:00 on a Monday in January is in no band: look here or in cell C3"),
        ("1 B3", None, "C3", "16:00 to 19:00 on a Monday in January is in no band: look here or in cell B3"),
        ("1 B3", "15:30 - 19:00", "C3", "15:30 to 16:00 on a Monday in January is given twice: here and in cell B3"),
        ("1 E4", f"{WEEKDAYS}March to September", "F2", "00:00 to 24:00 on a Monday in October in no band"),
        ("1 A4", "Saturday", "B2", "on a Sunday in January in no band"),
        ("1 B3", "16:15 - 19:00", "B3", "16:15 is not a time on the hour or the half hour"),
        ("1 B3", "teatime", "B3", "not a list of times"),
        ("1 A3", "Monday to Friday (Excluding Bank Holidays)", "A3", "holidays"),
        ("1 E3", "Monday to Friday, winter", "E3", "'winter' is not understood"),
        ("1 B5", "All times are GMT", "B5", "only UK clock time"),
        ("1 D8", "ten", "D8", "'ten' is not a rate"),
        ("1 D8", "10,500", "D8", "not a rate"),
        ("1 G9", "#REF!", "G9", "not a rate"),
        ("1 G9", "=1+1", "G9", "formula with no saved value"),
        ("1 B9", "71, 902", "B9", "the id 902 has two tariffs: here and in cell K8"),
        ("1 B9", "see note", "B9", "not a list of ids"),
        ("1 B10", "352-350", "B10", "not a list of ids"),
        ("1 A10", None, "A10", "no name"),
        ("1 G7", "Fixed charge £/MPAN/month", "G7", "only p/mpan/day is read"),
        ("1 J7", None, "A7", "none for the reactive power charge"),
        ("1 C7", "Fixed charge", "G7", "a second heading"),
        ("0 D2", "Spring", "D2", "not a date"),
        ("2 G5", "POA", "G5", "not a rate"),
        ("2 B2", "evenings", "B2", "not a list of times"),
        ("6 A2", "soon", "A2", "not a date"),
    ],
)
def test_a_fault_is_refused_by_sheet_and_cell(place, value, cell, cause):
    sheet = "Overview" if place[0] == "0" else f"Annex {place[0]}"
    with pytest.raises(Refused, match=f"^sheet '{sheet}[^']*', cell {cell}: .*{re.escape(cause)}"):
        read(workbook({place: value}))


def test_all_the_faults_are_told_at_once():
    with pytest.raises(Refused) as refusal:
        read(workbook({"1 B3": "x", "1 D8": "y", "2 G5": "z"}))
    assert re.findall(r"cell (\w+)", str(refusal.value)) == ["B3", "D8", "G5"]


@pytest.mark.parametrize(
    ("changes", "unpriced", "note"),
    [
        ({"1 D11": None, "1 E11": None, "1 F11": None}, {"LST"}, "has no rate"),
        ({"1 D8": None}, set(), "cell D8: 'Domestic Aggregated' has no red rate"),
        ({"1 B11": "TBC"}, {"LST"}, "yet to be given"),
        ({"2 D5": TURBINE + 1}, {TURBINE}, "check digit"),
        ({"2 D6": TURBINE, "2 K6": 5}, {TURBINE}, "has other rates"),
        ({"2 B2": "[Start] - [End]"}, {WORKS, SECOND_FEED, TURBINE}, "no super-red times"),
        ({"0 E2": "Indicative"}, set(), "'Indicative' and not Final"),
        ({"1 L7": "Levy p/kWh"}, set(), "no charge that mds knows"),
    ],
)
def test_what_is_in_doubt_is_noted_and_has_no_price(changes, unpriced, note, plain):
    schedule, notes = read(workbook(changes))
    assert meaning(plain)[2].keys() ^ meaning(schedule)[2].keys() == unpriced
    assert note in notes


def test_a_struck_out_site_holds_only_until_it_is_replaced():
    book = workbook()
    for cell in book.worksheets[2][5]:
        cell.font = Font(strike=True)
    schedule, notes = read(book)
    assert set(schedule.sites_on(SUMMER)) == {WORKS, SECOND_FEED}
    assert "cell D5: it is struck out" in notes


def test_whose_it_is_and_where_are_never_guessed():
    with pytest.raises(Refused, match="give --distributor"):
        read(workbook(), None)
    with pytest.raises(Refused, match="give --gsp-group"):
        read(workbook(), "ETCL")
    assert read(workbook(), "ETCL", gsp_group="_A")[0].gsp_group == "_A"
    assert read(workbook({"0 B2": "Nook Networks _H"}), "ETCL")[0].gsp_group == "_H"
    assert "MPANs of LOND, and not of MIDE" in read(workbook(), "MIDE")[1]


def test_a_table_in_a_sheet_called_annex_1_is_still_a_table():
    book = workbook()
    for sheet in book.worksheets:
        book.remove(sheet)
    sheet = book.create_sheet("Annex 1")
    sheet.append(["MPAN", "Effective from", "kVA"])
    sheet.append([WORKS, "01/04/2026", 150.5])
    assert rows_of(saved(book)) == [(WORKS, date(2026, 4, 1), 150_500, None)]


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published workbooks are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "group", "domestic", "red", "red_half_hours", "mpan", "fixed"),
    [
        ("lond-2027", "_C", "902", "12.197", 12, 1200061171333, "73260.99"),
        ("mide-2026", "_E", "D01", "11.064", 6, 1470001841876, "1062.84"),
        ("sout-2026", "_H", "105", "14.017", 6, 2000050928900, "439.73"),
        ("spow-2026", "_N", "100", "13.091", 6, 1800060450524, "225.86225413146144"),
        ("etcl-2026-gsp-c", "_C", "421", "10.892", 12, None, None),
    ],
)
def test_a_published_workbook(name, group, domestic, red, red_half_hours, mpan, fixed):
    """The figures are as the cells show them."""
    schedule, _ = read((PUBLISHED / f"{name}.xlsx").read_bytes(), name[:4].upper())
    tariff = schedule.tariffs[domestic]
    assert (schedule.gsp_group, amounts(tariff)["red"]) == (group, red)
    assert tariff.bands.at(WINTER, CLOCK).count("red") == red_half_hours
    site = schedule.sites_on(schedule.effective_from).get(mpan)
    assert (site and amounts(site.tariff)["fixed"]) == fixed
