"""The first few seeds of each target of `make fuzz`, and what longer runs have found."""

import io
import re
import zipfile
from random import Random

import pytest

from flows.errors import Refused
from tests.fuzz import targets
from tests.support.cases import cases
from tests.support.files import workbook, zipped
from tests.support.reading import parts_of

SEEDS = {targets.json_paths: 300, targets.json_splitter: 120, targets.crowd: 300, targets.xml_paths: 80}


@pytest.mark.parametrize("target", targets.TARGETS)
def test_spoilt_input_is_refused_or_read_alike_by_every_path(target):
    # Each target makes its own assertions. This one shows that its inputs reach both outcomes.
    assert {target(Random(seed)) for seed in range(SEEDS.get(target, 50))} == {True, False}


@cases("header", {"no parties": "ZHV|1|D0297001|20260101120000|", "one party": "ZHD|1|D0265001|R|20260101120000"})
def test_a_pipe_flow_is_refused_if_its_header_has(header):
    with pytest.raises(Refused, match=r"line 1: .* is not a header"):
        parts_of(f"{header}\nZPT|2|\n")


def test_a_workbook_that_lacks_a_style_is_refused_with_nothing_printed(capsys):
    with zipfile.ZipFile(io.BytesIO(workbook(A=[["mpan"]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/styles.xml"] = re.sub(rb"<cellStyleXfs.*</cellStyleXfs>", b"", members["xl/styles.xml"])
    with pytest.raises(Refused, match="the workbook is damaged"):
        parts_of(zipped(members))
    assert capsys.readouterr().out == ""
