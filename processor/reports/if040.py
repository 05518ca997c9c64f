"""IF-040: each MPAN's Annual Consumption (§15)."""

import re
from collections.abc import Iterator

from flows.amounts import KWH_PATTERN, format_kwh
from flows.messages.layouts.common import CommonWithMpan, MeteringPoint
from flows.messages.layouts.if040 import B059, IF_040, AnnualBlock
from flows.messages.records.facts import NO_DIP_ID, Party
from flows.mpan import SHORT_CODE_UNIT, format_mpan
from flows.periods import DAY, format_timestamp, utc_day
from flows.revision import Revision
from flows.vocabulary import GSP_GROUPS
from processor.buckets import mpans_of
from processor.exchange.journal import AnnualEntry
from processor.outbound.message_files import Signature
from processor.settlement.by_mpan.annual import Year
from processor.settlement.exceptions import Exceptions, Kind
from processor.state.inputs import load_distributors
from processor.state.view import View
from processor.store import load_shapes, terms
from processor.store.database import Database

_CAN_BE_CARRIED = re.compile(KWH_PATTERN)


def messages(
    db: Database, year: Year, entry: AnnualEntry, view: View, signature: Signature, exceptions: Exceptions
) -> Iterator[tuple[list[str], bytes]]:
    """Each message, after its recipients: the Supplier, the Data Service and the distributor."""
    day = utc_day(entry.effective_date)
    texts = terms.texts(db)
    distributors = load_distributors(db, entry.effective_date, view)
    spells = year.spells
    columns = (mpans_of(spells.key), spells.supplier, spells.data_service, spells.distributor_dip_id, spells.gsp_group)
    details = list(zip(*(column.tolist() for column in columns), strict=True))
    for row, wh, quality in year.consumption(load_shapes.annual_totals(db, day, view.sight), exceptions):
        mpan, supplier, service, distributor, group = details[row]
        kwh = format_kwh(wh)
        if not _CAN_BE_CARRIED.fullmatch(kwh) and view.revision > Revision.FIRST:
            detail = f"IF-040 cannot carry its Annual Consumption of {kwh} kWh, so none is sent"
            exceptions.add(Kind.ANNUAL_TOO_LARGE, detail, mpan)
            continue
        common = CommonWithMpan(
            S0=IF_040.header(),
            S1=signature.sender(IF_040, f"{entry.serial}A{format_mpan(mpan)}"),
            M0=MeteringPoint(format_mpan(mpan), texts[distributor] or NO_DIP_ID, GSP_GROUPS.texts[group]),
        )
        network = distributors.get(mpan // SHORT_CODE_UNIT, texts[distributor])
        recipients = dict.fromkeys([Party.of(texts[supplier]).mpid, Party.of(texts[service]).mpid, network])
        custom = AnnualBlock(B059(kwh, format_timestamp(day * DAY), quality))
        yield [name for name in recipients if name], signature.encode(common, custom)
