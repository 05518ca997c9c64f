"""Builders of demand disconnection notices. Unless told otherwise they are sent on the day after DAY."""

from tests.support.market import DAY, MORROW, MPAN, at
from tests.support.messages import altered, message

WEEK_BEFORE = "2026-01-07"
PROMPTLY = at("09:00", MORROW)


def _notice(kind, name, content, sender="REGS", sent=PROMPTLY):
    notice = message("IF-900", kind, {"eventID": name} | content, sender=sender, role="LDSO", sent=sent)
    return altered(notice, interfaceID="DDE", schemaVersion="001")


def event(start, end, name="E1", **envelope):
    return _notice("Event", name, {"start": start, "end": end}, **envelope)


def impacted(start, end, mpans=(MPAN,), name="E1", supplier="ALFA", **envelope):
    rows = [{"MPANCore": mpan, "supplierMPID": supplier, "start": start, "end": end} for mpan in mpans]
    return _notice("ImpactedMPANs", name, {"impacted": rows}, **envelope)


def reference_days(days=None, name="E1", **envelope):
    rows = [{"settlementDate": day, "referenceDay": other} for day, other in (days or {DAY: WEEK_BEFORE}).items()]
    return _notice("ReferenceDay", name, {"days": rows}, **envelope)


def stor(period, kwh, mpan=MPAN, name="E1", **envelope):
    rows = [{"MPANCore": mpan, "settlementDate": DAY, "settlementPeriod": period, "kWh": kwh}]
    return _notice("NonBMSTOR", name, {"volumes": rows}, **envelope)


def disconnection(start, end, mpans=(MPAN,), days=None, name="E1"):
    """The three notices that an event needs."""
    return [event(start, end, name), impacted(start, end, mpans, name), reference_days(days, name)]
