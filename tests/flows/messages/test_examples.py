"""The examples in the docstrings of the array code are true."""

import doctest

import pytest

from flows.messages.codecs import bulk, period_arrays, plain_xml
from flows.messages.records import builder


@pytest.mark.parametrize("module", [builder, bulk, period_arrays, plain_xml])
def test_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
