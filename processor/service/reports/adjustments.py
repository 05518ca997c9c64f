"""D0387: each Supplier's volume adjustments."""

from collections.abc import Iterable

from flows.pipe import d0387
from flows.pipe.d0387 import AdjustedMpan
from flows.pipe.envelope import user_flow
from processor.config import Identity
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, Parcel
from processor.store.runs import Run


def write(parcel: Parcel, stem: str, run: Run, site: Identity, mpans: Iterable[AdjustedMpan]) -> None:
    suppliers: dict[str, list[AdjustedMpan]] = {}
    for mpan in mpans:
        suppliers.setdefault(mpan.supplier, []).append(mpan)
    for serial, supplier in enumerate(sorted(suppliers), 1):
        records = d0387.records(run.settlement_date, run.run_type, run.number, supplier, suppliers[supplier])
        file_id, test_flag = f"{run.number:07d}{serial:03d}", "OPER" if site.production else "TR01"
        flow = user_flow(d0387.FLOW, file_id, ("G", site.mpid, "X", supplier), run.started, records, 1, test_flag)
        parcel.add(OUTBOX, recipient_folder(supplier), f"{stem}.uff").write([flow])
