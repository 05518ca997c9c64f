import pytest


def cases(names, table):
    """Runs a test once for each entry of {the end of the test's sentence: its arguments}."""
    return pytest.mark.parametrize(names, list(table.values()), ids=list(table))
