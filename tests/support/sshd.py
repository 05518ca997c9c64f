"""A real OpenSSH server on loopback, run as the current user."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
SFTP_SERVER = shutil.which("sftp-server", path="/usr/lib/openssh:/usr/libexec/openssh:/usr/lib/ssh:/usr/libexec")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def make_key(path, kind="ed25519"):
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", path], check=True)
    return path.with_suffix(".pub").read_text()


class Sshd:
    def __init__(self, folder):
        self.folder, self.port, self.user, self._process = folder, free_port(), getpass.getuser(), None
        self.key, self.known_hosts = folder / "key", folder / "known_hosts"
        (folder / "authorized").write_text(make_key(self.key))
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {make_key(folder / 'host')}")

    def start(self, *extra, subsystem="internal-sftp"):
        settings = [
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {self.folder / 'host'}",
            f"AuthorizedKeysFile {self.folder / 'authorized'}",
            *("PidFile none", "StrictModes no", "PasswordAuthentication no", f"Subsystem sftp {subsystem}", *extra),
        ]
        (self.folder / "sshd_config").write_text("\n".join(settings) + "\n")
        if not os.geteuid():
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        self._process = subprocess.Popen([SSHD, "-D", "-f", self.folder / "sshd_config", "-E", self.folder / "log"])
        while True:
            assert self._process.poll() is None, (self.folder / "log").read_text()
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.02)

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def sftp(self, *commands, options=()):
        login = "-F", "none", "-i", self.key, "-o", f"UserKnownHostsFile={self.known_hosts}", "-P", str(self.port)
        arguments = ["sftp", *login, *options, "-b", "-", f"{self.user}@127.0.0.1"]
        subprocess.run(arguments, input="\n".join(commands), text=True, check=True, capture_output=True)

    def serve(self, site, recipient, **overrides):
        """Makes this a recipient's target, and gives the folder that its files will be in."""
        (remote := self.folder / recipient).mkdir()
        target = {"host": "127.0.0.1", "port": self.port, "user": self.user, "folder": str(remote)}
        for key, value in (
            target | {"key_file": str(self.key), "known_hosts": str(self.known_hosts)} | overrides
        ).items():
            site.configure(f"recipients.{recipient}", key, value)
        return remote
