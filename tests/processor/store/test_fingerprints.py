"""Fingerprints behave as a set, however they are bound into volumes."""

import numpy as np
import pytest

from flows.messages.records.envelopes import Envelopes
from processor.store import database, fingerprints, overlay
from processor.store.fingerprints import Fingerprints, References
from processor.store.volumes import Shelf, Sorted

RECORD = np.dtype([("high", "<i8"), ("low", "<i8")])


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_MOST_LOOSE", 200)
    monkeypatch.setattr(fingerprints, "_FULL_VOLUME", 700)
    with database.writing(tmp_path) as db:
        db.execute("pragma synchronous = off")
        yield db


def messages(count):
    """Each is filed under hour or date 1 or 2. The first two have the least and the greatest high halves."""
    random = np.random.default_rng(1)
    filed_under = random.integers(1, 3, count)
    high = np.append([0, 2**63 - 1], random.integers(0, 2**63, count - 2))
    low = random.integers(0, 2**32, count)
    return Envelopes(np.arange(count), filed_under * 3600, high, low << 31, filed_under, high, low)


def admit_all(db, envelopes):
    known = Fingerprints()
    is_new = known.admit(db, envelopes)
    known.save(db)
    return is_new


@pytest.mark.parametrize("kind", [Fingerprints, References])
def test_a_message_is_new_once_until_it_is_forgotten_or_pruned(db, kind):
    random = np.random.default_rng(2)
    every = messages(5000)
    seen = set()
    known = kind()
    for commit in range(60):
        rows = np.append(random.integers(0, len(every), random.integers(1, 300)), [0, 1])
        expected = []
        for row in rows.tolist():
            expected.append(row not in seen)
            seen.add(row)
        assert known.admit(db, every.take(rows)).tolist() == expected
        known.save(db)
        if commit % 7 == 0:
            gone = random.integers(0, len(every), 100)
            kind().forget(db, every.take(gone))
            seen -= set(gone.tolist())
            known = kind()
    assert db.execute("select count(*) from volumes where size >= 700").fetchone()[0] >= 2
    assert set(np.flatnonzero(kind().holds(db, every)).tolist()) == seen

    kind.remove(db, range(2))
    assert set(np.flatnonzero(kind().holds(db, every)).tolist()) == {r for r in seen if every.reference_date[r] == 2}
    kind.remove(db, range(3))
    assert db.execute("select count(*) from volume_pages").fetchone() == (0,)


def test_a_stranger_that_passes_the_sieve_is_told_by_its_other_half(db):
    every = messages(1000)
    admit_all(db, every)
    every.low = every.low + 1
    assert admit_all(db, every).all()


def test_the_sieve_spares_nearly_every_stranger_a_read(db):
    every = messages(40_000)
    shelf = Shelf(db, "things", 1, RECORD)
    shelf.add(db, Sorted.of(every.high[:20_000], every.low[:20_000]))
    db.execute("update volume_pages set data = x''")
    queries = []
    db.set_trace_callback(queries.append)
    assert not shelf.holds(db, Sorted.of(every.high[20_000:], every.low[20_000:])).any()
    pages_read = sum(query.count(",") for query in queries)
    assert pages_read <= 10


def test_a_trial_keeps_its_view_while_both_it_and_the_site_bind_volumes(db, tmp_path):
    every = messages(4000)
    admit_all(db, every.take(slice(500)))
    admit_all(db, every.take(slice(500, 600)))
    (tmp_path / "trial").mkdir()
    with database.writing(tmp_path / "trial") as trial, overlay.laid_over(trial, tmp_path):
        admit_all(db, every.take(slice(600, 2000)))
        for rows in (slice(2000, 2400), slice(2400, 4000)):
            with database.transaction(trial):
                assert admit_all(trial, every.take(rows)).all()
        assert Fingerprints().holds(trial, every).tolist() == [True] * 600 + [False] * 1400 + [True] * 2000
    assert Fingerprints().holds(db, every).tolist() == [True] * 2000 + [False] * 2000
