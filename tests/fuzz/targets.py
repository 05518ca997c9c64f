"""Each target makes one input from a source of chance, and tries it. Anything that it raises is a finding."""

import gzip
import io
import json
import zipfile
from functools import cache

from flows.errors import Refused
from flows.messages.layouts.registry import INBOUND
from tests.fuzz import agreement
from tests.fuzz.mutations import bytewise, json_structure, xml_structure
from tests.support.files import bm_units, d0265, d0297, loss_factor, table, workbook, zipped
from tests.support.forms import random_message, xml
from tests.support.market import DAY, EVE, end_of, mpan
from tests.support.messages import block, consumption, reading
from tests.support.reading import parts_of
from tests.support.registration import register

_TABLE = table("additional_bm_units", *(f"{mpan(n)},2__CALFA001,{DAY}," for n in range(1, 4)))
_INSTRUCTIONS = [(mpan(n), "2__CALFA001", "20260101") for n in (1, 2)]
_SHEETS = [
    _TABLE,
    _TABLE.replace(",", ";"),
    bm_units("2__CALFA000", "2__CALFA001"),
    f"import_mpan,settlement_date,period,kind,mwh\n{mpan(1)},14/01/2026,3,absvd,-0.0125\n",
]
_ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_DECLARED = ["ISO-8859-1", "windows-1252", "cp932", "cp037", "iso2022_jp", "iso-2022-kr", "cp65001", "latin9"]


def _consumption(random):
    def periods(day):
        ends = [end_of(n, day).replace("+00:00", random.choice(["+00:00", "Z"])) for n in range(random.randint(1, 3))]
        return [reading(end, f"{random.randrange(-9, 2000)}.{random.randrange(1000):03d}", "A") for end in ends]

    def blocks():
        return [block(periods(day), day=day) for day in (EVE, DAY)[: random.randint(1, 2)]]

    return [consumption(*blocks(), mpan=mpan(random.randrange(99))) for _ in range(random.randint(1, 4))]


def _messages(random):
    messages = _consumption(random)
    if random.random() < 0.3:
        others = [register(), random_message(random.choice(list(INBOUND)), random)]
        messages.insert(random.randint(0, len(messages)), random.choice(others))
    return messages


def _json(messages, random):
    if random.random() < 0.5:
        return json_structure(messages, random)
    return bytewise(json.dumps(messages, separators=(",", ":")).encode(), random)


def _is_read(content):
    try:
        return bool(parts_of(content))
    except Refused as refusal:
        assert str(refusal)
        return False


def json_paths(random):
    return agreement.check_json(_json(_messages(random), random))


def json_splitter(random):
    content = json_structure(_messages(random) + _messages(random), random)
    content = bytewise(content, random) if random.random() < 0.5 else content
    return agreement.check_splitting(content, random.randint(1500, 5000))


def crowd(random):
    contents = [json.dumps(_consumption(random), separators=(",", ":")).encode(), _json(_consumption(random), random)]
    random.shuffle(contents)
    return agreement.check_crowd(contents)


def xml_paths(random):
    # The first message always goes through lxml, so one more is put before the rest.
    content = xml(_consumption(random)[0], *_messages(random)).encode()
    return agreement.check_xml(random.choice([xml_structure, xml_structure, bytewise])(content, random))


@cache
def _pipe_flows():
    factors = {("7", str(DAY)): dict.fromkeys(range(1, 49), "1.050")}
    flows = [d0297(*_INSTRUCTIONS), d0297(*_INSTRUCTIONS, summed=True), loss_factor("1.100")]
    return [flow.encode() for flow in (*flows, d0265(factors, header="short"))]


def pipe_flows(random):
    return _is_read(bytewise(random.choice(_pipe_flows()), random))


def sheets(random):
    return _is_read(bytewise(random.choice(_SHEETS).encode(), random))


def encodings(random):
    if random.random() < 0.3:
        return _is_read(bytewise(xml(register()).replace("UTF-8", random.choice(_DECLARED)).encode(), random))
    text = random.choice([_TABLE, d0297(*_INSTRUCTIONS), json.dumps(register())])
    return _is_read(bytewise(text.replace("\n", "\r\n").encode(random.choice(_ENCODINGS)), random))


@cache
def _workbook():
    return workbook(A=[line.split(",") for line in _TABLE.splitlines()])


def containers(random):
    packed = gzip.compress(_TABLE.encode(), mtime=0)
    archive = zipped({"a": _TABLE, "b.gz": packed})
    content = bytewise(random.choice([packed, archive, archive, _workbook()]), random)
    return _is_read(random.choice([content, content, gzip.compress(content, mtime=0), zipped({"a": content})]))


def workbooks(random):
    """The zip is sound, and one of the parts inside it is not."""
    with zipfile.ZipFile(io.BytesIO(_workbook())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice([name for name in members if "theme" not in name])
    members[name] = random.choice([xml_structure, bytewise])(members[name], random)
    return _is_read(zipped(members))


TARGETS = [json_paths, json_splitter, crowd, xml_paths, pipe_flows, sheets, encodings, containers, workbooks]
