"""The console as a web application, and its server."""

import signal
import sys
from collections.abc import Callable
from typing import Any

from flask import Flask, render_template
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from flows.errors import Refused
from processor import log
from processor.console import charges, common, days, files, guard, monitoring, overview, received, suppliers
from processor.console.results import changes, mpans, runs, units
from processor.errors import Failure, describe
from processor.site import Site


def create_app(site: Site, host: str = "127.0.0.1") -> Flask:
    app = Flask(__name__)
    app.config["SITE"] = site
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters.update(common.FILTERS)
    app.jinja_env.globals.update(url_with=common.url_with, site_name=site.config.site.mpid)
    app.jinja_env.globals.update(chosen_supplier=suppliers.chosen, other_parameters=suppliers.other_parameters)
    app.url_defaults(suppliers.carry)
    guard.protect(app, site.config.console, host)
    for module in (overview, days, runs, units, mpans, changes, charges, received, files, monitoring):
        app.register_blueprint(module.pages)
    app.register_error_handler(Exception, _apologise)
    return app


def _apologise(error: Exception) -> Any:
    if isinstance(error, HTTPException):
        return _error_page(error.code or 500, str(error.description))
    if isinstance(error, Failure | Refused):
        return _error_page(404, str(error))
    reason = describe(error)
    log.error("a page failed", reason=reason)
    return _error_page(500, reason)


def _error_page(status: int, text: str) -> tuple[str, int]:
    return render_template("error.html", status=status, text=text), status


def serve(site: Site, host: str, port: int, announce: Callable[[str], None]) -> None:
    try:
        server: Any = create_server(create_app(site, host), host=host, port=port, ident="mds", max_request_body_size=1)
    except (OSError, ValueError) as error:
        raise Failure(f"cannot listen on {host}, port {port}: {describe(error)}") from None
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    port = getattr(server, "effective_port", None) or server.effective_listen[0][1]
    address = f"[{host}]" if ":" in host else host  # IPv6
    announce(f"http://{address}:{port}/")
    server.run()
