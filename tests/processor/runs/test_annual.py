"""Annual Consumption, over the year 2025."""

from datetime import date, timedelta

from processor.daemon import schedule
from processor.site import Site
from tests.support.cases import cases
from tests.support.market import MPAN, OTHER_MPAN, at, mpan
from tests.support.messages import annual_total, block, consumption, load_shape, readings, series
from tests.support.outbox import read_messages
from tests.support.registration import change_energisation, disconnect, register

DATE = "2026-01-01"
YEAR = [str(date(2025, 1, 1) + timedelta(days=n)) for n in range(365)]


def year_of(flags, **options):
    """1 kWh a period, on as many days as there are flags."""
    days = [block(series("1-48", flag=flag, day=day), day=day) for day, flag in zip(YEAR, flags, strict=False)]
    return [consumption(*days[start : start + 200], **options) for start in range(0, len(days), 200)]


def calculate(site, recipient="ALFA"):
    result = site.cli("annual-consumption", DATE)
    assert result.status == 0, result.output
    messages = read_messages(site.outbox.glob(f"{recipient}/IF-040_*"))
    return {message.mpan: tuple(message.custom["B059"].values())[::2] for message in messages}


def exceptions(site):
    return [
        line.split(",")[:2] for path in site.outbox.glob("OPS/annual-*") for line in path.read_text().splitlines()[1:]
    ]


def test_each_quality_code(site):
    years = {
        "A": ["A"] * 365,
        "1": ["A"] * 274 + ["E2"] * 91,  # 75.07% actual
        "2": ["A"] * 273 + ["E2"] * 92,
        "3": ["E2"] * 365,
        "5": ["A"] * 183,  # 49.86% missing
        "4": ["A"] * 182,
        "D": [],
    }
    mpans = {code: mpan(serial) for serial, code in enumerate(years, 1)}
    sent = [message for code, flags in years.items() for message in year_of(flags, mpan=mpans[code])]
    shapes = [load_shape(kwh="0.500", day=day) for day in YEAR[:183]]
    site.send(*map(register, mpans.values()), *sent, *shapes, annual_total("9000.000", day=YEAR[-1]))
    # A whole year is 17,520 kWh. Those with gaps use twice their shape, so twice its total.
    kwh = dict.fromkeys("A123", "17520.000") | dict.fromkeys("54", "18000.000") | {"D": "9000.000"}
    assert calculate(site) == {mpans[code]: (kwh[code], code) for code in years}
    assert exceptions(site) == []


def test_only_the_365_days_before_the_date_count_and_the_most_specific_total_scales_them(site):
    outside = [readings(kwh="9.000", day=day) for day in ("2024-12-31", DATE)]
    totals = annual_total("1000.000", day=YEAR[-1], gsp_group="_C"), annual_total("7.000", day=YEAR[-1])
    site.send(register(), *outside, readings("1-2", day=YEAR[0]), load_shape(kwh="0.300", day=YEAR[0]), *totals)
    assert calculate(site) == {MPAN: ("3333.333", "4")}


def test_it_goes_to_the_supplier_the_data_service_and_the_distributor(site):
    site.send(register(), annual_total("1.000", day=YEAR[0]))
    calculate(site)
    assert site.published() == [f"{name}/IF-040_{DATE}_1.json" for name in ("ALFA", "DSVA", "LOND")]


@cases(
    "change, is_sent",
    {
        "de-energised at the start of the date": (change_energisation("D", at("00:00", DATE)), False),
        "disconnected": (disconnect(at("00:00", YEAR[100])), False),
        "de-energised later that day": (change_energisation("D", at("09:00", DATE)), True),
    },
)
def test_whether_it_is_sent_for_an_mpan(site, change, is_sent):
    site.send(register(), change, annual_total("1.000", day=YEAR[0]))
    assert bool(calculate(site)) == is_sent


def test_with_no_total_readings_are_scaled_by_time_and_silence_is_reported(site):
    site.send(register(), register(OTHER_MPAN), readings(day=YEAR[0]))
    assert calculate(site) == {MPAN: ("17520.000", "4")}
    assert exceptions(site) == [["annual-unknown", OTHER_MPAN], ["annual-unshaped", MPAN]]


def test_it_falls_due_once_a_month_from_its_day(site):
    def due(today, day_of_month=5):
        with Site.open(site.config).reading() as db:
            return [str(each.settlement_date) for each in schedule.annual(db, date.fromisoformat(today), day_of_month)]

    site.send(register(), readings())
    assert (due("2026-02-04"), due("2026-02-09"), due("2026-02-09", 0)) == ([], ["2026-02-05"], [])
    site.cli("annual-consumption", "2026-02-05")
    assert (due("2026-02-09"), due("2026-03-05")) == ([], ["2026-03-05"])
