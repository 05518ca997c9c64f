"""Finding a key that appears twice in one JSON object, of which a decoder would keep the last without a word."""

import json
from collections.abc import Iterator

import msgspec
import numpy as np

from flows.errors import Refused, printable, shown

_LONG_TEXT_BYTES = 1000  # From here NumPy counts quicker than `bytes.count` does.


class _Members(list[tuple[str, object]]):
    """An object as it was written."""


def is_all_kept(text: bytes, decoded: object) -> bool:
    """Whether decoding surely dropped no member of some JSON. This is quick, and says no when in doubt.

    Each member has a colon, so what was decoded is written out again with fewer colons if one was dropped. That holds
    while decoding adds nothing, which is why an optional key of a layout has no default but UNSET.

    >>> is_all_kept(b'{"a": "1:2"}', {"a": "1:2"}), is_all_kept(b'{"a": 1, "a": 2}', {"a": 2})
    (True, False)
    """
    rewritten = msgspec.json.encode(decoded)
    if rewritten == text:
        return True
    if b"\\" in text and (b"\\u003a" in text or b"\\u003A" in text):
        return False  # An escaped colon would be written as a plain one, and make up the number.
    return _colons(text) == _colons(rewritten)


def _colons(text: bytes) -> int:
    if len(text) < _LONG_TEXT_BYTES:
        return text.count(b":")
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")))


def check(message: bytes) -> None:
    """Refuse a well-formed message that repeats a key, however each is spelt."""
    try:
        if is_all_kept(message, msgspec.json.decode(message)):
            return
    except (ValueError, RecursionError):
        pass  # It may only hold a number too large for msgspec. Below, numbers stay as text.
    try:
        written = json.loads(message, object_pairs_hook=_Members, parse_int=str, parse_float=str)
        repeat = next(_repeats(written, ""), None)
    except (ValueError, RecursionError) as error:
        raise Refused(f"it cannot be decoded: {error}") from None
    if repeat:
        path, key = repeat
        place = printable(path.removeprefix(".payload.").removeprefix(".")[:300]) or "message"
        raise Refused(f"{place}: the key {shown(key)} appears twice, so its value is in doubt")


def _repeats(value: object, path: str) -> Iterator[tuple[str, str]]:
    """Each repeated key, after the path of its object."""
    if isinstance(value, _Members):
        seen = set()
        for key, member in value:
            if key in seen:
                yield path, key
            seen.add(key)
            yield from _repeats(member, f"{path}.{key}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _repeats(item, f"{path}[{index}]")
