"""From JSON to XML and back, with nothing lost."""

from collections.abc import Iterator
from typing import Any

import msgspec

from flows.errors import Refused
from flows.messages.codecs import plain_xml, xml_validation
from flows.messages.codecs.encoder import encode
from flows.messages.codecs.forms import Form, each_message, why_refused
from flows.messages.codecs.framing import JSON, XML, Framing


def convert(form: Form[Any], framing: Framing) -> Iterator[bytes]:
    """Each message is checked against its XSD, and one that would not come back the same is refused."""
    yield framing.opening
    for position, (item, layout, message) in enumerate(each_message(form), 1):
        as_xml = encode(message, XML)
        try:
            xml_validation.validate(xml_validation.parse(as_xml), layout)
            if form.framing is JSON and plain_xml.read(as_xml.decode(), layout) != msgspec.json.decode(item):
                raise Refused("it has a control character, or a key outside its layout, which XML cannot carry")
        except Refused as refusal:
            raise Refused(why_refused(form, item, position, refusal)) from None
        converted = as_xml if framing is XML else encode(message, framing)
        yield converted if position == 1 else framing.between + converted
    yield framing.closing
