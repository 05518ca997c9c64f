"""One MPAN's day in one run, period by period (§16)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flows.amounts import format_kwh, format_scaled
from flows.columns import Array
from flows.messages.records.facts import Party
from flows.mpan import format_mpan
from flows.periods import format_timestamp
from flows.pipe.d0387 import Adjustment
from flows.vocabulary import CONNECTIONS, ENERGISATIONS, FLAGS, GSP_GROUPS, QUANTITIES, SEGMENTS, SHAPE_FLAGS
from processor.analysis import narrative, withdrawn
from processor.analysis.correction import RunCorrection
from processor.analysis.sent_values import USED, sent_for
from processor.buckets import buckets_of, keys_of
from processor.errors import Failure
from processor.runs.history import plan_again
from processor.runs.plan import Job, Plan, Share, settle_share
from processor.settlement.by_mpan.delivered_volumes import adjustments
from processor.settlement.by_mpan.mpan_days import MpanDay, mpan_days, rows_in_force
from processor.settlement.exceptions import Exceptions
from processor.settlement.registration import Spells, periods_covered
from processor.settlement.settle import Settled
from processor.settlement.totals.profile import SOURCES, source_of
from processor.site import Site
from processor.state import quarantined
from processor.state.registration import load_spells
from processor.store.runs import Run

Facts = dict[str, Any]
_UNSETTLED = ("kwh", "flag", "source", "ccc", "bm_unit", "default", "llf_id", "loss_factor", "losses_ccc", "losses_kwh")


def explain_mpan(site: Site, run: Run, mpan: int) -> Facts:
    plan = plan_again(site, run)
    job = plan.job
    key = keys_of([mpan])
    with site.reading() as db:
        spells = load_spells(db, _bucket(key), job.view)
        spells = spells.take(spells.key == key)
        sent = sent_for(db, job, key, int(spells.quantity.max(initial=0)))
        withdrawals = withdrawn.bearing_on(db, run)
        correction = RunCorrection(db, run)
        held = quarantined.for_mpan(site, db, mpan, run.settlement_date)
    in_quarantine = [{"file": each.name, "place": each.place, "entry": each.entry, "id": each.id} for each in held]
    if not len(spells) and not any(sent):
        reason = (
            f"run {run.number} knew nothing of MPAN {format_mpan(mpan)}: "
            "it had not been registered, or its registration was withdrawn"
        )
        raise Failure("\n".join([reason, *map(narrative.quarantined, in_quarantine)]))
    share = settle_share(job, _bucket(key), key)
    settled = share.settled
    periods = list(_periods(share, _registration(spells, job), sent, _adjusted(plan, mpan)))
    allocated_kwh = correction.of_mpan(periods)
    cases = [case for case in settled.exceptions.cases() if case.is_about(mpan)]
    return {
        "mpan": format_mpan(mpan),
        "settlement_date": run.settlement_date.isoformat(),
        "run": run.number,
        "run_type": run.run_type,
        "kwh": format_kwh(int(settled.wh.sum())),
        "losses_kwh": format_scaled(int(settled.losses_on(settled.wh).sum()), 6),
        "exceptions": [{"kind": case.kind, "detail": case.detail} for case in cases],
        "withdrawals": [each.summary() for each in withdrawals],
        "periods": periods,
        "quarantined": in_quarantine,
        "allocated_kwh": allocated_kwh,
    }


def _periods(
    share: Share, registrations: list[Facts | None], sent: list[list[Facts]], adjusted: list[Adjustment] | None
) -> Iterator[Facts]:
    """The share holds only this MPAN, and each list is by period."""
    settled = share.settled
    day = settled.market.day
    _, row_grid = rows_in_force(settled, np.arange(len(settled.spells)))
    for period, (end, clock) in enumerate(zip(day.ends, day.clock_times, strict=True)):
        facts: Facts = {"period": period + 1, "starts": f"{clock:%H:%M}", "end": format_timestamp(end)}
        values = sent[period]
        row = row_grid[0, period] if len(row_grid) else None
        if row is not None and settled.is_settled[row, period]:
            facts |= _settlement(share, row, period) | {"not_settled": None}
        else:
            why = _why_not(registrations[period])
            facts |= dict.fromkeys(_UNSETTLED) | {"disconnection": None, "not_settled": why}
            unused = {"outcome": "not used", "why": why}
            values = [value | unused if value["outcome"] == USED else value for value in values]
        facts["reading"] = next((value for value in values if value["outcome"] == USED), None)
        facts["other_readings"] = [value for value in values if value["outcome"] != USED]
        facts["registration"] = registrations[period]
        facts["d0387"] = adjusted and _d0387(adjusted[period])
        yield facts


def _bucket(key: Array) -> range:
    bucket = int(buckets_of(key)[0])
    return range(bucket, bucket + 1)


def _registration(spells: Spells, job: Job) -> list[Facts | None]:
    """By period. None where the MPAN was not registered."""
    periods: list[Facts | None] = [None] * job.market.day.periods
    texts = job.market.texts
    for row, (first, stop) in enumerate(zip(*periods_covered(spells, job.market.day), strict=True)):
        facts = {
            "supplier": Party.of(texts[spells.supplier[row]]).mpid,
            "data_service": Party.of(texts[spells.data_service[row]]).mpid,
            "gsp_group": GSP_GROUPS.texts[spells.gsp_group[row]],
            "segment": SEGMENTS.texts[spells.segment[row]],
            "connection_type": CONNECTIONS.texts[spells.connection[row]],
            "quantity": QUANTITIES.texts[spells.quantity[row]],
            "energisation": ENERGISATIONS.texts[spells.energisation[row]],
            "tariff": texts[spells.tariff[row]],
        }
        flags = {"domestic": bool(spells.domestic[row]), "disconnected": bool(spells.disconnected[row])}
        periods[first:stop] = [{name: value or None for name, value in facts.items()} | flags] * (stop - first)
    return periods


def _why_not(registration: Facts | None) -> str:
    if not registration or not registration["supplier"]:
        return "it has no Supplier"
    if registration["disconnected"]:
        return "it is disconnected"
    for name in ("segment", "connection_type", "energisation"):
        if not registration[name]:
            return f"its {name.replace('_', ' ')} is unknown"
    return "it is de-energised, and has no reading of real consumption"


def _settlement(share: Share, row: int, period: int) -> Facts:
    settled = share.settled
    cell = (row, period)
    classes = settled.market.classes
    ccc = classes.ids[settled.slot[cell]]
    tariff = settled.tariff[row]
    return {
        "kwh": format_kwh(int(settled.wh[cell])),
        "flag": FLAGS.texts[settled.flag[cell]],
        "source": SOURCES[source_of(settled.flag[cell], settled.is_default[cell])],
        "ccc": ccc,
        "bm_unit": settled.units[settled.unit[row]].bm_unit,
        "default": _default(settled, row, period) if settled.is_default[cell] else None,
        "llf_id": None if settled.is_factor_missing[tariff, period] else settled.tariffs[tariff].llf_id,
        "loss_factor": format_scaled(int(settled.factors[tariff, period]), 3),
        "losses_ccc": classes.twin(ccc),
        "losses_kwh": format_scaled(int(settled.losses_on(settled.wh)[cell]), 6),
        "disconnection": next(_disconnections(share, row, period), None),
    }


def _default(settled: Settled, row: int, period: int) -> Facts:
    number = settled.category[row]
    category = settled.categories[number]
    is_import = category.quantity == "AI"
    origin = settled.market.shapes.origin(category, period) if is_import else "export defaults to zero"
    flag = SHAPE_FLAGS.texts[settled.shape_flags[number, period]] or "B"
    facts: Facts = {"category": str(category), "load_shape": str(origin or "missing, so zero"), "shape_flag": flag}
    derived = settled.market.shapes.derivation(category, period)
    if derived:
        facts["load_shape"] = str(derived.category)
        facts["derived"] = {"mpans": derived.mpans[period], "pooled": derived.is_pooled}
    return facts


def _disconnections(share: Share, row: int, period: int) -> Iterator[Facts]:
    for part in share.disconnected:
        for place in np.flatnonzero((part.rows == row) & (part.slot[:, period] > 0)):
            grids = {"reference_kwh": part.reference, "stor_kwh": part.stor, "kwh": part.wh}
            volumes = {name: format_kwh(int(grid[place, period])) for name, grid in grids.items()}
            yield {"event": part.event.name, "reference_day": part.event.reference_day.isoformat(), **volumes}


def _adjusted(plan: Plan, mpan: int) -> list[Adjustment] | None:
    """Its share of a delivered volume depends on the other MPAN of its pair, which may be in another bucket."""
    own = [delivery for delivery in plan.deliveries if mpan in delivery.pair[:2]]
    days: dict[int, MpanDay] = {}
    for member in (member for delivery in own for member in delivery.pair[:2] if member):
        key = keys_of([member])
        days |= mpan_days(settle_share(plan.job, _bucket(key), key).settled, key)
    return next((each.periods for each in adjustments(own, days, Exceptions()) if each.mpan == mpan), None)


def _d0387(adjustment: Adjustment) -> Facts | None:
    volumes = zip(Adjustment._fields[2:], adjustment[2:], strict=True)
    return {f"{name}_kwh": format_scaled(volume, 6) for name, volume in volumes if volume is not None} or None
