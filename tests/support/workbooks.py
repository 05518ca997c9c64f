"""A small charging workbook, laid out as the published ones are."""

import io

from openpyxl import Workbook

from flows.mpan import check_digit

WEEKDAYS = "Monday to Friday \n(Including Bank Holidays)\n"
WEEKENDS = "Saturday and Sunday\nAll Year"
NIGHT = "00:00 - 07:00\n23:00 - 24:00"
SHOULDERS = "07:00 - 16:00\n19:00 - 23:00"
PEAK = "16:00 - 19:00"
WORKS, SECOND_FEED, TURBINE = (int(f"12000000090{n}{check_digit(f'12000000090{n}')}") for n in (1, 2, 3))

_TARIFF_HEADINGS = [
    "Tariff name",
    "Open LLFCs",
    "PCs",
    "Red/black unit charge\np/kWh",
    "Amber/yellow unit charge\np/kWh",
    "Green unit charge\np/kWh",
    "Fixed charge p/MPAN/day",
    "Capacity charge p/kVA/day",
    "Exceeded capacity charge\np/kVA/day",
    "Reactive power charge\np/kVArh",
    "Closed LLFCs",
]
_SITE_RATES = [
    "Super Red\nunit charge\n(p/kWh)",
    "fixed charge\n(p/day)",
    "capacity charge\n(p/kVA/day)",
    "exceeded capacity charge\n(p/kVA/day)",
]
_SITE_NAMES = ["LLFC", "Import MPANs/MSIDs", "LLFC", "Export MPANs/MSIDs", "Name"]
_SITE_HEADINGS = [*_SITE_NAMES, *(f"{side}\n{rate}" for side in ("Import", "Export") for rate in _SITE_RATES)]

_SHEETS = {
    "Overview": [
        [None, "Company and Licence name", "Year", "Effective From", "Status"],
        [None, "Thames Wires", "2026/27", "1 April 2026", "Final"],
    ],
    "Annex 1 LV, HV and UMS charges": [
        ["Thames Wires - Effective from 1 April 2026 - Final LV and HV charges"],
        [
            *("Time periods", "Red Time Band", "Amber Time Band", "Green Time Band"),
            *(None, "Black Time Band", "Yellow Time Band", "Green Time Band"),
        ],
        [f"{WEEKDAYS}All Year", PEAK, SHOULDERS, NIGHT, f"{WEEKDAYS}Nov to Feb Inclusive", PEAK, SHOULDERS, NIGHT],
        [WEEKENDS, None, None, "00:00 - 24:00", f"{WEEKDAYS}Mar to Oct Inclusive", None, "07:00 - 23:00", NIGHT],
        ["Notes", "All the above times are in UK Clock time", None, None, WEEKENDS, None, None, "00:00 - 24:00"],
        [],
        _TARIFF_HEADINGS,
        ["Domestic Aggregated", 1, "0, 1, 2", 10.5, 0.5, 0, 4, None, None, None, "902"],
        ["LV Site Specific", "71, N01", 0, 4.4, 0.2, 0.02, 2.35, 7.2, 7.3, 0.5],
        ["Unmetered Supplies", "350-352", 0, 30, 2, 1],
        ["LV Generation Aggregated", "LST", 0, -7, -0.5, -0.05],
    ],
    "Annex 2 Designated EHV charges": [
        ["Time periods", "Super Red Time Band"],
        [f"{WEEKDAYS}November to February Inclusive", PEAK],
        [],
        _SITE_HEADINGS,
        [816, f"{WORKS};{SECOND_FEED}", 716, TURBINE, "Works", 0.2, 1000, 2, 2, -0.2, "-", 0.05, 0.05],
        [816, "MSID: 5538", None, "TBC", "Railway", 0.1, 900, 1, 1],
    ],
    "Annex 6 New or Amended EHV": [
        ["Effective from date", *_SITE_HEADINGS],
        ["01/10/2026", 816, f"{WORKS},{SECOND_FEED}", None, None, "Works", 0.2, 1500, 2, 2],
        [],
        ["Effective from date", *_SITE_NAMES, "Import\nLLF\nperiod 1", "Import\nLLF\nperiod 2"],
        ["01/11/2026", 816, WORKS, None, None, "Works", 1.01, 1.02],
    ],
}


def workbook(changes=None):
    """The changes are by a sheet's place and a cell: `{"1 D8": 11}` is Annex 1's D8, and 0 is the Overview."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in _SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for place, value in (changes or {}).items():
        number, cell = place.split()
        book.worksheets["0126".index(number)][cell] = value
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
