"""How many of each document's messages were live, were tests, or were of an interface that mds does not use."""

from collections.abc import Mapping

from flows.documents.tally import Tally
from processor.store.database import Database


def add(db: Database, tallies: Mapping[int, Tally]) -> None:
    """They are given by document."""
    environments = [(document, each.live, each.test) for document, each in tallies.items() if each.live or each.test]
    db.executemany("insert into environments values (?, ?, ?)", environments)
    unused = [(document, *counted) for document, each in tallies.items() for counted in each.passed_over.items()]
    db.executemany("insert into passed_over values (?, ?, ?)", unused)


def passed_over(db: Database) -> dict[str, int]:
    return dict(db.execute("select interface, sum(messages) from passed_over group by interface order by interface"))


def files_by_environment(db: Database) -> tuple[int, int]:
    """How many files that still count brought live messages, and how many brought test messages."""
    live, test = db.execute(
        "select count(distinct case when live then entry end), count(distinct case when test then entry end)"
        " from environments join documents on id = document"
        " where accepted and document not in (select document from withdrawn_documents)"
    ).fetchone()
    return live, test
