"""A site whose entries were made under the first revision."""

import io
import json
import re
import shutil
import zipfile

import pytest

from processor.commands.session import recovered_writer
from processor.daemon import schedule
from processor.site import Site
from tests.support.market import DAY, EARLIER, EVE, LATER, at, mpan
from tests.support.messages import load_shape, readings
from tests.support.registration import change_supplier, end_appointment, gain, register

SWITCHED, LOST, UNSERVED, GAINED = map(mpan, range(1, 5))


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, messages in members.items():
            archive.writestr(f"{name}.json", json.dumps(messages))
    return buffer.getvalue()


@pytest.fixture
def old(site):
    """It is made today, and then built again from its journal with every entry marked as of the first revision."""
    site.send(*(register(each, sent=EARLIER) for each in (SWITCHED, LOST, UNSERVED)), readings(mpan=UNSERVED))
    loss = end_appointment("DSVA", at("00:00", EVE), reason="CSUPP", mpan=LOST)
    changes = [
        register(SWITCHED, since=at("00:00"), sent=EARLIER),
        change_supplier("BRAV", at("00:00", EVE), mpan=SWITCHED, sent=LATER),
        end_appointment("DSVA", at("00:00", EVE), mpan=UNSERVED),
        loss,
    ]
    site.send(zipped(a=[load_shape()], b=[gain(mpan=GAINED)], c=changes, d=[loss]))
    site.run()
    for journal in site.archive.glob("*/journal.jsonl"):
        journal.write_text(re.sub(r'"version": ?2', '"version":1', journal.read_text()))
    opened = Site.open(site.config, None)
    for folder in (opened.data, site.outbox):
        shutil.rmtree(folder)
        folder.mkdir()
    with recovered_writer(opened):
        pass
    return site


def outcome(site, run):
    explained = [site.json("explain", each, DAY, "--run", run) for each in (SWITCHED, LOST, UNSERVED)]
    suppliers = [each["periods"][0]["registration"]["supplier"] for each in explained]
    return suppliers, "sender-not-appointed" in {each["kind"] for each in explained[-1]["exceptions"]}


def test_new_runs_weigh_old_messages_by_the_later_rules_and_old_runs_stand(old):
    result = old.cli("run", DAY, "--type", "R1")

    assert re.search(rf"mpans\W+2\b.*{DAY}", result.output), result.output  # The eve was BRAV's already.
    assert outcome(old, run=1) == (["ALFA", "ALFA", "ALFA"], False)
    assert outcome(old, run=2) == (["BRAV", None, "ALFA"], True)
    assert "had not been registered" in old.cli("explain", GAINED, DAY).output
    old.deliver(readings("1", mpan=SWITCHED))  # Its block lies beside one that has no senders.
    assert old.ingest().status == 0
    old.run(run_type="R2")
    assert old.json("check")["problems"] == []


def test_the_daemon_runs_a_corrected_day_once_more(old):
    def due():
        with Site.open(old.config, None).reading() as db:
            return [(str(day), run_type) for day, run_type in schedule.changed_days(db)]

    assert due() == []
    old.ingest()
    assert due() == [(DAY, "II")]
    old.run(run_type="II")
    assert due() == []


def test_an_upgrade_that_cannot_finish_changes_nothing(old):
    segment = max(old.archive.glob("*/*.zst"))
    hidden = segment.rename(old.root / "hidden")

    result = old.cli("run", DAY, "--type", "R1")

    assert result.status != 0
    assert segment.name in result.output
    hidden.rename(segment)
    old.run(run_type="R1")
    assert outcome(old, run=2) == (["BRAV", None, "ALFA"], True)
    assert old.json("check")["problems"] == []
