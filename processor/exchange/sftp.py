"""A connection to a recipient's SFTP server."""

import logging
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import paramiko

from processor.config import Target
from processor.errors import Failure, describe

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # It would print tracebacks of what it also raises.


class _KnownHostsOnly(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        raise Failure(f"the host key of {hostname}, {key.fingerprint}, is not in known_hosts")


class Connection:
    """A file is uploaded under a hidden name, and then renamed, so that it appears whole."""

    def __init__(self, client: paramiko.SFTPClient) -> None:
        self._client = client

    def upload(self, source: Path, name: str) -> None:
        self._client.put(source, _hidden(name))

    def reveal(self, name: str) -> None:
        """If the upload is no longer there, it was revealed before a crash."""
        try:
            self._client.stat(_hidden(name))
        except FileNotFoundError:
            return
        try:
            self._client.posix_rename(_hidden(name), name)
        except OSError:  # Only OpenSSH is sure to have that extension, and a plain rename does not replace.
            with suppress(OSError):
                self._client.remove(name)
            self._client.rename(_hidden(name), name)


def _hidden(name: str) -> str:
    return f".{name}.part"


@contextmanager
def connect(target: Target, root: Path) -> Iterator[Connection]:
    """Only the configured key is offered. Whatever goes wrong meanwhile is a Failure that names the server."""
    patience = target.timeout_seconds
    step = f"reading {target.key_file}"
    try:
        with paramiko.SSHClient() as client:
            key = paramiko.PKey.from_path(root / target.key_file)
            step = f"reading {target.known_hosts}"
            client.load_system_host_keys(str(root / target.known_hosts))
            client.set_missing_host_key_policy(_KnownHostsOnly())
            step = "connecting"
            with closing(socket.create_connection((target.host, target.port), patience)) as link:
                client.connect(
                    target.host,
                    target.port,
                    target.user,
                    pkey=key,
                    sock=link,
                    allow_agent=False,
                    look_for_keys=False,
                    timeout=patience,
                    banner_timeout=patience,
                    auth_timeout=patience,
                    channel_timeout=patience,
                )
                transport = client.get_transport()
                assert transport
                channel = transport.open_session(timeout=patience)
                channel.settimeout(patience)
                channel.invoke_subsystem("sftp")
                session = paramiko.SFTPClient(channel)
                step = f"writing to {target.folder}"
                session.chdir(target.folder)
                yield Connection(session)
    except paramiko.BadHostKeyException as error:
        cause = f"its host key has changed, to {error.key.fingerprint}, so nothing was sent"
        raise Failure(f"{target.user}@{target.host}:{target.port}: {cause}") from None
    except Exception as error:  # paramiko raises many kinds, some of them from the libraries under it.
        raise Failure(f"{target.user}@{target.host}:{target.port}, {step}: {describe(error)}") from None
