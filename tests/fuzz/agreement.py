"""What each fast reader must have in common with a plain one. Each check says whether any message was accepted."""

import dataclasses
import json
import re

import numpy as np

from flows.documents.context import Context, Limits
from flows.errors import Refused
from flows.intake import crowds
from flows.intake.messages import collect
from flows.intake.refusals import RefusedMessages
from flows.messages.codecs.json_form import JsonForm
from flows.messages.codecs.xml_form import XmlForm
from flows.messages.records.consumption import Consumption
from tests.fuzz.mutations import Members
from tests.support.reading import text_of

_SPACE = re.compile(r"[ \t\n]*")


class _OneByOne:
    def batches(self):
        return (batch._replace(bulk=None) for batch in super().batches())


class _PlainJson(_OneByOne, JsonForm):
    pass


class _ValidatedXml(_OneByOne, XmlForm):
    """Every message goes through lxml and its XSD."""

    _may_skip = property(lambda self: False, lambda self, value: None)


def _values(part):
    if isinstance(part, RefusedMessages):
        return len(part.originals)
    if dataclasses.is_dataclass(part):
        return {field.name: _values(getattr(part, field.name)) for field in dataclasses.fields(part)}
    return part.tolist() if isinstance(part, np.ndarray) else part


def _parts(form, content):
    """None if the whole file is refused."""
    context = Context()
    try:
        return list(collect(form(text_of(content), context), context))
    except Refused:
        return None


def _check_forms(fast_form, plain_form, content):
    fast = _parts(fast_form, content)
    plain = _parts(plain_form, content)
    assert (fast is None) == (plain is None), "only one path refuses the file"
    assert list(map(_values, fast or [])) == list(map(_values, plain or [])), "the paths give different parts"
    return any(not isinstance(part, RefusedMessages) for part in fast or [])


def check_xml(content):
    return _check_forms(XmlForm, _ValidatedXml, content)


def check_json(content):
    return _check_forms(JsonForm, _PlainJson, content)


def check_crowd(contents):
    crowd = crowds.gather(contents, Context())
    if crowd is None:
        return False
    files = [_parts(_PlainJson, content) for content in contents]
    assert all(files), "the crowd holds a file that is refused alone"
    parts = [part for file in files for part in file]
    assert all(isinstance(part, Consumption) for part in parts), "the crowd holds a message that is refused alone"
    assert _values(crowd.consumption) == _values(Consumption.join(parts)), "the crowd has other values"
    assert crowd.sizes.tolist() == [sum(len(part.envelopes) for part in file) for file in files]
    return True


def check_splitting(content, message_bytes):
    """A low limit makes the chunks small. The messages must be Python's own, and none taken may repeat a key."""
    try:
        text = text_of(content)
        wanted = _messages(b"".join(text.chunks()).decode())
        form = JsonForm(text, Context(limits=Limits(message_megabytes=message_bytes / 1e6)))
    except Refused:
        return False
    try:
        items = [item for batch in form.batches() for item in batch.items()]
    except Refused as refusal:
        # Python also admits half a surrogate pair.
        assert wanted is None or "limits." in str(refusal) or b"\\ud" in content, f"it is well formed: {refusal}"
        return False
    assert [_DECODER.decode(bytes(item).decode()) for item in items] == wanted or b"[" * 500 in content
    for item, message in zip(items, wanted or [], strict=False):
        try:
            form.decode(item)
        except Refused:
            continue
        assert not _repeats_a_key(message), "a repeated key is accepted"
    return bool(items)


def _no_constant(name):
    raise ValueError(name)


_DECODER = json.JSONDecoder(
    object_pairs_hook=Members, parse_int=str, parse_float=str, parse_constant=_no_constant, strict=True
)


def _messages(text):
    """None if it is malformed."""
    try:
        if text.lstrip().startswith("["):
            return _DECODER.decode(text)
        messages = []
        at = _SPACE.match(text).end()
        while at < len(text):
            message, end = _DECODER.raw_decode(text, at)
            messages.append(message)
            at = _SPACE.match(text, end).end()
        return messages
    except (ValueError, RecursionError):
        return None


def _repeats_a_key(value):
    if isinstance(value, Members):
        return len(dict(value)) < len(value) or any(_repeats_a_key(each) for _, each in value)
    return isinstance(value, list) and any(map(_repeats_a_key, value))
