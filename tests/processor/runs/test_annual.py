"""Annual Consumption, over the year 2025."""

from datetime import date, timedelta

from processor.daemon import schedule
from processor.site import Site
from tests.support.cases import cases
from tests.support.market import DAY, MPAN, OTHER_MPAN, at, mpan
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
    # A whole year is 17,520 kWh. Those with gaps use twice their shape, and the last 182 days have no shape:
    # 183 x 48 + 2 x 9,000 x 182 / 365.
    kwh = dict.fromkeys("A123", "17520.000") | dict.fromkeys("54", "17759.342") | {"D": "9000.000"}
    assert calculate(site) == {mpans[code]: (kwh[code], code) for code in years}
    assert exceptions(site) == []


def test_only_the_365_days_before_the_date_count_and_the_most_specific_total_fills_the_gaps(site):
    outside = [readings(kwh="9.000", day=day) for day in ("2024-12-31", DATE)]
    totals = annual_total("1000.000", day=YEAR[-1], gsp_group="_C"), annual_total("7.000", day=YEAR[-1])
    site.send(register(), *outside, readings("1-2", day=YEAR[0]), load_shape(kwh="0.300", day=YEAR[0]), *totals)
    # 2 held, 46 x 0.3 of shape, and 1,000 x 364 / 365. Two periods are too few to scale by.
    assert calculate(site) == {MPAN: ("1013.060", "4")}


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


def test_gaps_are_scaled_to_the_mpan_only_from_28_days_of_readings(site):
    short = [*year_of("A" * 27, mpan=OTHER_MPAN), readings("1-47", day=YEAR[27], mpan=OTHER_MPAN)]
    # With no shapes, each period's even share of the total is 0.5 kWh.
    site.send(register(), register(OTHER_MPAN), *year_of("A" * 28), *short, annual_total("8760.000", day=YEAR[0]))
    # The other holds 1,343 periods, and lacks 16,177.
    assert calculate(site) == {MPAN: ("17520.000", "4"), OTHER_MPAN: ("9431.500", "4")}


def test_a_figure_that_if_040_cannot_carry_is_not_sent(site):
    site.send(register(), readings(kwh="60000.000", day=YEAR[0]))  # 1,051,200,000 kWh a year
    assert calculate(site) == {}
    assert ["annual-too-large", MPAN] in exceptions(site)


def test_one_that_used_a_pruned_day_is_not_replayed_and_a_new_one_says_what_it_lacks(site, tmp_path):
    site.send(register(), annual_total("1.000", day=DAY), readings())
    site.run(DAY, "RF")
    site.cli("annual-consumption", DATE)  # Its year ends before the day.
    site.cli("annual-consumption", "2026-02-01")
    site.cli("prune", "--before", "2026-02-01", "--yes")
    result = site.cli("annual-consumption", "2026-02-01")
    assert "1 of its year's days have been pruned" in result.stdout
    assert ["annual-pruned", ""] in exceptions(site)
    site.cli("prune", "--before", "2026-02-01", "--yes")
    assert [path.name for path in site.outbox.glob("ALFA/IF-040*")] == ["IF-040_2026-02-01_3.json"]
    replayed = site.json("replay", site.archive, "--into", tmp_path / "again", "--compare", site.outbox)
    assert replayed["differences"] == []
