"""Each table's header and an example row, to start a file from."""

from flows.tabular.tables import TABLES
from flows.tabular.xlsx import Sheet

READINGS_COLUMNS = ("mpan", "period_end", "kwh", "quantity", "flag")

_MPAN = "1200000000002"
_EXAMPLES = {
    "bm_unit": "2__CMRCY001",
    "ccc": "108",
    "component": "C",
    "connection_type": "W",
    "direction": "I",
    "dispute": "DA1234",
    "distributor": "LOND",
    "domestic": "T",
    "duos_tariff": "1",
    "effective_from": "2026-12-01",
    "effective_to": "",
    "energised": "T",
    "export_consent": "T",
    "export_factor": "0.98",
    "export_mpan": "1200000000011",
    "facility": "Battersea battery",
    "flag": "A",
    "flags": "A",
    "from_date": "2026-12-01",
    "gsp_group": "_C",
    "import_consent": "T",
    "import_factor": "1.02",
    "import_mpan": _MPAN,
    "kind": "secondary",
    "kva": "150",
    "kwh": "0.250",
    "llf_id": "1",
    "mpan": _MPAN,
    "mwh": "0.125",
    "period": "1",
    "period_end": "2026-12-09T00:30:00Z",
    "quantity": "AI",
    "run_date": "2026-12-15",
    "run_type": "II",
    "segment": "S",
    "settlement_date": "2026-12-09",
    "site": "",
    "supplier": "MRCY",
    "take_mwh": "1545.2218",
    "to_date": "2026-12-09",
    "weight": "1.0",
}
"""By heading, so that the examples of different tables fit one another."""

HEADERS = {"readings": READINGS_COLUMNS} | {name: tuple(table.columns) for name, table in TABLES.items()}


def template(name: str) -> Sheet:
    return Sheet(name, HEADERS[name], [[_EXAMPLES[heading] for heading in HEADERS[name]]])
