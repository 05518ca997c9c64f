"""A sample of each layout, in which period n of the day holds n kWh."""

import io
from datetime import date, datetime, timedelta

import pytest

from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.import_options import ImportOptions
from flows.documents.text import Text
from flows.errors import Refused
from flows.readings.reader import holds_readings, read_readings
from flows.readings.rows import PLAIN_ESTIMATE, ReadingRows

M = "1299990000010"
UTC, LONDON = {"zone": "utc"}, {"zone": "london"}
JULY, JULY_BST, AUTUMN, SPRING = "2026-07-15T00:00Z", "2026-07-14T23:00Z", "2026-10-24T23:00Z", "2026-03-29T00:00Z"


def text_of(content):
    return Text(Document("file.csv", lambda: io.BytesIO(content.encode())))


def read(content, **options):
    return ReadingRows.join(list(read_readings(text_of(content), Context(options=ImportOptions(**options)))))


def each(form, count=48, joint=","):
    def clock(n):
        return f"{n // 2 % 24:02}:{n % 2 * 30:02}"

    return joint.join(form.format(n=n, start=clock(n - 1), end=clock(n)) for n in range(1, count + 1))


def lines(form, count=48):
    return each(form, count, "\n")


N = each("{n}")
REPEATED = [*range(4), *range(2, 48)]
# fmt: off
LAYOUTS = {
    "edf portal": ({}, SPRING, 46, f"Month,MPAN,Measurement Type,Settlement Date,{each('{start}', 50)},"
        f"{each('{start}_Act_Est', 50)}\nMar-26,{M},AI,29-03-2026,{each('{n}', 46)},-,-,-,-,"
        f"{each('Actual', 46)},-,-,-,-"),
    "imserv": (UTC, JULY, 48, f"Site Id,Meter Number,Data Type,Reading Date,{each('{end},DQ Flag')}\n"
        f"{M},X1,kWh,15/07/26,{each('{n},A')}"),
    "sse": (LONDON, JULY_BST, 48, f"MPAN,Units,Date,{each('{start}')}\n{M},kWh,15/07/26,{N}"),
    "british gas": (UTC, JULY, 48, f"mpxn,msn,meter_read_type,reading_date,"
        f"{each('interval_{n}_indicator,interval_{n}')},run_dt\n{M},X1,AI,15/07/2026,{each(',{n}')},17/07/2026"),
    "tgp": ({}, AUTUMN, 50, "MPAN,@Meter/ @GSP / @NBP,Date,Sum HH Consumption (for the day),Actual or Estimate,"
        f"Measurement Quantity ID,{each('Consumption(KWh) HH{n}', 50)}\n"
        f"{M},@Meter,25/10/2026,1275,No,AI,{each('{n}', 50)}\n{M},@GSP,25/10/2026,100,No,AI,{each('2', 50)}"),
    "tgp, first heading apart": ({}, AUTUMN, 50, f"MPAN,Date,Consumption(KWh) {each('HH{n}', 50)}\n"
        f"{M},25/10/2026,{each('{n}', 50)}"),
    "bglobal": (UTC, JULY, 48, f"{M},X1,15/07/2026,{N},0,0"),
    "opus": ({}, AUTUMN, 50, "Report\nMPANCore,Sett Date,Sett Period,Type,Meter Read\n"
        + lines(M + ",25/10/2026,{n},A,{n}", 50)),
    "df2": (UTC, JULY, 47, f"#F2\n#O {M}\n#S 1\n" + lines("15/07/26,{end},{n},A", 47)),
    "bath": (UTC, JULY, 48, f"id,Date,totalunits,{each('[{end}]', 47)},[24:00],M1_Code1,Units\n"
        f"7,Jul 15 2026 12:00AM,1176,{N},{M},kWh"),
    "sheffield": (UTC, JULY, 48, f"MPAN,ConsumptionDate,{each('kWh_{n}')},{each('kVArh_{n}')}\n{M},15/07/2026,{N},{N}"),
    "crown": (UTC, JULY, 48, f"MPAN,Date,{each('Consumption {start},Type {start}')},"
        f"{each('Consumption Time Change {n},Type Time Change {n}', 2)}\n{M},15/07/2026,{each('{n},A')},,,,"),
    "n3rgy": ({"mpan": M, "labels": "end"}, JULY, 47, "timestamp (UTC),energyConsumption (kWh)\n"
        + lines("2026-07-15 {end},{n}", 47)),
    "repeated hour": ({}, AUTUMN, 50, "MPAN;Date;Start time;kWh\n"
        + "\n".join(f"{M};25/10/2026;{p // 2}:{p % 2 * 30:02};{n},0" for n, p in enumerate(REPEATED, 1))),
}
# fmt: on


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_reading_lands_in_its_period(name):
    options, midnight, count, content = LAYOUTS[name]
    rows = read(content + "\n", **options)
    start = int(datetime.fromisoformat(midnight).timestamp())
    assert rows.end.tolist() == [start + 1800 * n for n in range(1, count + 1)]
    assert rows.wh.tolist() == [1000 * n for n in range(1, count + 1)]
    assert set(rows.mpan.tolist()) == {int(M)}
    assert PLAIN_ESTIMATE not in rows.flag


