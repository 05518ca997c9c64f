"""The Market-wide Data Service, from Python. docs/python.md is the guide.

    site = mds.Site.create("mysite")
    site.ingest("registration.json", "readings.csv")
    site.run("2026-10-25", "SF").table("consumption")

Only the names in `__all__` are public.
"""

from mds._errors import Busy, Error, Refused, RunFailed
from mds._receipts import Ingested, Receipt
from mds._run import Run
from mds._site import Site

__all__ = ["Busy", "Error", "Ingested", "Receipt", "Refused", "Run", "RunFailed", "Site"]
