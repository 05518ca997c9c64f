"""The text of messages that the writer refused. Workers pass on only arrays, so it is read again from the archive."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import NamedTemporaryFile

from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import printable, shown
from flows.intake import kinds
from flows.intake.mentions import mpan_of
from flows.intake.refusals import MessageFault, RefusedMessages
from flows.messages.codecs import feed
from flows.messages.codecs.forms import form_of
from processor.exchange import archive
from processor.exchange.journal import FileEntry
from processor.ingest.admission import REUSED_REFERENCE


def members(folder: Path, entry: FileEntry, context: Context, stack: ExitStack) -> dict[str, list[Document]]:
    """An archived file's documents by name. Those that share one are in the order in which they were stored."""
    copy = stack.enter_context(NamedTemporaryFile(prefix="mds-"))  # noqa: SIM115
    copy.writelines(archive.content(folder, entry))
    copy.flush()
    whole = Document(entry.name, lambda: stack.enter_context(Path(copy.name).open("rb")))  # noqa: SIM115
    found = documents(whole, entry.size, context, stack)
    by_name: dict[str, list[Document]] = {}
    for member in sorted(found, key=lambda document: sorted(kinds.ranks(document), reverse=True)):
        by_name.setdefault(printable(member.name), []).append(member)
    return by_name


def refused_messages(document: Document, positions: Collection[int], context: Context) -> Iterator[RefusedMessages]:
    form = form_of(Text(document), context)
    items = (item for batch in form.batches() for item in batch.items())
    wanted = ((position, item) for position, item in enumerate(items, 1) if position in positions)
    for position, item in wanted:
        found = feed.decode(form, item)
        assert isinstance(found, feed.Decoded)
        reference = found.message.payload.CommonBlock.S1.senderUniqueReference
        cause = (
            f"{REUSED_REFERENCE}: its senderUniqueReference, {shown(reference)}, belongs to"
            " an accepted message with other content. A correction needs a reference of its own"
        )
        original = form.original(item)
        yield RefusedMessages(form.framing, [original], [MessageFault(position, mpan_of(original), cause)])
