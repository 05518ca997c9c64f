"""Builders of the files that are not messages: loss factors, standing data and tables."""

import csv
import io
import zipfile

from openpyxl import Workbook

from tests.support.market import DAY, expand

TABLE_HEADERS = {
    "additional_bm_units": "mpan,bm_unit,effective_from,effective_to",
    "msid_pairs": "import_mpan,export_mpan,import_consent,export_consent,effective_from,effective_to",
    "delivered_volumes": "import_mpan,settlement_date,period,kind,mwh",
    "llf_ids": "distributor,duos_tariff,llf_id,effective_from",
    "storage": "mpan,facility,effective_from,effective_to",
    "correction_factors": "gsp_group,settlement_date,period,import_factor,export_factor",
    "scaling_weights": "ccc,weight,effective_from",
    "disputes": "dispute,mpan,from_date,to_date",
    "calendar": "settlement_date,run_type,run_date",
    "classes": "ccc,segment,quantity,component,connection_type,flags,effective_from",
}


def table(name, *rows):
    """A table with its header. Each row is a line of CSV."""
    return _lines([TABLE_HEADERS[name], *rows])


def checksum(records):
    """The XOR of the records' big-endian 4-byte words."""
    total = 0
    for record in map(str.encode, records):
        for start in range(0, len(record), 4):
            total ^= int.from_bytes(record[start : start + 4].ljust(4, b"\0"))
    return total


def d0265(factors, *, distributor="LOND", created="20251201120000", header="long", summed_header=None):
    """Line Loss Factors, from {(LLF id, Settlement Day): {"1-48": "1.050"}}.

    The checksum covers the header in the form `summed_header`, which is by default the form written.
    """
    route = f"D0265001|R|{distributor}|G|CAPG|{created}"
    headers = {"long": f"ZHD||{route}||||OPER", "short": f"ZHD|{route}"}
    body, last_id = [f"DIS|{distributor}"], None
    for (llf_id, day), spans in sorted(factors.items()):
        if llf_id != last_id:
            body.append(f"LLF|{llf_id}")
            last_id = llf_id
        body.append(f"SDT|{day.replace('-', '')}")
        body += [f"SPL|{period}|{factor}" for periods, factor in spans.items() for period in expand(periods)]
    trailer = f"ZPT|{len(body) + 2}|{checksum([headers[summed_header or header], *body])}"
    return _lines([headers[header], *body, trailer])


def loss_factor(factor, llf_id="101", *, day=DAY, periods="1-48", **options):
    """A D0265 with one factor for one id and day."""
    return d0265({(llf_id, day): {periods: factor}}, **options)


def bm_units(*units):
    """ISD entity 61. Each unit belongs to the GSP Group and Supplier that its id names."""
    header = (
        "GSP Group ID,Market Participant (Supplier) ID,Market Participant Role Code,"
        "Effective From Date {MPR},BM Unit ID,Effective From Settlement Date {BMU ID},"
        "Effective To Settlement Date {BMU ID}"
    )
    rows = [f"{unit[2:4]},{unit[4:8]},X,2015-01-01,{unit},2020-01-01," for unit in units]
    return _lines(["ISDEntity61,BMUnitforSupplierinGSPGroup,1,F", header, *rows])


def distributors(role="R", **short_codes):
    """MDD's Market Participant Role, from MPID="short code"."""
    header = [
        "Market Participant ID",
        "Market Participant Role Code",
        "Effective From Date (MPR)",
        "Effective To Date (MPR)",
        *(f"Address {line}" for line in range(1, 10)),
        "Post Code",
        "Distributor Short Code",
    ]
    rows = [[mpid, role, "01/04/2015", "", "1 High Street,", *[""] * 9, code] for mpid, code in short_codes.items()]
    return _quoted([header, *rows])


def loss_factor_classes(indicators, distributor="LOND"):
    """MDD's Line Loss Factor Class, from {tariff: its site-specific indicator}."""
    header = [
        "Market Participant ID",
        "Market Participant Role Code",
        "Effective From Date (MPR)",
        "Line Loss Factor Class ID",
        "Effective From Settlement Date (LLFC)",
        "Line Loss Factor Class Description",
        "MS Specific LLF Class Indicator",
        "Effective To Settlement Date (LLFC)",
    ]
    rows = [
        [distributor, "R", "01/04/2015", tariff, "01/04/2015", f"Tariff {tariff}", indicator, ""]
        for tariff, indicator in indicators.items()
    ]
    return _quoted([header, *rows])


def zipped(members):
    """A zip archive of {name: text}."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def _lines(lines):
    return "".join(f"{line}\n" for line in lines)


def _quoted(rows):
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def d0297(*instructions, summed=False):
    """Each instruction is (MPAN, BM Unit, YYYYMMDD)."""
    header = "ZHV|0000000001|D0297001|X|ALFA|C|MDSA|20260101120000||||OPER|"
    body = ["44C|1|", *(f"45C|{number}|{'|'.join(fields)}|" for number, fields in enumerate(instructions, 1))]
    total = checksum([header, *body]) if summed else ""
    return _lines([header, *body, f"ZPT|0000000001|{len(body)}|{total}|1|20260101120000|"])


def workbook(**sheets):
    """An .xlsx, from title=rows."""
    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()
