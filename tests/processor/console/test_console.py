"""The console, through its application and through a real browser."""

import html
import os
import re
import shutil
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from processor.console.server import create_app
from processor.exchange.locks import locked
from processor.site import Site
from tests.support.history import live_through
from tests.support.market import MPAN
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import contents

HOSTILE = "<script>alert(1)</script>"


def client(site, host="127.0.0.1"):
    return create_app(Site.open(site.config), host).test_client()


def kind_of(address):
    """Each run, MPAN and file of the outbox or quarantine is its own kind. Queries differ only by their last name."""
    path, _, query = address.partition("?")
    if query:
        last = query.rpartition("&")[2]
        return re.sub(r"\d+|/units/\w+", "", path), last if last.startswith("csv=") else last.partition("=")[0]
    return re.sub(
        r"(/\d+)+(/download)|(?<=/received)/.*\d$|(?<=/units/).*", lambda found: str(found[0].count("/")), path
    )


def crawl(browser):
    """The pages that links lead to. Those that are much alike are visited once."""
    pages, waiting, kinds = {}, ["/"], set()
    while waiting:
        address = waiting.pop()
        if kind_of(address) not in kinds:
            kinds.add(kind_of(address))
            response = browser.get(address)
            assert response.status_code == 200, (address, response.text)
            pages[address] = response.text if response.mimetype == "text/html" else ""
            response.close()
            links = [
                html.unescape(link).partition("#")[0] for link in re.findall('(?:href|src)="([^"]*)"', pages[address])
            ]
            assert all(re.match("/[^/]|/$|[?]", link) for link in links), "nothing comes from outside"
            waiting += [address.partition("?")[0] + link if link.startswith("?") else link for link in links]
    return pages


def test_every_page_of_an_empty_site_works(site):
    assert {"/runs/", "/outbox", "/quarantine", "/received"} <= crawl(client(site)).keys()


def test_every_page_of_a_busy_site_works_escapes_senders_text_and_changes_nothing(site):
    live_through(site)
    site.drop("<img src=x>.csv", f"{HOSTILE}\n")
    site.ingest()
    before = contents(site.root)
    with locked(site.root / "data" / "writer.lock", 0):
        pages = crawl(client(site))
    assert f"/runs/1/mpans/{MPAN}" in pages and "/runs/3/changes" in pages
    everything = "".join(pages.values())
    assert html.escape(HOSTILE) in everything and "<script" not in everything and "<img" not in everything
    assert "absvd_mwh" in everything and "compressedReport" not in everything
    # Any reader may note which MPANs and days a quarantined file speaks of.
    assert {name for name in contents(site.root) if not name.startswith("data/quarantined/")} == before.keys()


def test_long_lists_are_paged(site):
    for number in range(60):
        site.drop(f"bad-{number:02d}", "nonsense\n")
    site.ingest()
    first, second = (client(site).get(f"/quarantine?page={n}").text for n in (1, 2))
    assert [len(re.findall(r">bad-\d\d<", text)) for text in (first, second)] == [50, 10]
    assert len(re.findall(r">bad-\d\d<", client(site).get("/quarantine?name=bad-0").text)) == 10


def test_a_download_is_the_file_and_nothing_outside_the_site_is_served(site, tmp_path):
    site.drop("bad", "nonsense\n")
    site.ingest()
    browser = client(site)
    with browser.get("/quarantine/1/download") as response:
        assert (response.data, response.headers["Content-Disposition"]) == (b"nonsense\n", "attachment; filename=bad")
    (tmp_path / "private").write_text("private")
    (site.quarantine / "bad").unlink()
    (site.quarantine / "bad").symlink_to(tmp_path / "private")
    addresses = (
        "/quarantine/1",
        "/quarantine/1/download",
        "/outbox/1/download",
        "/static/../guard.py",
        f"/outbox/{10**30}",
    )
    assert [browser.get(address).status_code for address in addresses] == [404] * 5
    assert browser.post("/").status_code == 405


def test_the_host_header_is_checked(site):
    site.configure("console", "hosts", ["mds.example"])
    hosts = {
        "localhost:8080": 200,
        "[::1]:8080": 200,
        "mds.example": 200,
        "evil.example": 400,
        "localhost.evil.example": 400,
    }
    assert {host: client(site).get("/", headers={"Host": host}).status_code for host in hosts} == hosts


def test_another_address_needs_a_password_which_every_page_then_asks_for(site):
    result = site.cli("console", "--host", "0.0.0.0")
    assert result.status == 1 and "needs console.password" in result.stderr
    site.configure("console", "password", "sésame")
    browser = client(site, "0.0.0.0")
    assert [browser.get("/metrics", auth=auth).status_code for auth in (None, ("a", "b"), ("a", "sésame"))] == [
        401,
        401,
        200,
    ]


def test_health_and_metrics(site):
    site.settle(register(), readings(), readings("1-3", "-1.000"))
    site.drop("waiting", "x")
    families = text_string_to_metric_families(client(site).get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert (values["mds_inbox_files",], values["mds_runs_total",], values["mds_rejected_periods_total", "ECS1010"]) == (
        1,
        1,
        3,
    )
    assert client(site).get("/health").json == {"status": "ok", "problems": []}


@pytest.mark.skipif(not shutil.which("chromedriver"), reason="there is no chromedriver: install it and Chromium")
def test_a_browser_walks_from_the_overview_to_an_mpan(site, tmp_path):
    from selenium import webdriver

    site.settle(register(), readings(kwh="1.250"))
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
    for flag in ["headless", *quiet.split(), f"user-data-dir={tmp_path}", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    command = [sys.executable, "-m", "processor", "--config", site.config, "console", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
                browser.implicitly_wait(30)
                browser.get(server.stdout.readline().split()[-1])
                for text in ("Run 1", "2__CALFA000", "0.001250", MPAN):
                    browser.find_element("link text", text).click()
                assert len(browser.find_elements("css selector", "svg rect.actual")) == 48
                assert "60.000 kWh" in browser.find_element("class name", "lead").text
                assert browser.get_log("browser") == []
        finally:
            server.terminate()
    assert server.returncode == 0
