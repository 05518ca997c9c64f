"""A key that appears twice in one object refuses its message, and no other."""

import json
from random import Random

import pytest

from flows.documents.context import Context
from flows.intake import crowds, kinds
from flows.intake.refusals import RefusedMessages
from flows.messages.codecs.forms import form_of
from flows.messages.layouts.registry import INBOUND, OUTBOUND
from flows.revision import Revision
from tests.support.cases import cases
from tests.support.forms import random_message, xml
from tests.support.market import MPAN, OTHER_MPAN
from tests.support.messages import altered, readings
from tests.support.reading import parts_of, text_of
from tests.support.registration import register
from tests.support.site import mds


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def with_member(text, member, before):
    return text.replace(f'"{before}":', f'{member},"{before}":', 1)


SOUND = compact(readings("1-2"))
TWO_MPANS = with_member(SOUND, f'"MPANCore":"{OTHER_MPAN}"', "MPANCore")
# The displaced block leaves one list too many, and the placeholder one too few, so that the count is right.
DISPLACED = with_member(
    SOUND, '"CustomBlock":' + compact(readings("1-2", "9.000")["payload"]["CustomBlock"]), "CustomBlock"
)
PLACEHOLDER = compact(altered(readings("1-2"), MPANCore=OTHER_MPAN, consumptionPeriods=-2718281828))

REPEATS = {
    "the header": (TWO_MPANS, "CommonBlock.M0: the key 'MPANCore'"),
    "an escaped spelling": (with_member(SOUND, f'"\\u004dPANCore":"{MPAN}"', "MPANCore"), "the key 'MPANCore'"),
    "a message with an escaped colon": (TWO_MPANS.replace('"subText":null', '"subText":"\\u003A"'), "'MPANCore'"),
    "the interface's name": (with_member(SOUND, '"interfaceID":"IF-999"', "interfaceID"), "the key 'interfaceID'"),
    "the outline": (with_member(SOUND, '"periodDuration":15', "periodDuration"), "the key 'periodDuration'"),
    "a period": (with_member(SOUND, '"v":"9.000"', "q"), "consumptionPeriods[0]: the key 'v'"),
    "a whole block": (DISPLACED, "payload: the key 'CustomBlock'"),
    "registration": (with_member(compact(register()), '"subText":null', "subText"), "the key 'subText'"),
}


@pytest.mark.parametrize("frame", ["[{0},{1},{0}]", "{0}\n{1}\n{0}\n"])
@pytest.mark.parametrize("colon", ['":', '" : '])
@pytest.mark.parametrize("name", REPEATS)
def test_only_the_message_with_the_repeat_is_refused(name, colon, frame):
    message, words = REPEATS[name]
    content = frame.format(SOUND, message).replace('":', colon)
    taken, refused = parts_of(content)
    [fault] = refused.faults
    assert taken.envelopes.position.tolist() == [1, 3]
    assert fault.position == 2 and f"{words} appears twice" in fault.cause
    assert crowds.gather([SOUND.encode(), content.encode()], Context()) is None


@pytest.mark.parametrize("layout", [*INBOUND, *OUTBOUND], ids=lambda layout: layout.name)
def test_no_layout_adds_a_key_that_could_hide_a_repeat(layout):
    for seed in range(3):
        text = compact(random_message(layout, Random(seed)))
        form = form_of(text_of(with_member(text, '"subText":null', "subText")), Context())
        [item] = [item for batch in form.batches() for item in batch.items()]
        with pytest.raises(ValueError, match="'subText' appears twice"):
            form.decode(item)


@cases("text", {"a colon": "a:b", "an escaped colon": "\\u003a", "what looks like a repeat": '\\"a\\":1,\\"a\\":2'})
def test_a_remark_may_hold(text):
    [taken] = parts_of(SOUND.replace('"subText":null', f'"subText":"{text}"'))
    assert taken.periods.wh.tolist() == [1000, 1000]


def test_a_repeated_element_is_refused():
    element = f"<MPANCore>{MPAN}</MPANCore>"
    before, _, after = xml(readings("1-2"), readings("3-4")).rpartition(element)
    taken, refused = parts_of(before + element * 2 + after)
    assert taken.envelopes.position.tolist() == [1] and "'MPANCore'" in refused.faults[0].cause


def test_no_mpan_is_given_the_readings_of_another():
    taken, refused = parts_of(f"[{DISPLACED},{SOUND},{PLACEHOLDER}]")
    assert (taken.headings.mpan.tolist(), taken.periods.wh.tolist()) == ([int(MPAN)], [1000, 1000])
    assert isinstance(refused, RefusedMessages) and len(refused.originals) == 2


def test_a_crowd_does_not_pass_over_what_follows_a_nul():
    hidden = SOUND.replace('null},{"sp"', "null}," + "\0" * 9 + 'anything{"sp"')
    assert crowds.gather([SOUND.encode(), hidden.encode()], Context()) is None


def test_the_first_revision_replays_to_what_it_took():
    def taken(content):
        parts = kinds.read(text_of(content), Context(revision=Revision.FIRST))
        return [(part.headings.mpan.tolist(), part.periods.wh.tolist()) for part in parts]

    assert taken(TWO_MPANS) == taken(with_member(SOUND, '"v":"9.000"', "v")) == [([int(MPAN)], [1000, 1000])]
    assert taken(f"[{DISPLACED},{PLACEHOLDER}]") == [([int(MPAN), int(OTHER_MPAN)], [9000, 9000, 1000, 1000])]


def test_convert_refuses_a_repeat(tmp_path):
    (tmp_path / "in.json").write_text(TWO_MPANS)
    done = mds("convert", tmp_path / "in.json", "--to", "xml")
    assert done.status == 1 and "'MPANCore' appears twice" in done.output
