"""DuckDB doing the heart of the job: loading the readings, then defaulting and summing them by Supplier and period.

It checks nothing, archives nothing and writes no reports. Its reference tables are loaded outside the timing, and
its loss factors are made up, since only energy and counts are compared.
"""

import time
from pathlib import Path
from typing import NamedTuple

import duckdb

_REFERENCE = """
create table meters as
select c.M0.MPANCore::bigint as mpan, c.M0.GSPGroupID as gsp_group, b.B024.DUOSTariffID as tariff,
       b.B012.serviceProviderAppointmentRequestingSupplierMPID as supplier, b.B023.energyDirection = 'I' as is_import,
       concat(b.B026.marketSegmentIndicator, b.B023.connectionTypeIndicator, 'A', b.B023.energyDirection,
              if(b.B028.domesticPremiseIndicator, 'T', 'F'),
              if(b.B026.marketSegmentIndicator = 'S', c.M0.GSPGroupID, '')) as category
from (select payload.CommonBlock as c, payload.CustomBlock as b from read_json('{market}/registration-base-*'));

create table shapes as
select concat(g.marketSegmentIndicator, g.connectionTypeIndicator, g.measurementQuantityID,
              g.loadShapeDomesticPremiseIndicator, g.loadShapeGSPGroupID) as category,
       p.sp::timestamptz as ending, p.loadShapePeriodValue::decimal(12, 3) as kwh
from read_json('{market}/shapes-*'), unnest(payload.CustomBlock.B903List) as days(d),
     unnest(d.LSGSettlementPeriods) as groups(s), unnest(s.LSGroupSettlementPeriods) as periods(p),
     (select s.LSGroup as g);

create table losses as select distinct tariff, ending, 0.085 as share from meters join shapes using (category);
"""
_LOAD = """
create table readings as
select mpan, sent, period.sp::timestamptz as ending, period.v::decimal(12, 3) as kwh, period.q as flag
from (select mpan, sent, unnest(day.consumptionPeriods) as period
      from (select payload.CommonBlock.M0.MPANCore::bigint as mpan,
                   payload.CommonBlock.S1.senderTimestamp::timestamptz as sent,
                   unnest(payload.CustomBlock.B900.settlementDayConsumptionPeriods) as day
            from read_json('{market}/consumption-*')));
checkpoint;
"""
_SETTLE = """
select gsp_group, supplier, category, flag, ending, sum(kwh), sum(kwh * share), count(*)
from (select gsp_group, supplier, category, tariff, ending, flag,
             coalesce(newest.kwh, if(is_import, shapes.kwh, 0)) as kwh
      from meters join shapes using (category)
      left join (select mpan, ending, arg_max(kwh, sent) as kwh, arg_max(flag, sent) as flag
                 from readings group by mpan, ending) as newest using (mpan, ending))
join losses using (tariff, ending)
group by all
"""


class Baseline(NamedTuple):
    load_seconds: float
    run_seconds: float
    wh: int
    periods: int


def measure(market: Path, database: Path) -> Baseline:
    """The market is one GMT day, with no rejections and no changes of registration."""
    with duckdb.connect(database) as db:
        db.execute("set timezone = 'UTC'; set enable_progress_bar = false; set preserve_insertion_order = false")
        db.execute(_REFERENCE.format(market=market))
        started = time.perf_counter()
        db.execute(_LOAD.format(market=market))
        loaded = time.perf_counter()
        rows = db.execute(_SETTLE).fetchall()
        settled = time.perf_counter()
    database.unlink()
    return Baseline(loaded - started, settled - loaded, int(sum(r[5] for r in rows) * 1000), sum(r[7] for r in rows))
