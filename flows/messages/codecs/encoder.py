"""A message as bytes, in either form."""

import msgspec

from flows.messages.codecs import plain_xml
from flows.messages.codecs.framing import XML, Framing
from flows.messages.layouts.common import Message

_ENCODER = msgspec.json.Encoder()


def encode(message: Message, framing: Framing) -> bytes:
    if framing is XML:
        return plain_xml.write("payload", msgspec.to_builtins(message.payload)).encode()
    return _ENCODER.encode(message)
