"""The one way in, without a site."""

import io
from contextlib import ExitStack

from flows.documents.containers import documents
from flows.documents.context import Context, Limits
from flows.documents.document import Document
from flows.documents.text import Text
from flows.intake.kinds import read


def text_of(content):
    return Text(Document("file", lambda: io.BytesIO(content.encode() if isinstance(content, str) else content)))


def parts_of(content, **limits):
    content, context = content.encode() if isinstance(content, str) else content, Context(limits=Limits(**limits))
    with ExitStack() as stack:
        found = documents(Document("file", lambda: io.BytesIO(content)), len(content), context, stack)
        return [part for document in found for part in read(Text(document), context)]


def rows_of(content):
    return [tuple(row) for part in parts_of(content) for row in part.rows]


def damaged(content, random):
    at, size = random.randrange(len(content)), random.choice([1, 1, 2, 8, 60])
    noise = random.choice(
        [b"", random.randbytes(size), bytes(random.choices(content, k=size)), content[at:][:size] * 2]
    )
    return content[:at] if random.random() < 0.15 else content[:at] + noise + content[at + size :]
