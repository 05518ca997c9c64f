"""The Meters table, and readings that come in tables and legacy flows."""

import json

import pytest

from processor.ingest.readings import spill
from tests.support.market import DAY, LATER, MPAN, OTHER_MPAN, SENT, end_of
from tests.support.messages import load_shape


def meters(*mpans, supplier="ALFA", segment="S", since="2020-01-01", until=""):
    header = "mpan,effective_from,supplier,segment,connection_type,direction,duos_tariff,domestic,effective_to\n"
    return header + "".join(f"{mpan},{since},{supplier},{segment},W,I,101,T,{until}\n" for mpan in mpans)


def readings(*mpans, kwh="1.000", flag="A"):
    """In order of time, so that no MPAN's rows are together."""
    rows = (f"{mpan},{end_of(period)},{kwh},{flag}\n" for period in range(1, 49) for mpan in mpans)
    return "mpan,period_end,kwh,flag\n" + "".join(rows)


def flow(name, day, periods):
    meter, date, period = {"D0379": ("25B", "26B", "66L"), "D0036": ("101", "102", "103")}[name]
    body = [f"{meter}|{MPAN}|AI|ALFA|", f"{date}|{day.replace('-', '')}|", *[f"{period}|A|0.5|"] * periods]
    return "\n".join([f"ZHV|1|{name}001|C|UDMS|X|ALFA|20261201060000||||OPER|", *body, f"ZPT|1|{len(body)}||1|0|\n"])


def test_a_file_sorted_by_time_is_checked_as_whole_messages_and_explained_by_line(site, monkeypatch):
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", 10)
    site.deliver(readings(MPAN, OTHER_MPAN) + f"{MPAN},{end_of(1)},2.000,A\n", meters(MPAN, OTHER_MPAN), load_shape())
    assert f"2 periods were rejected (ECS1006) for MPAN {MPAN}, on lines 2, 98" in site.ingest().output
    [listed] = site.outbox.glob("local/rejected_*.csv")
    assert [row.split(",")[-2:] for row in listed.read_text().splitlines()[1:]] == [["2", "ECS1006"], ["98", "ECS1006"]]
    run = site.run()
    [notice] = run.notices("ALFA")
    assert notice.mpan == MPAN
    assert "sender-not-appointed" not in dict(run.exceptions())
    assert '"line": 97' in json.dumps(site.json("explain", OTHER_MPAN, DAY))
    assert site.cli("check").status == 0


def test_a_table_sent_again_is_new_only_if_it_was_replaced_or_now_passes(site):
    def outcome(content):
        site.deliver(content)
        return "repeated" if '"outcome": "repeated"' in json.dumps(site.json("ingest")) else "new"

    first = readings(MPAN)
    sent = [first, first, meters(MPAN), first, first, readings(MPAN, kwh="2.000"), first]
    assert list(map(outcome, sent)) == ["new", "repeated", "new", "new", "repeated", "new", "new"]
    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_a_corrected_meter_loses_its_end_until_the_correction_is_withdrawn(site):
    site.send(meters(MPAN, until="2025-12-31"), meters(OTHER_MPAN), now=SENT)
    site.drop("correction.csv", meters(MPAN))
    site.send(readings(MPAN, OTHER_MPAN), now=LATER)
    assert site.run().by("mwh", ccc=108) == {"0.002000": "1-48"}
    assert site.cli("withdraw", "correction.csv", "--reason", "mistaken").status == 0
    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_an_end_yields_to_the_next_supplier_and_a_plain_estimate_takes_its_segment(site):
    successor = meters(MPAN, supplier="BRAV", segment="A", since=DAY)
    site.settle(successor, meters(MPAN, until="2026-01-13"), readings(MPAN, flag="E"))
    explained = json.dumps(site.json("explain", MPAN, DAY))
    assert '"supplier": "BRAV"' in explained
    assert '"flag": "EA2"' in explained


@pytest.mark.parametrize(("name", "periods", "wrong"), [("D0379", 48, 50), ("D0036", 50, 48)])
def test_a_flow_must_have_all_the_periods_of_its_kind_of_day(site, name, periods, wrong):
    site.send(meters(MPAN), flow(name, "2026-10-25", periods))
    assert site.published() == []
    site.drop("wrong", flow(name, "2026-10-25", wrong))
    assert site.ingest().status == 1
    assert f"line 3: MPAN {MPAN} has {wrong} periods on 2026-10-25" in site.quarantined()["wrong"]


def test_a_bound_folder_needs_leave_and_speaks_only_for_its_own(site):
    site.send(meters(MPAN), meters(OTHER_MPAN, supplier="BRAV"))
    site.configure("senders.alfa", "ids", ["ALFA", "UDMS"])
    site.configure("senders.alfa", "kinds", ["readings", "meters"])
    site.drop("alfa/own", readings(MPAN))
    site.drop("alfa/mixed", readings(MPAN, OTHER_MPAN))
    site.drop("alfa/seized", meters(OTHER_MPAN))
    site.drop("alfa/flow", flow("D0379", DAY, 48))
    site.ingest()
    reasons = site.quarantined()
    assert set(reasons) == {"mixed", "seized", "flow"}
    assert f"line 3: this folder is not the Supplier or Data Service of MPAN {OTHER_MPAN}" in reasons["mixed"]


def test_reactive_readings_are_kept_and_neither_rejected_nor_settled(site):
    rows = [f"{MPAN},{end_of(n)},{kind},{kwh}\n" for kind, kwh in (("AI", 1), ("RI", 2)) for n in range(1, 49)]
    table = "mpan,period_end,quantity,kwh\n" + "".join(rows)
    site.send(meters(MPAN))
    for outcome in ("accepted", "repeated"):
        site.deliver(table)
        [receipt] = site.json("ingest")
        assert (receipt["outcome"], receipt["rejected_periods"]) == (outcome, 0)
    run = site.run()
    assert run.by("mwh", ccc=108) == {"0.001000": "1-48"}
    assert "other-quantity" not in dict(run.exceptions())
    assert site.cli("check").status == 0


def test_a_meters_table_may_spell_its_segment_and_direction_out(site):
    spelt = meters(MPAN, segment="Advanced").replace(",W,I,", ",W,Export,")
    site.settle(spelt, readings(MPAN))
    assert {period["ccc"] for period in site.json("explain", MPAN, DAY)["periods"]} == {122}


def test_an_unknown_layout_is_pointed_to_a_known_one(site, tmp_path):
    days_across = tmp_path / "across.csv"
    days_across.write_text("Time,20/01/2026,21/01/2026\n00:00,1,2\n00:30,1,2\n")
    refusal = site.cli("import", days_across, "--mpan", MPAN, "-o", tmp_path / "out.csv")
    assert refusal.status == 1 and "`mds template readings`" in refusal.stderr
