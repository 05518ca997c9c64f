"""Whether a server is the one that a known_hosts file names. paramiko reads too little of OpenSSH's format."""

import hmac
import re
import time
from base64 import b64decode, b64encode
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization as ssh

from processor.errors import Failure

_PLAIN = ""
_AUTHORITY = "@cert-authority"
_REVOKED = "@revoked"
_CERTIFIED = "-cert-v01@openssh.com"
_USUAL_PORT = 22


class _Line(NamedTuple):
    marker: str
    hosts: str
    key_type: str
    key: bytes


class KnownHost:
    """What a file says of one server."""

    def __init__(self, path: Path, host: str, port: int) -> None:
        self._host = host.lower()
        self._name = self._host if port == _USUAL_PORT else f"[{self._host}]:{port}"
        self._unread: list[int] = []
        """The numbers of damaged lines. OpenSSH passes over them too."""
        lines = self._read(path)
        own = [line for line in lines if _names(line.hosts, self._name)]
        portless = [line for line in lines if _names(line.hosts, self._host)]
        # As in OpenSSH, lines with no port serve for a port that has none of its own.
        self._keys = _marked(own, _PLAIN) or _marked(portless, _PLAIN)
        self._authorities = _marked(own, _AUTHORITY) or _marked(portless, _AUTHORITY)
        self._revoked = _marked(own + portless, _REVOKED)

    def _read(self, path: Path) -> list[_Line]:
        lines = []
        for number, text in enumerate(path.read_text("utf-8-sig", "replace").split("\n"), 1):
            words = text.split()
            if not words or words[0].startswith("#"):
                continue
            marker = words.pop(0) if words[0] in (_AUTHORITY, _REVOKED) else _PLAIN
            try:
                hosts, key_type, key = words[:3]
                lines.append(_Line(marker, hosts, key_type, b64decode(key, validate=True)))
            except ValueError:
                self._unread.append(number)
        return lines

    def algorithms(self, supported: list[str]) -> list[str]:
        """A server shows only one of its keys, so those that can be checked are asked for first."""
        types = {key_type for key, key_type in self._keys.items() if key not in self._revoked}
        plain = sorted(supported, key=lambda name: ("ssh-rsa" if name.startswith("rsa-") else name) not in types)
        return [name + _CERTIFIED for name in plain if self._authorities] + plain

    def check(self, key: bytes, certificate: bytes | None) -> None:
        """A certificate that does not stand is no bar, if the key in it is known by itself."""
        shown = _fingerprint(key)
        if key in self._revoked or certificate in self._revoked:
            raise Failure(f"its host key, {shown}, is revoked in known_hosts, so nothing was sent")
        fault = self._fault_in(certificate) if certificate else None
        if fault == "" or key in self._keys:
            return
        if fault:
            cause = f"its host certificate {fault}"
        elif self._keys:
            cause = f"its host key has changed, to {shown}"
        else:
            cause = f"the host key of {self._name}, {shown}, is not in known_hosts"
        unread = f". Line {self._unread[0]} of known_hosts is damaged, and was passed over" if self._unread else ""
        raise Failure(f"{cause}, so nothing was sent{unread}")

    def _fault_in(self, blob: bytes) -> str:
        """It is empty if the certificate vouches for the server."""
        type_length = int.from_bytes(blob[:4])
        certificate = ssh.load_ssh_public_identity(blob[4 : 4 + type_length] + b" " + b64encode(blob))
        assert isinstance(certificate, ssh.SSHCertificate)
        signer_line = certificate.signature_key().public_bytes(ssh.Encoding.OpenSSH, ssh.PublicFormat.OpenSSH)
        signer = b64decode(signer_line.split()[1])
        if signer in self._revoked:
            raise Failure(f"its certificate's authority, {_fingerprint(signer)}, is revoked, so nothing was sent")
        if signer not in self._authorities:
            return f"is from an authority, {_fingerprint(signer)}, that known_hosts does not give for {self._name}"
        try:
            certificate.verify_cert_signature()
        except InvalidSignature:
            return "has a false signature"
        if certificate.type != ssh.SSHCertificateType.HOST or certificate.critical_options:
            return "is a user's, or has critical options"
        if not certificate.valid_after <= time.time() < certificate.valid_before:
            return "has expired, or is not yet valid"
        principals = [name.decode(errors="replace") for name in certificate.valid_principals]
        if principals and not any(_matches(name, self._host) for name in principals):
            return f"does not name {self._host}"
        return ""


def _marked(lines: list[_Line], marker: str) -> dict[bytes, str]:
    """Each key, and its type."""
    return {line.key: line.key_type for line in lines if line.marker == marker}


def _names(hosts: str, name: str) -> bool:
    """`hosts` is one hashed name, or patterns, of which one that starts with ! excludes."""
    if hosts.startswith("|1|"):
        try:
            salt, digest = map(b64decode, hosts.removeprefix("|1|").split("|"))
        except ValueError:
            return False
        return hmac.digest(salt, name.encode(), "sha1") == digest
    matching = [pattern for pattern in hosts.lower().split(",") if _matches(pattern.removeprefix("!"), name)]
    return bool(matching) and not any(pattern.startswith("!") for pattern in matching)


def _matches(pattern: str, name: str) -> bool:
    """Only * and ? are wild. fnmatch would misread the brackets of [host]:port."""
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))


def _fingerprint(key: bytes) -> str:
    return "SHA256:" + b64encode(sha256(key).digest()).decode().rstrip("=")
