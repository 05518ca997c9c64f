"""Ways to spoil a sound file: by its bytes, or by its structure so that it is still well formed."""

import json
import re

from flows.messages.records.active_power import PLACEHOLDER

_TOKENS = [bytes([byte]) for byte in b'\0\x1a\t\n\r\x0b\x0c "\\,:.-+0159[]{}<>&|;=/eZ\x7f\x85\xa0\xff']
_TOKENS += [
    text.encode() for text in ("²", "٣", "\ufeff", "\u2028", "\xa0", "\uffff", "null", "1e999", "NaN", "\\ud800")
]
_TOKENS += [b"9" * 20, b"9" * 5000, b"[" * 2000, b"0000", b"99991231", b"00010101", b"\nZPT|", b"\0" * 9, b"\xff" * 4]
_TOKENS += [b'"consumptionPeriods":[', b'"payload"', b"</payload>", b"<!--", b"-->", b"]]>", b"\\u003a", b"&#0;"]
_VALUES = [None, True, 0, -1, 30, 30.0, 10**30, PLACEHOLDER, float(PLACEHOLDER), "", "A", ":", "]", "é", "\\", [], {}]
_VALUES += ["-0.000", "007.500", "999999999.999", "1234567890.000", "1.0000", "2026-02-30T00:00:00Z"]
_VALUES += ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", '"consumptionPeriods":[', '{"payload":']
_XML_INSERTS = [b"<!-- </payload> -->", b"<?empty always?>", b"<?empty x?>", b"<?x y?>", b"<![CDATA[]]>", b"&#32;"]
_XML_INSERTS += [b" ", b"\n", b"\t", b"+", b"0", b"&amp;", b"&lt;", b">", b"\x7f", b"<x/>", b"<payload></payload>"]
_ATTRIBUTES = [b' xsi:nil="true"', b' xsi:nil="false"', b' xmlns="x"', b' xmlns:xsi="x"', b' a="1"', b" "]
_ELEMENT = re.compile(rb"<(\w+)(?: [^>]*/>|>.*?</\1>)", re.DOTALL)


def bytewise(content, random):
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        at = random.randrange(len(content) + 1)
        if random.random() < 0.4:  # Faults gather at the edges of fields.
            edge = re.compile(rb"[|,\n{}<>\]]").search(content, at)
            at = random.choice(edge.span()) if edge else at
        size = random.choice([0, 0, 1, 1, 1, 2, 8, 60])
        elsewhere = random.randrange(len(content) + 1)
        copied = content[elsewhere : elsewhere + random.choice([1, 4, 40, 400])]
        digit = b"%d" % random.randrange(10)
        noise = random.choice([b"", random.randbytes(size), copied, digit, *random.choices(_TOKENS, k=3)])
        content = content[:at] if random.random() < 0.03 else content[:at] + noise + content[at + size :]
    return content


class Members(list):
    """A JSON object as its pairs, so that it can have a key twice."""


def _containers(value):
    if isinstance(value, list):
        yield value
        for each in value:
            yield from _containers(each[1] if isinstance(value, Members) else each)


def json_structure(messages, random):
    """A file of messages in which some members or items are repeated, dropped, moved or replaced."""
    tree = json.loads(json.dumps(messages), object_pairs_hook=Members)
    for _ in range(random.choice([0, 1, 1, 2, 3])):
        containers = [each for message in tree for each in _containers(message) if each]
        if containers:
            _change(random.choice(containers), containers, random)
    comma, colon = random.choice([(",", ":"), (",", ":"), (", ", ": "), (",\n", ":")])
    escape_chance = random.choice([0, 0, 0.02])

    def written(value):
        if isinstance(value, Members):
            return "{" + comma.join(written(key) + colon + written(each) for key, each in value) + "}"
        if isinstance(value, list):
            return "[" + comma.join(map(written, value)) + "]"
        if isinstance(value, str) and random.random() < escape_chance:
            return '"' + "".join(f"\\u{ord(character):04x}" for character in value) + '"'
        return json.dumps(value, ensure_ascii=False)

    return (written(tree) if random.random() < 0.7 else "\n".join(map(written, tree))).encode()


def _change(container, containers, random):
    at = random.randrange(len(container))
    chosen = container[at]
    if isinstance(container, Members):
        key = chosen[0]
        pairs = [pair for each in containers if isinstance(each, Members) for pair in each]
        namesakes = [value for name, value in pairs if name == key]
        chosen = (key, random.choice(random.choice([namesakes, _VALUES])))
    chosen = _copy(chosen)
    match random.choice(["repeat", "replace", "replace", "drop", "shuffle"]):
        case "repeat":
            container.insert(random.randint(0, len(container)), chosen)
        case "replace":
            container[at] = chosen
        case "drop":
            del container[at]
        case "shuffle":
            random.shuffle(container)


def _copy(value):
    return type(value)(map(_copy, value)) if isinstance(value, list | tuple) else value


def xml_structure(content, random):
    """Some elements are repeated, dropped, emptied, given other text or spelt in another way."""
    for _ in range(random.choice([1, 1, 2, 3])):
        element = _ELEMENT.search(content, random.randrange(len(content)))
        if not element:
            continue
        whole, name = element[0], element[1]
        opening, _, rest = whole.partition(b">")
        insert = random.choice(_XML_INSERTS)
        changes = [
            b"",
            whole * 2,
            insert + whole,
            whole + insert,
            opening + b">" + insert + rest,
            b"<%s/>" % name,
            b'<%s xsi:nil="true"/>' % name,
            b"<%s>%s</%s>" % (name, str(random.choice(_VALUES)).encode(), name),
            whole.replace(name, name + random.choice(_ATTRIBUTES), 1),
        ]
        content = content[: element.start()] + random.choice(changes) + content[element.end() :]
    return content
