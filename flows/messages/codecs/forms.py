"""The two forms in which messages are written down, behind one face."""

import re
from collections.abc import Iterator
from typing import Any, Protocol

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused
from flows.messages.codecs.batch import Batch, Item
from flows.messages.codecs.framing import Framing
from flows.messages.codecs.json_form import JsonForm
from flows.messages.layouts.common import Layout, Message

_START = re.compile(rb"[{<]|\[(?!\s*[A-Za-z][\w -]*\])")  # A table's title may start [OFFICIAL].
_INTERFACE = re.compile(rb'interfaceID(?:"\s*:\s*"|>)([A-Z0-9-]+)')
_WEB_PAGE = re.compile(
    rb"(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)*+<(?:!doctype\s+html|html|head|body|meta|title|style|script|table|div)[\s>]",
    re.IGNORECASE | re.DOTALL,
)


class Form(Protocol[Item]):
    """One file of messages. Cutting it into items comes first, so that a bad message can be refused alone."""

    framing: Framing

    def batches(self) -> Iterator[Batch[Item]]:
        """The file's messages in order. Refused from here is a fault of the whole file."""

    def decode(self, item: Item) -> tuple[Layout, Message]:
        """Refused from here is a fault of the one message."""

    def explain(self, item: Item) -> list[str]:
        """How a message departs from its layout, in words. This is slow."""

    def original(self, item: Item) -> bytes:
        """A message as it was written."""

    def first_line(self, item: Item) -> int:
        """The line of the file on which `original` starts, or 0 if `explain` names no lines."""


def holds_messages(text: Text) -> bool:
    return bool(_START.match(text.head))


def interfaces_in(text: Text) -> set[str]:
    """Those that the start of a file of messages names."""
    return {name.decode() for name in _INTERFACE.findall(text.head)}


def form_of(text: Text, context: Context) -> Form[Any]:
    if _WEB_PAGE.match(text.head):
        raise Refused(
            "it is a web page (HTML), whatever its name: download the file itself, or, if the page shows the table,"
            " open it in a spreadsheet and save it as .xlsx or CSV"
        )
    if text.head.startswith(b"<"):
        from flows.messages.codecs.xml_form import XmlForm  # Only a site that is sent XML loads lxml.

        return XmlForm(text, context)
    if not holds_messages(text):
        raise Refused("line 1: it is not a file of messages, in JSON or XML")
    return JsonForm(text, context)


def cause_of(form: Form[Item], item: Item, refusal: Refused) -> str:
    """A departure from the layout is explained in full. Any other refusal speaks for itself."""
    try:
        return "; ".join(form.explain(item)) or str(refusal)
    except Refused as unrecognised:
        return str(unrecognised)


def why_refused(form: Form[Item], item: Item, position: int, refusal: Refused) -> str:
    return f"message {position}: {cause_of(form, item, refusal)}"


def each_message(form: Form[Item]) -> Iterator[tuple[Item, Layout, Message]]:
    """Every message of a file, inbound or outbound. The first fault ends it."""
    items = (item for batch in form.batches() for item in batch.items())
    for position, item in enumerate(items, 1):
        try:
            yield item, *form.decode(item)
        except Refused as refusal:
            raise Refused(why_refused(form, item, position, refusal)) from None