def test_rounding_is_exact_and_a_blank_is_no_reading():
    values = ["1.0005", "1.00049999999999999", "-0.0005", "0E-20", "", "-"]
    content = "mpan,period_end,kwh\n" + "".join(f"{M},2026-01-01T0{n}:00:00Z,{v}\n" for n, v in enumerate(values))
    assert read(content).wh.tolist() == [1001, 1000, -1, 0]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("time,kWh\n06/07/2026 00:30,1", {}, "(?s)--dates.*--labels.*--mpan.*--zone"),
        (f"MPAN,Date,Total,{N}\n{M},15/01/2026,1177,{N}", {}, "add up to 1176"),
        (f"MPAN,Date,{N}\n{M},15/01/2026,{each('{n}', 47)}", {}, "too few cells"),
        (LAYOUTS["edf portal"][3], UTC, "contradicts"),
        (LAYOUTS["opus"][3], UTC, "--zone utc"),
        (LAYOUTS["sse"][3], {**UTC, "labels": "end"}, "--labels end contradicts"),
        (LAYOUTS["sse"][3], {**UTC, "unit": "kw"}, "--unit kw contradicts"),
    ],
)
def test_what_could_move_a_reading_is_refused(content, options, cause):
    with pytest.raises(Refused, match=cause):
        read(content + "\n", **options)


def test_other_tables_are_not_claimed():
    content = f"import_mpan,settlement_date,period,kind,mwh\n{M},2026-10-25,1,secondary,0.1\n"
    assert not holds_readings(text_of(content), Context())


def test_a_header_that_is_not_understood_is_no_title():
    from_six = ",".join(f"{(6 + n // 2) % 24}:{n % 2 * 30:02}" for n in range(48))
    assert not holds_readings(text_of(f"MPAN,Date,{from_six}\n{M},15/01/2026,{N}\n"), Context())


def test_numbered_columns_may_be_in_any_order():
    backwards = ",".join(reversed(N.split(",")))
    rows = read(f"MPAN,Date,{backwards}\n{M},15/01/2026,{backwards}\n")
    assert rows.wh[rows.end.argsort()].tolist() == [1000 * n for n in range(1, 49)]


@pytest.mark.parametrize(("options", "start"), [(UTC, JULY), (LONDON, JULY_BST)])
def test_a_midnight_dated_with_the_day_that_it_closes_ends_that_day(options, start):
    rows = read("MPAN,Date,Time,kWh\n" + lines(M + ",15/07/2026,{end},{n}") + "\n", labels="end", **options)
    first = int(datetime.fromisoformat(start).timestamp())
    assert rows.end.tolist() == [first + 1800 * n for n in range(1, 49)]


def test_a_midnight_in_a_file_that_runs_backwards_keeps_its_date():
    backwards = reversed(lines(M + ",15/07/2026,{start},{n}").split("\n"))
    rows = read("MPAN,Date,Time,kWh\n" + "\n".join(backwards) + "\n", labels="end", **UTC)
    assert rows.end[-1] == datetime.fromisoformat(JULY).timestamp()


def _large(last_value):
    """Over 3 MB, so several blocks. Row n is MPAN `M` on the nth day, and one row in the middle is ragged."""
    first = date(2001, 1, 1)
    rows = [f"{M},{first + timedelta(days=n):%Y-%m-%d},{each('1')},{'x' * 1000}" for n in range(3000)]
    rows[1500] += ","
    rows[-1] = rows[-1].replace(",1,x", f",{last_value},x")
    return "\n".join([f"MPAN,Date,{each('{start}')},Remark", *rows, ""])


def test_readings_keep_their_order_and_lines_across_blocks():
    rows = read(_large("-0.0025"), **UTC)

    assert rows.line.tolist() == [line for line in range(2, 3002) for _ in range(48)]
    assert set((rows.end[1:] - rows.end[:-1]).tolist()) == {1800}
    assert rows.wh.tolist() == [1000] * (3000 * 48 - 1) + [-3]


def test_a_fault_in_a_later_block_names_its_row():
    with pytest.raises(Refused, match="row 3001, 23:30: 'one' is not a number"):
        read(_large("one"), **UTC)
