"""Serving a study's dashboard. Each viewer gets an assessment of their own."""

import webbrowser
from typing import Any

import panel as pn

from shelterwise.app.addresses import free_port, is_loopback
from shelterwise.app.dashboard import Dashboard
from shelterwise.models.assessment import Assessment
from shelterwise.models.study import Study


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
