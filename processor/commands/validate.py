"""Saying what ingesting some files would say, by ingesting them into a scratch site laid over the real one."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from flows.errors import MAX_LISTED
from flows.intake.local_file import texts_of
from flows.messages.codecs.forms import each_message, form_of
from flows.revision import CURRENT
from flows.vocabulary import ECS_CODES
from processor import log
from processor.config import Config, Outbox, Paths, Validation
from processor.errors import Failure
from processor.exchange import inbox
from processor.exchange.durable import make_folder
from processor.ingest.batch import Receipt
from processor.ingest.files import take
from processor.ingest.message_intake import Memory
from processor.ingest.ranking import ranked
from processor.ingest.reader import Source
from processor.site import Progress, Site
from processor.store import database, overlay, receipts, revisions
from processor.workers import Workers
from processor.writer import Writer


@dataclass
class Finding:
    receipt: Receipt
    answers: list[str]
    """The first few IF-014s that it would get, in words."""


def validate(site: Site | None, paths: Sequence[Path], now: int | None, progress: Progress) -> list[Finding]:
    """With no site, the ECS checks are left out."""
    config = site.config if site else Config(validation=Validation(disabled=ECS_CODES))
    files = [inbox.given(path) for path in paths]
    with ExitStack() as stack:
        root = Path(stack.enter_context(TemporaryDirectory(prefix="mds-validate-")))
        scratch = Site(root, replace(config, paths=Paths(), outbox=Outbox()), now)
        # The site's own reader closes last, and so tidies SQLite's working files away.
        is_in_use = site and receipts.last_entry(stack.enter_context(site.reading()))
        db = stack.enter_context(database.writing(make_folder(scratch.data)))
        revisions.add(db, CURRENT)
        if site and is_in_use:
            stack.enter_context(overlay.laid_over(db, site.data))
        workers = stack.enter_context(Workers(config.machine.workers))
        with log.muted(), progress("Validating", sum(file.size for file in files)) as advance:
            sources = [Source(file) for file in ranked(files, config.limits, workers)]
            result = take(Writer(scratch, db), workers, Memory(), sources, advance)
        for file, why in result.left.items():
            raise Failure(f"{file.name} could not be read: {why}")
        answers: dict[int, list[Path]] = {}
        for path in sorted(scratch.outbox.glob("*/IF-014_*")):
            answers.setdefault(int(path.stem.split("_")[1]), []).append(path)
        return [
            Finding(receipt, list(islice(_in_words(answers.get(receipt.entry.number, []), config), MAX_LISTED)))
            for receipt in result.receipts
        ]


def _in_words(paths: list[Path], config: Config) -> Iterator[str]:
    seen = set()
    for path in paths:
        with texts_of(path, config.context()) as texts:
            for _, _, message in each_message(form_of(next(texts), config.context())):
                common = message.payload.CommonBlock
                # An answer is in a file for each recipient. A Supplier's share of one has a number at its end.
                reference = common.S1.senderUniqueReference
                if reference in seen or reference[-1].isdigit():
                    continue
                seen.add(reference)
                days = message.payload.CustomBlock.B900.settlementDayConsumptionPeriods
                ends = [period.sp for day in days for period in day.consumptionPeriods]
                periods = f"{len(ends)} periods, the first ending" if len(ends) > 1 else "the period ending"
                yield f"MPAN {common.M0.MPANCore}, {periods} {ends[0]}: {'; '.join(common.R0.responseMessages)}"
