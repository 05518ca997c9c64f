"""Each page of the console, on a site that has settled 30 days."""

import html
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from http.client import HTTPConnection
from pathlib import Path

from benchmarks.days import WINTER, generate
from benchmarks.harness import MDS, ingest, mds, new_site

DAYS = 30
_LAST_RUN = f"/runs/{DAYS + 1}"


def pages(work: Path, mpans: int) -> Iterator[dict[str, float]]:
    site = month(work, mpans)
    while True:
        yield first_visits(site)


def month(work: Path, mpans: int) -> Path:
    """Its last day is run again with more readings, and one file is in quarantine."""
    site = new_site(work / "site")
    for back in reversed(range(DAYS)):
        day = WINTER - timedelta(days=back)
        market = generate(work / "market", mpans, day, "--changed", 0)
        ingest(site, sorted(market.iterdir() if back == DAYS - 1 else market.glob(f"*{day}*")))
        mds(site, "run", day, "--type", "II")
        shutil.rmtree(market)
    later = generate(work / "later", mpans, WINTER, "--changed", 0, "--silent", 0.01)
    ingest(site, sorted(later.glob("consumption-*"))[:5])
    mds(site, "run", WINTER, "--type", "SF")
    (site / "inbox" / "nonsense.txt").write_text("nonsense\n")
    subprocess.run([*MDS, "ingest"], cwd=site, capture_output=True, check=False)  # It fails, for the refusal.
    return site


class Visitor:
    def __init__(self, port: int) -> None:
        self._port = port
        self.seconds: dict[str, float] = {}

    def visit(self, name: str, address: str) -> str:
        started = time.perf_counter()
        with closing(HTTPConnection("127.0.0.1", self._port)) as connection:
            connection.request("GET", address)
            response = connection.getresponse()
            text = response.read().decode()
        self.seconds[f"{name}, s"] = time.perf_counter() - started
        assert response.status == 200, (address, text)
        return text

    def follow(self, name: str, page: str, link: str) -> str:
        """Visit the page's first link that fits a pattern."""
        found = re.search(f'href="({link})"', page)
        assert found, f"there is no link to the {name}"
        return self.visit(name, html.unescape(found[1]))


def first_visits(site: Path) -> dict[str, float]:
    """The server is new, so it remembers nothing. The BM Unit is the largest, of the largest Supplier."""
    with console(site) as visitor:
        visit, follow = visitor.visit, visitor.follow
        overview = visit("overview", "/")
        visit("runs", "/runs/")
        run = visit("run", f"{_LAST_RUN}?units_sort=-2")
        unit = follow("BM Unit", run, r"/runs/\d+/units/\w+")
        supplier = re.findall(r"Supplier (\w{4}),", unit)[0]
        visit("run, for a Supplier", f"{_LAST_RUN}?supplier={supplier}")
        figure = follow("figure", unit, r"/runs/\d+/units/\w+/\d+/35")
        follow("BM Unit's MPANs", unit, r'/runs/\d+/mpans\?[^"]*')
        visit("run's MPANs", f"{_LAST_RUN}/mpans")
        mpan = follow("MPAN", figure, r"/runs/\d+/mpans/\d+")
        follow("message", mpan, r"/received/documents/\d+/\d+")
        visit("defaults", f"{_LAST_RUN}/defaults")
        visit("exceptions", f"{_LAST_RUN}/exceptions")
        duos = visit("DUoS", f"{_LAST_RUN}/duos?tariffs_sort=-7")
        follow("tariff's MPANs", duos, r'/runs/\d+/mpans\?[^"]*')
        changes = visit("changes", f"{_LAST_RUN}/changes")
        follow("causes of a change", changes, r'/runs/\d+/changes\?bm_unit[^"]*')
        follow("rejections", overview, r'/rejections\?[^"]*')
        follow("received file", visit("received", "/received"), r"/received/\d+")
        visit("received, sorted", "/received?files_sort=-5")
        follow("published table", visit("outbox", "/outbox?name=consumption"), r"/outbox/\d+")
        visit("outbox, sorted", "/outbox?files_sort=-3")
        follow("quarantined file", visit("quarantine", "/quarantine"), r"/quarantine/\d+")
        visit("health", "/health")
        visit("metrics", "/metrics")
    return visitor.seconds


@contextmanager
def console(site: Path) -> Iterator[Visitor]:
    with subprocess.Popen([*MDS, "console", "--port", "0"], cwd=site, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            yield Visitor(int(server.stdout.readline().rstrip("/\n").rpartition(":")[2]))
        finally:
            server.terminate()
