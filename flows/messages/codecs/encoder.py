"""A message as bytes, in either form."""

import msgspec

from flows.messages.codecs.framing import XML, Framing
from flows.messages.layouts.common import Message

_ENCODER = msgspec.json.Encoder()


def encode(message: Message, framing: Framing) -> bytes:
    if framing is XML:
        from flows.messages.codecs.plain_xml import write

        return write("payload", msgspec.to_builtins(message.payload)).encode()
    return _ENCODER.encode(message)
