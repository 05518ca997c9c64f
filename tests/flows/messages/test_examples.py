"""The examples in the docstrings of the array code are true."""

import doctest

import pytest

from flows.messages.codecs import bulk, plain_xml
from flows.messages.codecs.period_arrays import lists, pieces
from flows.messages.records import builder


@pytest.mark.parametrize("module", [builder, bulk, lists, pieces, plain_xml])
def test_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
