"""The rows of a JSON download, one at a time: `{"data": [...]}`, or the bare array."""

import json
import re
from collections.abc import Iterator
from typing import Any

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, shown

_SPACE = re.compile(r"\s*")
_LONGEST_VALUE = 1 << 18
"""This much text is always in hand, so a row is never cut by the end of a chunk."""
_CUT_TOKEN = re.compile(r'(?:"[^"\n]*|[\w.+-]*)\s*')


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = [key for key, _ in pairs]
        raise Refused(f"the key {shown(next(key for key in keys if keys.count(key) > 1))} is repeated")
    return found


# Numbers stay as they were written, so that none passes through a float.
_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str)


def json_rows(text: Text, context: Context) -> Iterator[Any]:
    """Downloads that were joined are read as one."""
    cursor = _Cursor(text)
    downloads = 0
    while cursor.peek():
        downloads += 1
        yield from _array(cursor) if cursor.peek() == "[" else _data(cursor)
    if downloads > 1:
        context.notes.add(f"it is {downloads:,} downloads joined together, which were read as one")


def _data(cursor: "_Cursor") -> Iterator[Any]:
    has_data = False
    for _ in cursor.members("{", "}"):
        key = cursor.value()
        cursor.take(":")
        if key in ("data", "Data"):
            has_data = True
            yield from _array(cursor)
        else:
            cursor.value()
    if not has_data:
        raise Refused(f"{cursor.place()}: the object that ends here has no key 'data' to hold its rows")


def _array(cursor: "_Cursor") -> Iterator[Any]:
    for _ in cursor.members("[", "]"):
        yield cursor.value()


class _Cursor:
    """A place in a text, of which only a window is held."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._chunks = text.chunks()
        self._window = ""
        self._at = 0
        self._bytes_before = 0
        self._has_ended = False

    def peek(self) -> str:
        """The next character that is not a space. Empty at the end."""
        while True:
            space = _SPACE.match(self._window, self._at)
            assert space
            self._at = space.end()
            if self._has_ended or len(self._window) - self._at >= _LONGEST_VALUE:
                return self._window[self._at : self._at + 1]
            chunk = next(self._chunks, b"")
            self._has_ended = not chunk
            self._bytes_before += len(self._window[: self._at].encode())
            self._window = self._window[self._at :] + chunk.decode()
            self._at = 0

    def take(self, marks: str) -> str:
        """Step over one of some marks, and give it."""
        mark = self.peek()
        if not mark or mark not in marks:
            raise self._malformed(f"expected {' or '.join(map(repr, marks))}")
        self._at += 1
        return mark

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member of an array or object, for the caller to take it."""
        self.take(opening)
        if self.peek() == closing:
            self.take(closing)
            return
        yield
        while self.take("," + closing) == ",":
            yield

    def value(self) -> Any:
        self.peek()
        try:
            value, self._at = _DECODER.raw_decode(self._window, self._at)
        except json.JSONDecodeError as error:
            self._at = error.pos
            raise self._malformed(error.msg.lower().removesuffix(" at")) from None
        except RecursionError:
            raise Refused(f"{self.place()}: the JSON is nested too deeply") from None
        except Refused as refusal:
            raise Refused(f"{self.place()}: {refusal}") from None
        return value

    def place(self) -> str:
        return self._text.place(self._bytes_before + len(self._window[: self._at].encode()))

    def _malformed(self, cause: str) -> Refused:
        if self._has_ended and _CUT_TOKEN.fullmatch(self._window, self._at):
            return EndsEarly(f"{self.place()}: the JSON ends early: the file is cut off")
        return Refused(f"{self.place()}: the JSON is malformed: {cause}")
