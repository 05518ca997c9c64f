"""The order in which waiting files are taken. Workers look into each to find its kind."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

from flows.documents.containers import documents
from flows.documents.context import Context, Limits
from flows.documents.document import Document
from flows.intake import kinds
from flows.intake.kinds import Rank
from processor.exchange import inbox
from processor.exchange.inbox import Waiting
from processor.workers import OVERWHELMED, Workers, confined

Place = tuple[int, int]

_AT_ONCE = 500
_UNKNOWN = (Rank.STANDING, Rank.STANDING)
"""Whatever is wrong with a file is reported when it is read."""


def ranked(files: list[Waiting], limits: Limits, workers: Workers) -> list[Waiting]:
    if len(files) <= 1:
        return files
    rank_by_file = dict(zip(files, ranks_of(limits, workers, files), strict=True))
    return in_turn(files, lambda file: rank_by_file[file])


def in_turn(files: Sequence[Waiting], rank: Callable[[Waiting], Place]) -> list[Waiting]:
    """Standing data and tables, then registration, then the rest; within a kind, by name."""
    return sorted(files, key=lambda file: (rank(file), file.name, file.place))


def ranks_of(limits: Limits, workers: Workers, files: list[Waiting], at_once: int = _AT_ONCE) -> list[Place]:
    """If a lot is too much for a worker, its files are tried one by one."""
    ranks: list[Place] = []
    while len(ranks) < len(files):
        lots = (files[start : start + at_once] for start in range(len(ranks), len(files), at_once))
        try:
            for found in workers.in_order(partial(_ranks, limits), lots):
                ranks += found
        except OVERWHELMED:
            workers.abandon()
            suspects = files[len(ranks) :][:at_once]
            ranks += [_UNKNOWN] if len(suspects) == 1 else ranks_of(limits, workers, suspects, 1)
    return ranks


def _ranks(limits: Limits, files: list[Waiting]) -> list[Place]:
    with confined(limits, max(file.size for file in files)):
        return [_rank(Context(limits=limits), file) for file in files]


def _rank(context: Context, file: Waiting) -> Place:
    """One of mixed kinds goes first among those of its last kind."""
    try:
        with ExitStack() as stack:
            whole = Document(file.name, lambda: stack.enter_context(inbox.open_file(file)))
            members = documents(whole, file.size, context, stack)
            ranks = {rank for member in members for rank in kinds.ranks(member)}
            return max(ranks), min(ranks)
    except Exception:
        return _UNKNOWN
