"""Who may see the console. It holds household data."""

import hmac
import re
from ipaddress import ip_address

from flask import Flask, Response, request

from processor.config import Console
from processor.errors import Failure

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_address(host: str) -> bool:
    try:
        return bool(ip_address(host))
    except ValueError:
        return False


def protect(app: Flask, settings: Console, listening_on: str) -> None:
    is_open = not _is_loopback(listening_on)
    if is_open and not settings.password:
        raise Failure(f"the console shows household data, so listening on {listening_on} needs console.password")
    names = {name.lower() for name in (listening_on, *settings.hosts)}

    @app.before_request
    def check() -> Response | None:
        # A page elsewhere can point its own name at this machine, and the Host header is what gives that away.
        host = re.sub(r":[0-9]+$", "", request.headers.get("Host", "")).strip("[]").lower()
        if not (_is_loopback(host) or host in names or (is_open and _is_address(host))):
            return Response("This host name is not in console.hosts.\n", 400, mimetype="text/plain")
        given = (request.authorization and request.authorization.password) or ""
        if settings.password and not hmac.compare_digest(given.encode(), settings.password.encode()):
            return Response("A password is needed.\n", 401, {"WWW-Authenticate": 'Basic realm="mds"'}, "text/plain")
        return None

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
