"""A message as bytes, in either form."""

from typing import TypeVar, cast

import msgspec

from flows.messages.codecs import plain_xml
from flows.messages.codecs.framing import XML, Framing
from flows.messages.layouts.common import Message

T = TypeVar("T")
_ENCODER = msgspec.json.Encoder()


def encode(message: Message, framing: Framing) -> bytes:
    if framing is XML:
        return plain_xml.write("payload", msgspec.to_builtins(message.payload)).encode()
    return _ENCODER.encode(message)


def encoded_once(part: T, framing: Framing) -> T:
    """What to put in its place in many messages, so that JSON need not encode it for each. It cannot be read."""
    return part if framing is XML else cast(T, msgspec.Raw(_ENCODER.encode(part)))
