"""The page of charges. Its figures are worked out from `billed_market`'s rates."""

import re

import pytest

from processor.console.server import create_app
from processor.site import Site as Opened
from tests.support.invoices import WEDNESDAY, billed_market
from tests.support.site import Site


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    site = billed_market(Site.init(tmp_path_factory.mktemp("charges") / "site"))
    return create_app(Opened.open(site.config)).test_client()


def bars(page):
    return re.findall(r"<rect [^>]*><title>([^<]*)", page)


def test_the_latest_days_are_priced_and_charted_by_band(browser):
    page = browser.get("/charges?supplier=BRAV").text
    assert "£3.01" in page  # 2 x (61.5 + 84 + 5) pence
    amounts = ("£0.62 red", "£0.84 green", "£0.05 fixed")
    assert bars(page) == [f"{day} Jan: {amount}" for day in (14, 15) for amount in amounts]
    assert "Unpriced" not in page
    download = browser.get("/charges?supplier=BRAV&csv=lines")
    assert download.text.splitlines()[1] == 'LOND,_C,1,red,12.000,kWh,10.25,1.23,"rates.xlsx, Annex 1, D13"'
    download.close()


def test_one_day_has_a_bar_for_each_charge_and_what_is_unpriced_is_said(browser):
    page = browser.get(f"/charges?first={WEDNESDAY}&last={WEDNESDAY}").text
    assert [bar.partition(":")[0] for bar in bars(page)] == [
        "red",
        "green",
        "fixed",
        "capacity",
        "exceeded",
        "reactive",
    ]
    assert "-£0.90" in page and "Some usage has no price" in page


@pytest.mark.parametrize(
    ("query", "status", "text"),
    [
        ("first=2026-01-13", 200, "no completed run of 2026-01-13"),
        ("supplier=NONE", 200, "Nothing is priced"),
        ("first=soon", 400, "is not a date"),
        ("first=2026-02-01", 400, "give the earlier day first"),
        ("first=2025-01-01", 400, "up to 62 days"),
    ],
)
def test_other_days_are_answered_in_words(browser, query, status, text):
    response = browser.get(f"/charges?{query}")
    assert response.status_code == status and text in response.text
