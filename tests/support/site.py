"""A site on disk, worked through the command line."""

import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from itertools import count, groupby

from processor.cli.main import main
from tests.support.market import DAY, NOW
from tests.support.outbox import Answer, Run, read_messages


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str

    @property
    def output(self):
        return self.stdout + self.stderr


def mds(*args):
    """Runs the command in this process, which saves starting Python for each call."""
    stdout, stderr, status = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO(), 0
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            main([str(arg) for arg in args])
        except SystemExit as end:
            status = end.code or 0
    return Result(status, stdout.buffer.getvalue().decode(), stderr.getvalue())


class Site:
    def __init__(self, root):
        self.root = root
        self.config = root / "config.toml"
        self.inbox = root / "inbox"
        self.outbox = root / "outbox"
        self.archive = root / "archive"
        self.quarantine = root / "quarantine"
        self._file_numbers = count(1)

    @classmethod
    def init(cls, root):
        result = mds("init", root)
        assert result.status == 0, result.output
        return cls(root)

    def configure(self, section, key, value):
        """Sets a key in config.toml, adding it or its section if need be."""
        sections = re.split(r"(?m)^(?=\[)", self.config.read_text())
        heading, setting = f"[{section}]\n", f"{key} = {_toml(value)}\n"
        if not any(text.startswith(heading) for text in sections):
            sections.append(heading)
        for index, text in enumerate(sections):
            if text.startswith(heading):
                sections[index] = re.sub(rf"(?m)^{key} =.*\n", "", text) + setting
        self.config.write_text("".join(sections))

    def cli(self, *args, now=NOW):
        return mds("--config", self.config, "--now", now, *args)

    def json(self, *args):
        """What a command that must succeed prints under --json."""
        result = self.cli(*args, "--json")
        assert result.status == 0, result.output
        return json.loads(result.stdout)

    def drop(self, name, content):
        """Puts bytes, text, or anything else as JSON, in the inbox."""
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path = self.inbox / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def deliver(self, *items):
        """Drops messages and files, named in the order given. Neighbours of one interface share a file."""
        for interface, group in groupby(items, _interface):
            for content in [list(group)] if interface else group:
                self.drop(f"delivery-{next(self._file_numbers):04d}", content)

    def ingest(self, now=NOW):
        return self.cli("ingest", now=now)

    def send(self, *items, now=NOW):
        """Delivers and ingests messages and files, none of which may be refused."""
        self.deliver(*items)
        result = self.ingest(now)
        assert (result.status, self.quarantined()) == (0, {}), result.output

    def run(self, day=DAY, run_type="SF", now=NOW):
        """Makes a run that must succeed."""
        result = self.cli("run", day, "--type", run_type, now=now)
        assert result.status == 0, result.output
        return Run(self.outbox, day, run_type, max(run["number"] for run in self.json("runs")))

    def settle(self, *items, day=DAY):
        """Sends messages and files, then runs the day."""
        self.send(*items)
        return self.run(day)

    def answers(self, recipient="*"):
        """The IF-014 messages in the outbox."""
        return read_messages(sorted(self.outbox.glob(f"{recipient}/IF-014_*.json")), Answer)

    def waiting(self):
        return [name for name in _names(self.inbox) if ".taken-" not in name]

    def published(self):
        return _names(self.outbox)

    def quarantined(self):
        """{name: the reason beside it}"""
        names = [name for name in _names(self.quarantine) if not name.endswith(".error.txt")]
        return {name: (self.quarantine / f"{name}.error.txt").read_text() for name in names}


def _names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _interface(item):
    return item["payload"]["CommonBlock"]["S0"]["interfaceID"] if isinstance(item, dict) else None


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def contents(folder):
    """{path: bytes} of every file, hidden ones included."""
    return {name: (folder / name).read_bytes() for name in _names(folder)}
