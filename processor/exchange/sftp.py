"""A connection to a recipient's SFTP server."""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import paramiko

from processor.config import Target
from processor.errors import Failure, describe
from processor.exchange.known_hosts import KnownHost

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # It would print tracebacks of what it also raises.

_SMALLEST_PIECE = 32 << 10
_LARGEST_PIECE = 2 << 20
_MARGIN = 30
"""Pieces grow while one takes less than the time allowed, divided by this."""


class _Deadline:
    """Cuts the link when a step has taken too long. Some of paramiko's waits have no limit, but all end at that."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.has_passed = False
        self._link: socket.socket | None = None
        self._timer: threading.Timer | None = None

    def watch(self, link: socket.socket) -> None:
        self._link = link
        self.renew()

    def renew(self) -> None:
        self.close()
        self._timer = threading.Timer(self.seconds, self._cut)
        self._timer.daemon = True
        self._timer.start()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _cut(self) -> None:
        assert self._link
        self.has_passed = True
        with suppress(OSError):
            self._link.shutdown(socket.SHUT_RDWR)


class Connection:
    """A file is uploaded under a hidden name, and then renamed, so that it appears whole."""

    def __init__(self, client: paramiko.SFTPClient, deadline: _Deadline) -> None:
        self._client = client
        self._deadline = deadline

    def upload(self, source: Path, name: str) -> None:
        """Each piece that the server confirms renews the deadline, so a slow link is not taken for a dead one."""
        self._deadline.renew()
        size = _SMALLEST_PIECE
        with source.open("rb") as local, self._client.open(_hidden(name), "wb", bufsize=0) as remote:
            while piece := local.read(size):
                started = time.monotonic()
                remote.set_pipelined(True)
                remote.write(piece[:-1])
                # This write waits for the answers to all before it. `put` would drop the last of those, errors and all.
                remote.set_pipelined(False)
                remote.write(piece[-1:])
                self._deadline.renew()
                is_quick = time.monotonic() - started < self._deadline.seconds / _MARGIN
                size = min(size * 2, _LARGEST_PIECE) if is_quick else max(size // 2, _SMALLEST_PIECE)
        if not self.has_upload(source, name):
            raise Failure(f"{_hidden(name)} is not whole on the server after its upload")

    def has_upload(self, source: Path, name: str) -> bool:
        return self.has(source, _hidden(name))

    def has(self, source: Path, name: str) -> bool:
        return self._size(name) == source.stat().st_size

    def reveal(self, name: str) -> None:
        """It returns only if the server has confirmed the rename."""
        self._deadline.renew()
        try:
            self._client.posix_rename(_hidden(name), name)
        except OSError:
            # paramiko reports a missing extension like any other error. But if the link still works, and the upload is
            # still there, the server has refused, and whatever has the name is not this upload.
            if self._size(_hidden(name)) is None:
                raise
            if self._size(name) is not None:
                self._client.remove(name)  # A plain rename does not replace.
            self._client.rename(_hidden(name), name)

    def _size(self, name: str) -> int | None:
        self._deadline.renew()
        try:
            return self._client.stat(name).st_size
        except FileNotFoundError:
            return None


def _hidden(name: str) -> str:
    return f".{name}.part"


@contextmanager
def connect(target: Target, root: Path) -> Iterator[Connection]:
    """Only the configured key is offered. Whatever goes wrong meanwhile is a Failure that names the server."""
    deadline = _Deadline(target.timeout_seconds)
    step = f"reading {target.key_file}"
    try:
        with ExitStack() as stack:
            key = paramiko.PKey.from_path(root / target.key_file)
            step = f"reading {target.known_hosts}"
            known = KnownHost(root / target.known_hosts, target.host, target.port)
            step = "connecting"
            link = stack.enter_context(socket.create_connection((target.host, target.port), deadline.seconds))
            stack.enter_context(closing(deadline)).watch(link)
            transport = stack.enter_context(paramiko.Transport(link))
            _greet(transport, known, deadline)
            deadline.renew()
            transport.auth_publickey(target.user, key)
            step = "starting SFTP"
            deadline.renew()
            channel = transport.open_session()
            channel.invoke_subsystem("sftp")
            session = paramiko.SFTPClient(channel)
            step = f"writing to {target.folder}"
            deadline.renew()
            session.chdir(target.folder)
            yield Connection(session, deadline)
    except Exception as error:  # paramiko raises many kinds, some of them from the libraries under it.
        cause = f"no answer in {deadline.seconds:g} s (timeout_seconds)" if deadline.has_passed else describe(error)
        raise Failure(f"{target.user}@{target.host}:{target.port}, {step}: {cause}") from None


def _greet(transport: paramiko.Transport, known: KnownHost, deadline: _Deadline) -> None:
    """Agree on keys, and make sure of who the server is."""
    # paramiko's own limits must not come before the deadline.
    transport.banner_timeout = transport.handshake_timeout = transport.auth_timeout = 2 * deadline.seconds
    options = transport.get_security_options()
    options.key_types = known.algorithms(list(options.key_types))
    transport.start_client()
    key = transport.get_remote_server_key()
    known.check(key.asbytes(), key.public_blob.key_blob if key.public_blob else None)
