"""Every way of making consumption gives the same arrays, and a fingerprint tells a repeat from anything else."""

import json
from dataclasses import astuple
from random import Random

import numpy as np
import pytest

from flows.messages.records.builder import build_consumption
from tests.flows.messages.test_bulk import messages
from tests.support.reading import parts_of

TWO_MESSAGES = {
    "block_counts": [2, 1],
    "position": [1, 2],
    "sent": 200_000,
    "mpan": [1000000000012, 1000000000021],
    "gsp_group": 1,
    "quantity": 1,
    "connection": 1,
    "connection_from": 0,
    "sender": "1400000001",
    "issuer": "1400000001",
    "distributor": "1200000001",
    "reference": "a table",
    "period_counts": [1, 2, 1],
    "date": [0, 86_400, 0],
    "minutes": 30,
    "end": [1800, 88_200, 90_000, 1800],
    "wh": [1, 2, 3, 4],
    "flag": 1,
}


def built(**changes):
    return build_consumption(**TWO_MESSAGES | changes)


def columns(consumption):
    return [(column.dtype, column.tolist()) for level in astuple(consumption) for column in level]


@pytest.mark.parametrize("seed", range(5))
def test_messages_read_singly_equal_those_read_in_bulk(seed):
    sent = messages(Random(seed))
    (in_bulk,) = parts_of(json.dumps(sent, separators=(",", ":")))
    singly, refused = parts_of(json.dumps([*sent, {"payload": None}]))
    assert len(refused.originals) == 1
    assert columns(singly) == columns(in_bulk)


def test_a_whole_array_is_not_copied():
    wh = np.arange(4)
    assert built(wh=wh).periods.wh is wh


@pytest.mark.parametrize(
    ("changes", "repeats"),
    [
        ({"position": [7, 8]}, [True, True]),
        ({"wh": np.array([1, 2, 3, 4], np.int32)}, [True, True]),
        ({"wh": [1, 2, 9, 4]}, [False, True]),
        ({"flag": [1, 1, 1, 2]}, [True, False]),
        ({"date": [0, 0, 0]}, [False, True]),
        ({"sent": [200_000, 200_001]}, [True, False]),
        ({"sender": ["1400000002", "1400000001"]}, [False, True]),
    ],
)
def test_a_fingerprint_follows_its_own_messages_values(changes, repeats):
    assert (built(**changes).envelopes.high == built().envelopes.high).tolist() == repeats


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"wh": [1, 2, 3]}, "wh has 3 values, but must have 4"),
        ({"wh": [1, 2, 3, 4.5]}, "wh has a value that int64 cannot hold"),
        ({"flag": 256}, "flag has a value that uint8 cannot hold"),
    ],
)
def test_a_column_that_does_not_fit_is_named(changes, fault):
    with pytest.raises(ValueError, match=fault):
        built(**changes)
