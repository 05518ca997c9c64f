"""An installed mds, seen only from outside."""

import json
import re
import subprocess
import tarfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

COMMAND_TREE = Path(__file__).with_name("command_tree.py")


@dataclass(frozen=True)
class Program:
    path: Path
    folder: Path

    def call(self, command, now):
        arguments = [self.path, "--now", now, *command.split()]
        return subprocess.run(arguments, cwd=self.folder, capture_output=True, encoding="utf-8", timeout=120)

    def answer(self, command, now):
        earlier = self.outbox()
        result = self.call(command, now)
        return {
            "command": command,
            "now": now,
            "status": result.returncode,
            "output": public_output(command, result.stdout),
            "published": {name: text for name, text in self.outbox().items() if earlier.get(name) != text},
            "log": result.stderr,
        }

    def outbox(self):
        return contents(self.folder / "outbox")

    def commands(self):
        arguments = [self.path.with_name("python"), COMMAND_TREE]
        return set(subprocess.check_output(arguments, cwd=self.folder, text=True).splitlines())

    def settings(self):
        subprocess.run([self.path, "init", "../new"], cwd=self.folder, capture_output=True, check=True)
        settings = tomllib.loads((self.folder / "../new/config.toml").read_text())
        return {f"setting {path}" for path in key_paths(settings)}

    def monitoring(self):
        arguments = [self.path, "console", "--port", "0"]
        with subprocess.Popen(arguments, cwd=self.folder, stdout=subprocess.PIPE, text=True) as console:
            try:
                address = re.search(r"http://127\.0\.0\.1:\d+", console.stdout.readline())[0]
                health = json.loads(page(f"{address}/health"))
                metrics = re.findall(r"(?m)^mds_\w+", page(f"{address}/metrics"))
            finally:
                console.terminate()
        return {f"health {path}" for path in key_paths(health)} | {f"metric {name}" for name in metrics}


def unpacked(path, tar, folder):
    with tarfile.open(tar) as files:
        files.extractall(folder, filter="data")
    return Program(path, folder / "site")


def public_output(command, text):
    """Sentences and printed tables are internal."""
    if "--json" in command and text:
        return json.loads(text)
    return text if "export" in command.split() else ""


def page(address):
    with build_opener(ProxyHandler({})).open(address, timeout=60) as response:
        return response.read().decode()


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode() for path in files}


def key_paths(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from key_paths(item, f"{prefix}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{prefix}[]")


def json_keys(answers):
    lines = set()
    for answer in answers:
        name = re.match(r"(?:--config \S+ )?((?:calendar |mdd |outbox |quarantine )?\S+)", answer["command"])[1]
        lines |= {f"json mds {name} {path}" for path in key_paths(answer["output"])}
    return lines
