"""The grid of Settlement Days, the trend across run types, and the page of what a run lacks."""

import pytest

from flows.periods import parse_timestamp
from processor.console.server import create_app
from processor.readiness import checks
from processor.site import Site
from tests.support.files import table
from tests.support.market import DAY, MORROW, NOW, OTHER_MPAN
from tests.support.messages import load_shape, readings
from tests.support.registration import register


@pytest.fixture
def browser(site):
    """BRAV's MPAN is defaulted at II, and read by SF. The next day, which is due its II run, has nothing."""
    site.send(register(), register(OTHER_MPAN, supplier="BRAV"), readings(kwh="0.800"), load_shape(kwh="0.200"))
    site.run(DAY, "II")
    site.settle(readings(kwh="0.700", mpan=OTHER_MPAN))
    site.send(table("calendar", f"{MORROW},II,2026-12-16", f"{DAY},R1,2026-12-16", f"{DAY},R2,2027-01-20"))
    return create_app(Site.open(site.config, parse_timestamp(NOW))).test_client()


def rows(browser, address):
    return browser.get(address).text.lstrip("\ufeff").splitlines()[1:]


def test_the_grid_shows_outcomes_and_readiness_and_leads_to_the_reason(browser):
    # With no loss factors, R1 is incomplete.
    assert rows(browser, "/?csv=days") == [f"{MORROW},would fail,,,,,", f"{DAY},complete,complete,incomplete,planned,,"]
    address = f"/days/{MORROW}?type=II"
    assert address in browser.get("/").text
    assert "a load shape is missing" in browser.get(address).text
    assert rows(browser, f"{address}&csv=held&supplier=BRAV") == ["DSVA,BRAV,1,1,48"]
    assert [browser.get(bad).status_code for bad in ("/days/soon", f"/days/{DAY}?type=XX")] == [404, 400]


def test_the_trend_follows_the_supplier_filter(browser):
    # 48 periods of 0.8 + 0.2 kWh, and then of 0.8 + 0.7.
    assert rows(browser, "/?csv=trend") == [f"{DAY},II,0.048000,0.00,20.00", f"{DAY},SF,0.072000,50.00,0.00"]
    own = [f"{DAY},II,0.009600,0.00,100.00", f"{DAY},SF,0.033600,250.00,0.00"]
    assert rows(browser, "/?csv=trend&supplier=BRAV") == own


def test_a_large_site_is_not_checked_by_a_page(browser, monkeypatch):
    monkeypatch.setattr(checks, "_MPANS_A_GLANCE", 0)
    assert rows(browser, "/?csv=days")[0] == f"{MORROW},not checked,,,,,"
    assert f"mds ready {MORROW} --type II" in browser.get(f"/days/{MORROW}").text
