"""Lists that are laid out alike are read as they would be one by one, whether they are sound or not."""

import json
from random import Random

import numpy as np
import pytest

from flows.messages.codecs.period_arrays import lists
from tests.support.market import DAY, EVE, end_of
from tests.support.messages import reading

ODDITIES = [
    {"v": "12.345"},
    {"v": "-0.001"},
    {"q": "E2", "e": "2"},  # As long as an actual reading.
    {"q": "A1"},
    {"sp": end_of(1, EVE)},
    {"sp": end_of(1, DAY).replace("+00:00", "Z"), "v": "123456.789"},  # As long again.
]


def text_of(random):
    """Lists of four periods, mostly alike. Some have two oddities that leave their size as it was."""
    usual = random.choice([{}, {}, *ODDITIES])
    place = random.randrange(4)
    spelt = []
    for _ in range(40):
        periods = [reading(end_of(n + 1), f"{random.randrange(10_000) / 1000:.3f}") for n in range(4)]
        periods[place].update(usual)
        if random.random() < 0.3:
            random.choice(periods).update(random.choice(ODDITIES))
        if random.random() < 0.1:
            random.shuffle(periods)
        spelt.append(json.dumps(periods, separators=(",", ":")).encode())
    sizes = np.array([len(each) for each in spelt])
    return b"".join(spelt), sizes.cumsum() - sizes, sizes.cumsum() - 1


def outcome(text, openings, closings):
    try:
        periods, counts = lists.read(text, openings, closings)
    except ValueError:
        return None
    return [column.tolist() for column in (counts, *periods.arrays())]


@pytest.mark.parametrize("seed", range(12))
def test_the_stencil_changes_no_value_and_no_verdict(seed, monkeypatch):
    random = Random(seed)
    text, openings, closings = text_of(random)
    written = [period for each in json.loads(b"[%s]" % text.replace(b"][", b"],[")) for period in each]
    assert outcome(text, openings, closings)[2] == [int(period["v"].replace(".", "")) for period in written]

    texts = [text]
    for place in random.sample(sorted(set(range(len(text))) - {*openings.tolist(), *closings.tolist()}), 50):
        texts.append(text[:place] + bytes([random.choice(b'0129/:.-{},"AZ \xff')]) + text[place + 1 :])
    # The characters on each side of the digits, in each place of a value.
    value = text.index(b'"v":"', openings[20]) + len('"v":"')
    texts += [text[:place] + wrong + text[place + 1 :] for place in range(value, value + 5) for wrong in (b"/", b":")]
    stencilled = [outcome(each, openings, closings) for each in texts]
    monkeypatch.setattr(lists, "_FEWEST_ALIKE", 1000)
    assert stencilled == [outcome(each, openings, closings) for each in texts]
    assert stencilled[-10:] == [None] * 10
