import threading

import pytest

from flows.ahead import ahead


@pytest.mark.parametrize("count", range(5))
def test_results_come_in_order(count):
    assert list(ahead(str, range(count))) == list(map(str, range(count)))


def test_an_error_comes_after_the_results_before_it_and_ends_the_thread():
    before = set(threading.enumerate())
    results = ahead(int, ["1", "2", "three", "4"])

    assert [next(results), next(results)] == [1, 2]
    with pytest.raises(ValueError, match="three"):
        next(results)
    assert set(threading.enumerate()) <= before
