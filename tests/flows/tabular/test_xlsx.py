"""Workbooks, as another library reads them."""

import io
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from flows.tabular.xlsx import Sheet, TooLarge, write_workbook


def written(*values):
    out = io.BytesIO()
    write_workbook(out, [Sheet("first", ["a"], []), Sheet("R&D", ["value"], [[value] for value in values])])
    return [cell for [cell] in openpyxl.load_workbook(out)["R&D"].iter_rows(min_row=2)]


def test_text_stays_text_whatever_it_looks_like():
    texts = ["1200000000002", "007", "=1+1", "@SUM(A1)", "1E5", "2026-01-02", " <a & b> ", "bell\x07", "Môr\nglas"]
    assert [(cell.data_type, unescape(cell.value)) for cell in written(*texts)] == [("s", text) for text in texts]


def test_an_amount_shows_all_its_places_and_is_text_if_excel_would_round_it():
    cells = written(Decimal("1.0"), Decimal("1.000"), Decimal("-0.000001"), Decimal("1234567890.123456"))
    assert [(cell.value, cell.number_format) for cell in cells] == [
        (1, "0.0"),
        (1, "0.000"),
        (-0.000001, "0.000000"),
        ("1234567890.123456", "@"),
    ]


@pytest.mark.parametrize("rows", [[[1], [2], [3]], [["x" * 32_768]]], ids=["rows", "characters"])
def test_nothing_is_written_of_what_excel_would_cut(rows, monkeypatch):
    monkeypatch.setattr("flows.tabular.xlsx.MOST_ROWS", 2)
    out = io.BytesIO()
    with pytest.raises(TooLarge, match="Excel"):
        write_workbook(out, [Sheet("long", ["value"], rows)])
    assert out.getvalue() == b""
