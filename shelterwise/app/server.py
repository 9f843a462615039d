"""Serving a study's dashboard. Each viewer gets an assessment of their own."""

import errno
import ipaddress
import socket
import webbrowser
from typing import Any

import panel as pn

from shelterwise.app.dashboard import Dashboard
from shelterwise.messages import StudyError
from shelterwise.models.assessment import Assessment
from shelterwise.models.study import Study

DEFAULT_PORT = 5006


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def free_port(host: str, port: int | None) -> int:
    """The port asked for; or, if none was, the usual one while it is free."""
    for candidate in (DEFAULT_PORT, 0) if port is None else (port,):
        try:
            with socket.create_server(
                (host, candidate), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ) as probe:
                return probe.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise StudyError(f"Cannot listen on {host}, port {candidate}: {error.strerror}.") from error
    raise StudyError(f"Port {port} is in use. Stop the other server, or choose another --port.")


def serve(study: Study, host: str = "127.0.0.1", port: int | None = None, browser: bool = True) -> None:
    def page() -> Any:
        return Dashboard(Assessment(study)).__panel__()

    port = free_port(host, port)
    page().get_root()  # the first viewer should not wait for the outlines
    origins = [f"{name}:{port}" for name in ("localhost", host)] if is_loopback(host) else ["*"]
    server = pn.serve(
        {"/": page},
        port,
        host,
        origins,
        show=False,
        start=False,
        verbose=False,
        title=study.title,
        compress_response=True,
    )
    address = f"http://{'localhost' if host in ('127.0.0.1', '0.0.0.0') else host}:{port}/"
    server.start()
    print(f"Dashboard: {address}\nPress Ctrl+C to stop.", flush=True)
    if browser:
        webbrowser.open(address)
    server.io_loop.start()
