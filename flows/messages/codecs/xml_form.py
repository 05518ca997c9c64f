"""Messages as XML.

lxml streams the file, and validates each message against its XSD. That alone costs over five times what ingesting
JSON does, so a message that is already plain XML, and has its layout's elements, is spared it.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import msgspec
from lxml import etree

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, shown
from flows.messages.codecs import bulk, plain_xml, xml_validation
from flows.messages.codecs.batch import Batch
from flows.messages.codecs.framing import XML, XSI
from flows.messages.codecs.plain_xml import NotPlain, Values
from flows.messages.codecs.xml_validation import SAFELY, Element
from flows.messages.layouts.common import Layout, Message
from flows.messages.layouts.if021 import IF_021

_MESSAGE_END = re.compile(rb"</payload[ \t\n]*>")
# Bytes that mean themselves in XML, and need no check of their encoding.
_ORDINARY = bytes(code for code in b"\t\n" + bytes(range(32, 127)) if code != ord("&"))
_FEED_SIZE = 1 << 20
_POSITION = re.compile(r", line \d+, column \d+$")
_DOCTYPE = "the XML has a DOCTYPE, which is never read: remove it"


class Item(NamedTuple):
    """One message: its text, the line on which that starts, and its values or why it has none."""

    text: bytes
    line: int
    layout: Layout
    values: Values | Refused


class XmlForm:
    framing = XML

    def __init__(self, text: Text, context: Context) -> None:
        self._text = text
        self._limits = context.limits
        self._parser: Any = etree.XMLPullParser(("end",), tag="payload", **SAFELY)
        self._layout = IF_021
        """That of the last message, which is the best guess at the next."""
        self._line = 1
        self._parsed_line = 1
        """The parser is fed a line end for each that it misses, so that its errors name the right line."""
        self._open_bytes = 0
        """How much the parser has been fed since it last finished a message."""
        self._may_skip = False
        """Whether the parser is between messages, with `xsi` declared, so that a plain one can pass it by."""

    def batches(self) -> Iterator[Batch[Item]]:
        self._check_prolog()
        held = bytearray()
        for chunk in self._text.chunks():
            search_from = max(len(held) - 64, 0)  # A closing tag may lie across two chunks.
            held += chunk
            ends = [match.end() for match in _MESSAGE_END.finditer(held, search_from)]
            if ends:
                whole = bytes(held[: ends[-1]])
                held = held[ends[-1] :]
                yield _batch(list(self._items(whole[start:end] for start, end in pairwise([0, *ends]))))
            self._check_size(len(held))
        self._feed(bytes(held))
        with self._parsing(Refused if b"</Messages" in held else EndsEarly):
            root = self._parser.close()
        yield Batch(self._children(root).copy)

    def _check_prolog(self) -> None:
        """A DOCTYPE, or another root, is refused before anything is kept in memory."""
        parser = etree.XMLPullParser(("start",), **SAFELY)
        size = 0
        for chunk in self._text.chunks(4096):
            size += len(chunk.partition(b"<Messages")[0])
            self._check_size(size)
            uncommented = re.sub(rb"(?s)<!--.*?-->", b"", chunk)
            if b"<!DOCTYPE" in uncommented.partition(b"<Messages")[0]:
                raise Refused(_DOCTYPE)
            with self._parsing(Refused):
                parser.feed(_declaration_first(chunk))
            root: Any
            for _, root in parser.read_events():
                if root.getroottree().docinfo.doctype:
                    raise Refused(_DOCTYPE)
                if root.tag != "Messages":
                    raise Refused(f"the root element is {shown(root.tag)}, but must be Messages, with no namespace")
                return

    def _check_size(self, size: int) -> None:
        if self._open_bytes + size > self._limits.message_bytes:
            raise self._limits.refusal("message_megabytes", f"line {self._line}: the message here is too large")

    def _items(self, pieces: Iterable[bytes]) -> Iterator[Item]:
        """Each piece ends with what looks like a message's closing tag, though that may be in a comment."""
        for piece in pieces:
            self._check_size(len(piece))
            if self._may_skip and not piece.translate(None, _ORDINARY) and b"]]>" not in piece:
                try:
                    yield Item(piece, self._line, self._layout, plain_xml.read(piece.decode(), self._layout))
                    self._line += piece.count(b"\n")
                    continue
                except NotPlain:
                    pass
            self._feed(piece)
            payload: Any
            for _, payload in self._parser.read_events():
                root = payload.getparent()
                if len(payload) and root is payload.getroottree().getroot():
                    self._open_bytes = 0
                    self._may_skip = root.nsmap.get("xsi") == XSI
                    yield from self._children(root)

    def _feed(self, piece: bytes) -> None:
        missed = self._line - self._parsed_line
        self._may_skip = False
        self._open_bytes += len(piece)
        self._line += piece.count(b"\n")
        self._parsed_line = self._line
        with self._parsing(Refused):
            while missed:  # Each comment ends a run of text, whose length libxml2 limits.
                lines = min(missed, _FEED_SIZE)
                self._parser.feed(b"\n" * lines + b"<!---->")
                missed -= lines
            piece = _declaration_first(piece)
            for start in range(0, len(piece), _FEED_SIZE):
                self._parser.feed(piece[start : start + _FEED_SIZE])
                for error in self._parser.feed_error_log.filter_from_errors():  # Not all of them are raised.
                    raise etree.XMLSyntaxError(error.message, error.type, error.line, 0)  # type: ignore[call-arg]

    @contextmanager
    def _parsing(self, refusal: type[Refused]) -> Iterator[None]:
        try:
            yield
        except etree.XMLSyntaxError as error:
            cause = _POSITION.sub("", " ".join(str(error.msg).split()))[:200]
            if "Excessive depth" in cause:
                raise Refused(f"line {error.lineno}: the XML is nested too deeply") from None
            verdict = "ends early: the file is cut off" if refusal is EndsEarly else "is malformed"
            raise refusal(f"line {error.lineno}: the XML {verdict}: {cause}") from None

    def _children(self, root: Element) -> list[Item]:
        """Take all that the root holds. The last of it ends on the current line."""
        items = []
        line = self._line
        for stray in (root.text, *(child.tail for child in root)):
            if stray and stray.strip():
                raise Refused(f"before line {line}: the text {shown(stray.strip())} is outside any message")
        for child in reversed(root):
            text = xml_validation.standing_alone(child)
            line -= text.count(b"\n") + (child.tail or "").count("\n")
            if isinstance(child.tag, str):
                values = self._validated(child)
                items.append(Item(text, line, self._layout, values))
        root.text = None
        del root[:]
        return items[::-1]

    def _validated(self, payload: Element) -> Values | Refused:
        try:
            self._layout = xml_validation.layout_of_element(payload)
            xml_validation.validate(payload, self._layout)
            return plain_xml.read(xml_validation.as_plain(payload), self._layout)
        except NotPlain:
            return Refused("an <?empty?> instruction is out of place, or a number is far too long")
        except Refused as refusal:
            return refusal

    def decode(self, item: Item) -> tuple[Layout, Message]:
        if isinstance(item.values, Refused):
            raise item.values
        try:
            return item.layout, msgspec.convert(item.values, item.layout.message_type)
        except msgspec.ValidationError:
            pass  # It may be of another layout with the same elements, as an IF-043 and an IF-018 can be.
        values = self._validated(xml_validation.parse(item.text))
        if isinstance(values, Refused):
            raise values
        try:
            return self._layout, msgspec.convert(values, self._layout.message_type)
        except msgspec.ValidationError as error:
            raise Refused(str(error)) from None

    def explain(self, item: Item) -> list[str]:
        return xml_validation.explain(item.text, item.line)

    def original(self, item: Item) -> bytes:
        return item.text.strip()

    def first_line(self, item: Item) -> int:
        return item.line + item.text.count(b"\n", 0, item.text.find(b"<"))


def _batch(items: list[Item]) -> Batch[Item]:
    """Consumption is tried in bulk as compact JSON, which is the quickest way to check its values."""
    if all(item.layout is IF_021 and isinstance(item.values, dict) for item in items):
        as_json = msgspec.json.encode([item.values for item in items])
        return Batch(items.copy, bulk.read([as_json]))
    return Batch(items.copy)


def _declaration_first(text: bytes) -> bytes:
    """XML allows no blank line before its declaration, but an editor may leave one."""
    return re.sub(rb"\A(\s+)(<\?xml\s[^>]*>)", rb"\2\1", text)
