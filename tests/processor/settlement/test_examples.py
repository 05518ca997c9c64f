"""The examples in settlement's docstrings are true."""

import doctest
import importlib
import pkgutil

from processor import settlement


def test_the_examples_in_docstrings_hold() -> None:
    names = [module.name for module in pkgutil.walk_packages(settlement.__path__, "processor.settlement.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in [*names, "processor.buckets"]]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
