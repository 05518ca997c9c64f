"""A message as bytes, in either form."""

import msgspec

from flows.messages.common import Message
from flows.messages.framing import XML, Framing

_ENCODER = msgspec.json.Encoder()


def encode(message: Message, framing: Framing) -> bytes:
    if framing is XML:
        from flows.messages.plain_xml import write

        return write("payload", msgspec.to_builtins(message.payload)).encode()
    return _ENCODER.encode(message)
