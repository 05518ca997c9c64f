"""Today's mds keeps what each release promised. It may add, but not lose or change."""

import csv
import json
import lzma
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.releases.program import contents, json_keys, unpacked

MDS = Path(sys.executable).with_name("mds")
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/site.tar.xz"))
# The wording of errors is internal, so only their presence is promised.
WORDING = {"answers", "detail", "faults", "kept", "problems", "reason"}

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@cache
def answers(release):
    return json.loads(lzma.decompress((release / "answers.json.xz").read_bytes()))


def surface(release, *kinds):
    lines = {line for line in (release / "surface.txt").read_text().splitlines() if line.split()[0] in kinds}
    assert lines
    return lines


def changes(old, new, place=""):
    if type(old) is not type(new):
        yield f"{place} was {old!r:.80}, and is {new!r:.80}"
    elif isinstance(old, dict):
        for key in old:
            if key not in new:
                yield f"{place}.{key} is gone"
            else:
                view = wordless if key in WORDING else lambda value: value
                yield from changes(view(old[key]), view(new[key]), f"{place}.{key}")
    elif isinstance(old, list):
        if len(old) != len(new):
            yield f"{place} had {len(old)} items, and has {len(new)}"
        for number, (was, now) in enumerate(zip(old, new, strict=False)):
            yield from changes(was, now, f"{place}[{number}]")
    elif old != new:
        yield f"{place} was {old!r:.80}, and is {new!r:.80}"


def wordless(value):
    if isinstance(value, list):
        return [wordless(item) for item in value]
    return "words" if value and isinstance(value, str) else value


def table(text):
    """Keyed by position, so that a column can be added only at the end."""
    return [dict(enumerate(row)) for row in csv.reader(text.splitlines())]


def comparable(answer):
    output = answer["output"]
    if isinstance(output, str):
        output = table(output)
    elif answer["command"] == "status --json":
        # A stored site's undelivered files are old by now, which 8fa5e47 did not count as a problem.
        output = output | {"problems": [problem for problem in output["problems"] if "for delivery to" not in problem]}
    elif answer["command"] == "mdd check --json":
        output = {verdict["rule"]: verdict for verdict in output}
    published = {
        name: table(text) if name.endswith(".csv") else text.splitlines(keepends=True)
        for name, text in answer["published"].items()
    }
    return {"status": answer["status"], "output": output, "published": published}


@pytest.fixture
def program(release, tmp_path):
    return unpacked(MDS, release / "site.tar.xz", tmp_path)


def test_there_is_a_release():
    assert RELEASES


@pytest.mark.parametrize(
    ("release", "topic"),
    [pytest.param(release, topic, id=f"{release.name}-{topic}") for release in RELEASES for topic in answers(release)],
)
def test_a_released_site_gives_the_released_answers(release, topic, program):
    outbox = program.outbox()
    for promise in answers(release)[topic]:
        answer = program.answer(promise["command"], promise["now"])
        context = f"mds {promise['command']}\n{answer['log']}"
        assert answer["status"] == promise["status"], context
        assert json_keys([promise]) - json_keys([answer]) == set(), context
        assert list(changes(comparable(promise), comparable(answer)))[:10] == [], context
    assert list(changes(outbox, program.outbox())) == []
    if topic == "replay":
        # `--compare` is today's code too, so its word is not enough.
        replayed = contents(program.folder.parent / "replayed/outbox")
        assert list(changes(outbox, replayed)) == []


@each_release
def test_no_command_option_or_choice_has_gone(release, program):
    assert surface(release, "command", "argument", "option") - program.commands() == set()


@each_release
def test_no_setting_has_gone(release, program):
    assert surface(release, "setting") - program.settings() == set()


@each_release
def test_no_metric_or_health_key_has_gone(release, program):
    assert surface(release, "metric", "health") - program.monitoring() == set()


@pytest.mark.parametrize(
    ("old", "new", "is_allowed"),
    [
        ({"runs": [{"number": 1}]}, {"runs": [{"number": 1, "seconds": 2}]}, True),
        ({"runs": [{"number": 1}]}, {"runs": [{}]}, False),
        ({"runs": [{"number": 1}]}, {"runs": []}, False),
        ({"kwh": "1.000"}, {"kwh": "1.001"}, False),
        ({"accepted": 1}, {"accepted": True}, False),
        ({"reason": "cut off"}, {"reason": "too short"}, True),
        ({"reason": "cut off"}, {"reason": ""}, False),
        ({"problems": []}, {"problems": ["damaged"]}, False),
        (table("a,b\n1,2"), table("a,b,c\n1,2,3"), True),
        (table("a,b\n1,2"), table("a,c,b\n1,3,2"), False),
    ],
)
def test_only_additions_and_new_wording_are_allowed(old, new, is_allowed):
    assert (not list(changes(old, new))) == is_allowed
