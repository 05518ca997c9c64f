"""Makes a release's folder: a site with a varied history, and what the release says about it."""

import argparse
import csv
import getpass
import json
import lzma
import os
import re
import shutil
import socket
import subprocess
import tarfile
import time
import tomllib
import zipfile
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from tests.releases.program import Program, json_keys, unpacked

DAY = "2026-10-25"
# Over a year before any Annual Consumption, which a replay works out again from the readings that are left.
PRUNED_DAY = "2025-02-11"
NEXT_DAY = "2028-01-12"
NOW = "2028-01-14T09:00:00Z"
MARKET = "--mpans 20 --gsp-groups 2 --silent 0.1 --resent 0.15 --rejected 0.1 --changed 0.1"
RECIPIENT = "ALDR"
TABLES = ("mpans", "consumption", "storage", "disconnection", "allocated-disconnection", "duos", "exceptions")


class Site:
    def __init__(self, path, root):
        self.folder, self.inputs, self.markets = root / "site", root / "inputs", root / "markets"
        self.program = Program(path, self.folder)
        self.now = "2025-02-13T09:00:00Z"
        self.folder.mkdir()
        self.inputs.mkdir()
        self.mds("init .")

    def mds(self, command, status=0):
        result = self.program.call(command, self.now)
        assert result.returncode == status, f"{command}\n{result.stdout}{result.stderr}"
        return result.stdout

    def configure(self, **sections):
        path = self.folder / "config.toml"
        settings = tomllib.loads(path.read_text())
        for name, values in sections.items():
            settings[name] = settings.get(name, {}) | values
        path.write_text(tomli_w.dumps(settings))

    def market(self, day, options=""):
        self.mds(f"generate ../markets/{day} --date {day} {MARKET} {options}")
        return self.markets / day

    def ingest(self, files, sender="", status=0):
        (inbox := self.folder / "inbox" / sender).mkdir(exist_ok=True)
        for file in files:
            shutil.move(file, inbox)
        self.mds("ingest", status)


def messages(*files):
    return [message["payload"] for file in files for message in json.loads(file.read_text())]


def mpans(*files):
    return sorted({message["CommonBlock"]["M0"]["MPANCore"] for message in messages(*files)})


def named_mpan(file):
    return re.search(r"\b\d{13}\b", file.read_text())[0]


def correction(path, message, sent, kwh):
    header = message["CommonBlock"]["S1"]
    header["senderTimestamp"] = f"{sent}T08:00:00+00:00"
    header["senderUniqueReference"] = re.sub(r"-\d{8}-", f"-{sent.replace('-', '')}-", header["senderUniqueReference"])
    [block] = message["CustomBlock"]["B900"]["settlementDayConsumptionPeriods"]
    block["consumptionPeriods"][20]["v"] = kwh
    path.write_text(json.dumps([{"payload": message}]))
    return path


def change_request(path, market, description, participant=None):
    with (market / "standing-Line_Loss_Factor_Class_1.csv").open(newline="") as file:
        header, row, *_ = csv.reader(file)
    row[0] = participant or row[0]
    row[3:6] = "999", "20/01/2028", description
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, row])


@contextmanager
def sftp_target(folder):
    folder.mkdir()
    for name in ("host", "key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "known_hosts").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    settings = [
        f"ListenAddress 127.0.0.1:{port}",
        f"HostKey {folder / 'host'}",
        f"AuthorizedKeysFile {folder / 'key.pub'}",
        "PidFile none",
        "StrictModes no",
        "PasswordAuthentication no",
        "Subsystem sftp internal-sftp",
    ]
    (folder / "sshd_config").write_text("\n".join(settings) + "\n")
    if not os.geteuid():
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
    with subprocess.Popen(["/usr/sbin/sshd", "-D", "-f", folder / "sshd_config", "-E", folder / "log"]) as server:
        try:
            while not (folder / "log").exists() or "listening" not in (folder / "log").read_text():
                assert server.poll() is None, "sshd did not start"
                time.sleep(0.05)
            files = {"key_file": str(folder / "key"), "known_hosts": str(folder / "known_hosts")}
            yield {"host": "127.0.0.1", "port": port, "user": getpass.getuser(), "folder": str(folder)} | files
        finally:
            server.terminate()


