"""A site with a little of everything behind it."""

from tests.support.files import loss_factor, table
from tests.support.market import DAY, EVE, MPAN, OTHER_MPAN
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import register

MONDAY, TUESDAY, WEDNESDAY = (f"2026-12-{day}T09:00:00+00:00" for day in (14, 15, 16))


def live_through(site):
    pair = table("msid_pairs", f"{MPAN},,T,F,{DAY},"), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.1")
    site.send(register(), register(OTHER_MPAN), loss_factor("1.100"), *pair, load_shape(), now=MONDAY)
    site.drop("DSVA/day.json", [readings(), readings("1", "-1.000"), altered(readings("2"), q="Q")])
    site.drop("nonsense", "nonsense\n")
    site.ingest(MONDAY)
    site.run(DAY, "SF", MONDAY)
    site.cli("run", EVE, now=MONDAY)  # fails for want of a load shape
    site.configure("validation", "max_kwh", 5)
    site.configure("outbox", "format", "xml")
    site.deliver(readings("1-4", "6.000"), readings("5-9", "2.000"))
    site.ingest(TUESDAY)
    site.run(DAY, "RF", TUESDAY)
    site.deliver(readings("1", "3.000"))
    site.ingest(WEDNESDAY)
    site.cli("annual-consumption", "2026-02-01", now=WEDNESDAY)
