"""However the cache of registration came to be as it is, it says what resolving all the facts afresh would."""

from datetime import date

import numpy as np
import pytest

from flows.messages.records.facts import Fact
from flows.periods import DAWN, DAY, day_start
from flows.revision import CURRENT
from processor.admin import spell_cache
from processor.buckets import EVERY_BUCKET, buckets_of, keys_of
from processor.settlement.register import Register, Statuses
from processor.settlement.registration import Facts, appointments, resolve
from processor.state import registration
from processor.state.registry import Registry
from processor.state.view import view_through
from processor.store import blocks, changes, database, fact_index, receipts, revisions, spells
from processor.store.blocks import EVERYTHING, UNDATED, Kind, arrivals_of
from processor.store.receipts import Document

START = day_start(date(2026, 1, 1))
_ALL = keys_of(np.arange(10**12, 10**12 + 60_000))
KEYS = np.sort(_ALL[buckets_of(_ALL) < 3])
"""Few buckets, so that each is large enough to take amendments."""


class Store:
    def __init__(self, db, seed):
        self.db = db
        self.random = np.random.default_rng(seed)
        self.facts = []
        self.document = 0
        revisions.add(db, CURRENT, None)

    def next_document(self):
        self.document += 1
        receipts.add_files(self.db, [], [Document(self.document, 0, "file")])

    def add(self, keys, days=9):
        """A message for each MPAN, with a Supplier, an appointment and a tariff from one of some days."""
        kinds = np.array([Fact.FIRST_GSP_GROUP, Fact.SUPPLIER, Fact.APPOINTMENT_START, Fact.TARIFF], np.uint8)
        positions = np.arange(len(keys))
        kind = np.tile(kinds, len(keys))
        effective = START + DAY * self.random.integers(0, days, len(kind))
        facts = Facts(
            keys.repeat(len(kinds)),
            arrivals_of(np.full(len(keys), self.document), positions).repeat(len(kinds)),
            np.full(len(kind), START),
            kind,
            np.where(kind == Fact.FIRST_GSP_GROUP, DAWN, effective),
            self.random.choice([1, 2, 300], len(kind)).astype(np.int32),
        )
        self.facts.append(facts)
        blocks.append(self.db, Kind.FACTS, UNDATED, facts)

    def withdraw(self, document):
        self.next_document()
        self.db.execute("insert into withdrawn_documents values (?, ?)", (document, self.document))
        registration.refresh_without(self.db, range(document, document + 1))

    def standing_facts(self, through=EVERYTHING):
        return view_through(self.db, through).of(Facts.join(self.facts))


@pytest.fixture
def db(tmp_path):
    with database.writing(tmp_path) as db, database.transaction(db):
        yield db


def answers(register, keys):
    """Each MPAN's Supplier, and whether each service is appointed, on each day."""
    first_rows, is_known = register.first_rows(keys)
    found = [is_known]
    for instant in range(START - DAY, START + 10 * DAY, 2 * DAY):
        found.append(register.statuses.supplier[register.rows_at(first_rows, np.full(len(keys), instant))])
        for service in (1, 300):
            found.append(register.is_appointed(keys, np.full(len(keys), service), np.full(len(keys), instant // DAY)))
    return np.array(found).tolist()


def rows(columns):
    return [array.tolist() for array in columns.arrays()]


@pytest.mark.parametrize("seed", range(3))
def test_changes_of_any_size_and_withdrawals_leave_the_cache_and_the_registry_right(db, seed):
    store = Store(db, seed)
    registry = Registry()
    store.next_document()
    store.add(KEYS[::2])
    registration.refresh(db)
    most_amended = 0
    for step in range(25):
        if step % 8 == 7:
            store.withdraw(store.document)
            registry = Registry()
        else:
            store.next_document()
            keys = store.random.choice(KEYS, store.random.choice([1, 2, 3, 40]))
            store.add(keys)
            registry.note_change(keys)
            registration.refresh(db)
        if step == 12:
            fact_index.forget(db, EVERY_BUCKET)  # As the first release left it.
        most_amended = max(most_amended, len(spells.amended(db, KEYS)))

        facts = store.standing_facts()
        resolved = resolve(facts)
        afresh = Register(Statuses(*resolved.arrays()[: len(Statuses.names())]), appointments(facts))
        assert answers(registry.register(db, KEYS), KEYS) == answers(afresh, KEYS)
        assert spells.total_size(db) == len(set(resolved.key))
        if step % 3 == 0:  # From now on it holds every MPAN.
            assert registry.suppliers(db) == set(resolved.supplier) - {0}
    assert most_amended and spell_cache.problems(db) == []
    for seen in (1, store.document // 2, store.document):
        held = registration.load_spells(db, range(3), view_through(db, seen))
        assert rows(held) == rows(resolve(store.standing_facts(seen)))


def test_a_change_reads_only_its_own_mpans_blocks_and_dates_what_it_alters(db, monkeypatch):
    store = Store(db, 0)
    for keys in np.array_split(KEYS, 12):
        store.next_document()
        store.add(keys, days=1)
    registration.refresh(db)
    read = []

    def ending_in(*arguments, real=blocks.ending_in):
        found = list(real(*arguments))
        read.extend(block.last_document for block in found)
        return found

    monkeypatch.setattr(blocks, "ending_in", ending_in)
    store.next_document()
    tariff = (int(KEYS[0]), int(arrivals_of(np.array(13), 1)), START, Fact.TARIFF, START + 5 * DAY, 77)
    blocks.append(db, Kind.FACTS, UNDATED, Facts.of_rows([tariff]))
    registration.refresh(db)
    assert sorted(read) == [1, 13]
    assert spells.amended(db, KEYS).tolist() == [KEYS[0]]
    assert [changes.last_change(db, date(2026, 1, day)) for day in (5, 6)] == [12, 13]


@pytest.mark.parametrize(
    "damage",
    [
        "delete from spell_amendments",
        "update spell_amendments set spells = x'00'",
        "delete from fact_index where page = 1",
    ],
)
def test_the_check_finds_a_wrong_amendment_or_index(db, damage):
    store = Store(db, 0)
    for keys in (KEYS, KEYS[:3]):
        store.next_document()
        store.add(keys)
        registration.refresh(db)
    db.execute(damage)
    assert "in 1 of its 256 buckets" in spell_cache.problems(db)[0]
