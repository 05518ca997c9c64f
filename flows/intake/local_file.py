"""Reading a file that a user names, by the same way in as the inbox's."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import Refused, printable


@contextmanager
def texts_of(path: Path, context: Context) -> Iterator[Iterator[Text]]:
    """What it holds. A refusal raised meanwhile is given the file's name."""
    try:
        with ExitStack() as stack:
            whole = Document(path.name, lambda: stack.enter_context(path.open("rb")))
            yield (Text(each, context.on_read) for each in documents(whole, path.stat().st_size, context, stack))
    except Refused as error:
        raise Refused(printable(f"{path}: {error}")) from None
