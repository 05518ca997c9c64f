"""Messages as JSON: an array or several joined, one object, or one object a line."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

import msgspec
from msgspec import Raw

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused
from flows.messages.codecs import bulk, repeated_keys
from flows.messages.codecs.batch import Batch
from flows.messages.codecs.framing import JSON
from flows.messages.codecs.header import faults_of, layout_of
from flows.messages.layouts.common import Layout, Message
from flows.messages.layouts.if021 import IF_021
from flows.revision import Revision

_ARRAY = msgspec.json.Decoder(list[Raw])
_JOINT = re.compile(rb"\]\s*\[\s*\Z")
_LINES = msgspec.json.Decoder(Raw)
# The next bracket outside any string, or else a quote that is never closed, or else the end.
_BRACKET = re.compile(rb'(?:[^][{}"]++|"(?:[^"\\]++|\\.)*+")*+([][{}"]|\Z)', re.DOTALL)
_PERIODS = re.compile(rb'"consumptionPeriods"(?P<compact>:\[\{"sp":")?')
_LAST_BRACE = re.compile(rb"\{\s*\Z")
_MALFORMED = re.compile(r"JSON is malformed: (?P<cause>.*) \(byte (?P<byte>\d+)\)")
_CHUNK_BYTES = 10 << 20  # A file of a few thousand messages is then decoded where it lies, with no copy.
_LONG_MESSAGE_BYTES = 4 << 20
_DEEPEST = 100


@cache
def _decoder(layout: Layout) -> msgspec.json.Decoder[Message]:
    return msgspec.json.Decoder(layout.message_type)


class JsonForm:
    """Cuts a file into messages without parsing them, then decodes each on its own.

    Throughout, `held` is text that has been read and not yet given out, and `offset` is where it starts in the file.
    """

    framing = JSON

    def __init__(self, text: Text, context: Context) -> None:
        self._text = text
        self._limits = context.limits
        self._revision = context.revision
        self._notes = context.notes
        self._is_joined = False
        self._is_array = text.head.startswith(b"[")
        self._layout = IF_021
        """That of the last message, which is the best guess at the next."""

    def batches(self) -> Iterator[Batch[Raw]]:
        pieces: list[bytes | memoryview] = []
        size = 0
        offset = 0
        size_searched = 0
        for chunk in self._text.chunks(min(_CHUNK_BYTES, self._limits.message_bytes + 1024)):
            # While one message fills all that is held, it is searched again only when that has doubled.
            if size > min(2 * size_searched, self._limits.message_bytes):
                held = b"".join(pieces)
                pieces = [held]
                size_searched = size
                found = self._whole_messages(held, offset)
                if found:
                    batch, cut = found
                    yield self._within_limit(batch, held, offset)
                    # The rest takes the opening bracket, in place of the byte before it.
                    opening = b"[" if self._is_array else b""
                    pieces = [opening, memoryview(held)[cut:]]
                    given_out = cut - len(opening)
                    size -= given_out
                    offset += given_out
                    size_searched = 0
                if size > self._limits.message_bytes + 100:
                    raise self._too_large(offset + self._is_array)
            pieces.append(chunk)
            size += len(chunk)
        held = b"".join(pieces)
        yield self._within_limit(self._split(held, offset), held, offset)
        if self._is_joined:
            self._notes.add("it is several JSON arrays joined together, which were read as one")

    def _within_limit(self, batch: Batch[Raw], held: bytes, offset: int) -> Batch[Raw]:
        if len(held) > self._limits.message_bytes:
            for item in batch.items():
                if len(item) > self._limits.message_bytes:
                    raise self._too_large(offset + held.find(item))
        return batch

    def _too_large(self, offset: int) -> Refused:
        cause = f"{self._text.place(offset)}: the message here is too large, or a bracket or quote is never closed"
        return self._limits.refusal("message_megabytes", cause)

    def _whole_messages(self, held: bytes, offset: int) -> tuple[Batch[Raw], int] | None:
        """All but the last message of some text, and where that last one starts."""
        last_key = held.rfind(b'"payload"')
        guess = _LAST_BRACE.search(held, max(last_key - 100, 2), max(last_key, 0))
        if guess:
            try:
                batch = self._decode(self._closed(held, guess.start()))
                if batch.bulk or batch.items():
                    return batch, guess.start()
            except (msgspec.DecodeError, RecursionError):
                pass  # The guess was inside a message, or the text is malformed. Counting brackets tells which.
        if len(held) > _LONG_MESSAGE_BYTES and last_key >= 0 and last_key == held.find(b'"payload"'):
            return None  # It is one long message, in which counting brackets would be slow.
        starts = self._message_starts(held, offset)
        if len(starts) < 2:
            return None
        return self._split(self._closed(held, starts[-1]), offset), starts[-1]

    def _message_starts(self, held: bytes, offset: int) -> list[int]:
        """Found by counting brackets, which is sure but slow."""
        message_depth = 1 if self._is_array else 0
        depth = 0
        starts = []
        for token in _BRACKET.finditer(held):
            if token[1] in (b'"', b""):
                break
            if token[1] == b"{" and depth == message_depth:
                starts.append(token.start(1))
            depth += 1 if token[1] in b"[{" else -1
            if depth > _DEEPEST:
                raise Refused(f"{self._text.place(offset + token.start(1))}: the JSON is nested too deeply")
            if depth < 0:
                self._split(held, offset)  # This refuses the text, and says where.
        return starts

    def _closed(self, held: bytes, cut: int) -> bytes:
        """The text before a message, made whole."""
        if not self._is_array:
            return held[:cut]
        joint = _JOINT.search(held, max(held.rfind(b"]", 0, cut), 0), cut)
        if joint and self._revision > Revision.FIRST:
            return held[:cut] + b"]"
        comma = held.rfind(b",", 0, cut)
        if comma < 0 or held[comma + 1 : cut].strip():
            return held[: cut + 1]  # The comma is missing, and decoding will say where.
        return b"".join((memoryview(held)[:comma], b"]"))

    def _decode(self, text: bytes) -> Batch[Raw]:
        """Text that starts with consumption is also tried in bulk, made compact first if need be."""
        split: Callable[[bytes], list[Raw]] = self._in_arrays if self._is_array else _LINES.decode_lines
        periods = _PERIODS.search(text, 0, 10_000)
        if not periods:
            return Batch(split(text).copy)
        consumption = bulk.read([text], self._revision) if periods["compact"] else None
        if consumption:
            return Batch(cache(partial(split, text)), consumption)
        items = split(text)
        compacted = msgspec.json.format(b"[%s]" % b",".join(items), indent=-1)
        return Batch(items.copy, bulk.read([compacted], self._revision))

    def _in_arrays(self, text: bytes) -> list[Raw]:
        try:
            return _ARRAY.decode(text)
        except msgspec.DecodeError as error:
            malformed = _MALFORMED.match(str(error))
            has_more = malformed and malformed["cause"] == "trailing characters"
            if not has_more or self._revision == Revision.FIRST:  # The first refused arrays that were joined.
                raise
            try:
                arrays = _ARRAY.decode_lines(text)
            except msgspec.ValidationError:  # What follows is no array.
                raise error from None
        self._is_joined = True
        return [item for array in arrays for item in array]

    def _split(self, text: bytes, offset: int) -> Batch[Raw]:
        """As `_decode`, but malformed text is refused with its place in the file."""
        try:
            return self._decode(text)
        except RecursionError:
            raise Refused(f"{self._text.place(offset)}: the JSON after here is nested too deeply") from None
        except msgspec.DecodeError as error:
            malformed = _MALFORMED.match(str(error))
            if malformed:
                place = self._text.place(offset + int(malformed["byte"]))
                raise Refused(f"{place}: the JSON is malformed: {malformed['cause']}") from None
            place = self._text.place(offset + len(text))
            raise EndsEarly(f"{place}: the JSON ends early: the file is cut off") from None

    def decode(self, item: Raw) -> tuple[Layout, Message]:
        try:
            message = _decoder(self._layout).decode(item)
        except (ValueError, RecursionError):
            self._check_keys(item)  # This is first, since the key that is repeated may be one that names the layout.
            return self._decode_afresh(item)
        if not repeated_keys.is_all_kept(bytes(item), message):
            self._check_keys(item)
        return self._layout, message

    def _check_keys(self, item: Raw) -> None:
        if self._revision > Revision.FIRST:  # The first took a repeated key's last value.
            repeated_keys.check(bytes(item))

    def _decode_afresh(self, item: Raw) -> tuple[Layout, Message]:
        """A message that is not a sound one of the last one's layout."""
        self._layout = layout_of(_plain(item))
        try:
            return self._layout, _decoder(self._layout).decode(item)
        except (ValueError, RecursionError) as error:
            raise Refused(str(error)) from None

    def explain(self, item: Raw) -> list[str]:
        self._check_keys(item)
        return faults_of(_plain(item))

    def original(self, item: Raw) -> bytes:
        return bytes(item)

    def first_line(self, item: Raw) -> int:
        return 0


def _plain(item: Raw) -> object:
    try:
        return msgspec.json.decode(item)
    except (ValueError, RecursionError) as error:
        raise Refused(f"it cannot be decoded: {error}") from None