def deliver(site):
    with sftp_target(site.markets / "sftp") as target:
        site.configure(recipients={RECIPIENT: target})
        site.mds("outbox deliver")
    target = {
        "host": "sftp.invalid",
        "port": 2222,
        "user": "mds",
        "key_file": "keys/id_ed25519",
        "known_hosts": "keys/known_hosts",
        "folder": "incoming",
        "timeout_seconds": 10,
        "longest_wait_seconds": 60,
    }
    site.configure(recipients={RECIPIENT: target})


def settle_old_day(site):
    market = site.market(PRUNED_DAY, "--changed 0")
    site.ingest(list(market.glob("[!c]*")))
    site.ingest(list(market.iterdir()))
    site.now = "2025-02-17T09:00:00Z"
    site.mds(f"run {PRUNED_DAY} --type RF")


def settle_day(site):
    """Makes runs 2 to 6. Gives a disputed MPAN, a changed one and a disconnected one."""
    market = site.market(DAY, "--disconnected 0.15")
    original = shutil.copytree(market, site.markets / "original")
    first = original / f"consumption-{DAY}-000001.json"
    resent = original / f"consumption-{DAY}-resent-000001.json"

    site.now = "2026-10-27T09:00:00Z"
    site.mds(f"calendar generate {DAY} --output inbox/calendar.csv")
    site.ingest([file for file in market.iterdir() if not re.search("shapes|resent", file.name)])
    site.now = "2026-10-29T09:00:00Z"
    site.mds(f"run {DAY}", status=1)
    with zipfile.ZipFile(site.folder / "inbox/shapes.zip", "w", zipfile.ZIP_DEFLATED) as shapes:
        for file in sorted(market.glob("shapes-*")):
            shapes.write(file, file.name)
    site.mds("ingest")
    site.mds(f"run {DAY}")

    site.now = "2026-11-02T09:00:00Z"
    site.mds(f"convert ../markets/original/{resent.name} inbox/resent.xml")
    (market / resent.name).unlink()
    senders = sorted({message["CommonBlock"]["S1"]["senderDIPID"] for message in messages(first)})
    site.configure(senders={"UDMS": {"ids": senders, "kinds": ["IF-021"]}})
    site.ingest(list(market.glob("*resent*")), sender="UDMS")
    (market / "truncated.json").write_bytes(first.read_bytes()[:700])
    site.ingest([shutil.copy(first, market / "again.json"), market / "truncated.json"], sender="UDMS", status=1)
    site.now = "2026-11-13T09:00:00Z"
    site.mds(f"run {DAY} --type SF")
    deliver(site)

    site.now = "2026-12-01T09:00:00Z"
    site.configure(outbox={"format": "xml"}, validation={"max_kwh": 90000})
    site.mds("annual-consumption 2026-12-01")
    change_request(site.inputs / "published.csv", original, "LV import band 9")
    change_request(site.inputs / "request.csv", original, "LV import band 10")
    change_request(site.inputs / "bad-request.csv", original, "LV import band 10", participant="NONE")
    site.mds("mdd publish ../inputs/published.csv --go-live 2028-01-20")
    site.mds("backup ../backup")

    site.now = "2027-12-15T09:00:00Z"
    site.mds(f"run {DAY} --type RF")
    disputed = mpans(resent)[0]
    [message] = [each for each in messages(resent) if each["CommonBlock"]["M0"]["MPANCore"] == disputed]
    site.now = "2028-01-04T09:00:00Z"
    site.ingest([correction(market / "too-late.json", message, "2028-01-04", "7.777")])
    site.now = "2028-01-05T09:00:00Z"
    (market / "disputes.csv").write_text(f"dispute,mpan,from_date,to_date\nDA001,{disputed},{DAY},{DAY}\n")
    site.ingest([market / "disputes.csv", correction(market / "disputed.json", message, "2028-01-05", "8.888")])
    site.configure(outbox={"format": "json"})
    site.mds(f"run {DAY} --type DR")
    correction(site.inputs / "correction.json", message, "2028-01-13", "9.999")
    shutil.copy(first, site.inputs / "repeat.json")
    return disputed, mpans(*original.glob("registration-changes-*"))[0], named_mpan(next(original.glob("notices-*")))


def make_history(site):
    site.configure(site={"mpid": "MDSB", "dip_id": "0000000042"}, machine={"workers": 1})
    settle_old_day(site)
    chosen = settle_day(site)
    pruned = json.loads(site.mds("prune --before 2025-03-01 --yes --json"))
    assert pruned["archive_files"], pruned
    with zipfile.ZipFile(site.inputs / "next-day.zip", "w") as files:
        for file in sorted(site.market(NEXT_DAY, "--changed 0").iterdir()):
            files.write(file, file.name)
    return chosen


def topics(site, chosen):
    """Each topic's commands are given in order, on a fresh copy of the site."""
    disputed, changed, disconnected = chosen
    rows = list(csv.DictReader(site.mds("export 6 mpans").splitlines()))
    figure = next(row for row in rows if row["mpan"] == disputed)
    silent = next(row["mpan"] for row in rows if row["flag"] == "EA12")
    excepted = named_mpan(site.folder / f"outbox/OPS/exceptions_{DAY}_RF_5.csv")
    [report] = site.folder.glob(f"outbox/{RECIPIENT}/REP-006_*_SF_4.json")
    flow = min(site.folder.glob("outbox/*/D0387_*_SF_4.uff"))
    return {
        "records": [
            "status --json",
            "runs --json",
            "calendar show --json",
            "outbox list --limit 0 --json",
            f"outbox show {flow.parent.name}/{flow.name} --json",
            "quarantine list --json",
            "prune --before 2028-01-01 --json",
        ],
        "explanations": [
            f"explain {disputed} {DAY} --json",
            f"explain {silent} {DAY} --run 3 --json",
            f"explain {changed} {DAY} --run 4 --json",
            f"explain {disconnected} {DAY} --run 5 --json",
            f"explain {named_mpan(flow)} {DAY} --run 5 --json",
            f"explain {excepted} {DAY} --run 5 --json",
            f"explain --run 6 --bm-unit {figure['bm_unit']} --ccc {figure['ccc']} --period 23 --json",
            "diff 3 6 --json",
            f"explain {disputed} {PRUNED_DAY} --json",
            f"reconcile 3 {report.relative_to(site.folder)} --json",
        ],
        "exports": [f"export 6 {table}" for table in TABLES],
        "standing-data": [
            "mdd list --json",
            "mdd show llfc --json",
            "mdd diff 1 2 --json",
            "mdd diff 1 2 --entity llfc --json",
            "mdd check-change ../inputs/bad-request.csv --go-live 2028-01-20 --json",
            "mdd publish ../inputs/request.csv --go-live 2028-01-20 --json",
            "ingest ../inputs/bad-request.csv --json",
            "mdd check --json",
            "mdd check --rule E17-parent-45 --json",
        ],
        "check": ["check --json"],
        "replay": ["replay archive --into ../replayed --compare outbox --json"],
        "restore": [
            "restore ../backup --into ../restored",
            "--config ../restored/config.toml status --json",
            "--config ../restored/config.toml export 4 mpans",
        ],
        "more-work": [
            "validate ../inputs/correction.json --json",
            "ingest ../inputs/repeat.json ../inputs/correction.json ../inputs/next-day.zip --json",
            "quarantine retry --all --json",
            f"run {DAY} --type DF --json",
            f"run {NEXT_DAY} --json",
            "annual-consumption 2027-01-01",
        ],
    }


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def pack(root, target):
    with tarfile.open(target, "w:xz", preset=9) as tar:
        for name in ("site", "backup", "inputs"):
            tar.add(root / name, name, filter=anonymous)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="the name of the new folder")
    parser.add_argument("mds", type=Path, help="the release's mds command, in its virtual environment")
    arguments = parser.parse_args()
    path = arguments.mds.absolute()
    (release := Path(__file__).parent / arguments.commit).mkdir()
    with TemporaryDirectory() as scratch:
        site = Site(path, root := Path(scratch))
        chosen = make_history(site)
        pack(root, tar := release / "site.tar.xz")
        answers, surface = {}, set()
        for topic, commands in topics(site, chosen).items():
            program = unpacked(path, tar, root / topic)
            answers[topic] = [program.answer(command, NOW) for command in commands]
            surface |= json_keys(answers[topic])
            for answer in answers[topic]:
                print(answer["status"], answer["command"])
                del answer["log"]
        surface |= site.program.commands() | site.program.settings() | site.program.monitoring()
    (release / "answers.json.xz").write_bytes(lzma.compress(json.dumps(answers, indent=1).encode()))
    (release / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(surface)))
    for file in release.glob("*.xz"):
        content = lzma.decompress(file.read_bytes())
        for private in (scratch, str(path.parent)):
            assert private.encode() not in content, f"{file} names {private}"


if __name__ == "__main__":
    main()
