"""Every use of a private name of Panel or Bokeh.

A minor release of either may change these, so pyproject.toml and environment.yml bound their versions. Check each
use here against the new release before raising a bound.
"""

import sys
from typing import Any

import panel as pn
from bokeh.model import Model
from panel.custom import JSComponent
from panel.io.notebook import load_notebook
from panel.io.server import WSHandler
from panel.viewable import Viewable

# Offline, an earlier `pn.extension()` never finishes loading. By default the next load waits five seconds for it,
# which is just when a view gives up waiting for its scripts.
_PATIENCE_MS = 300


def release(layout: Viewable, root: Model) -> None:
    """Let go of what `layout.get_root` made, as Panel does when a session ends."""
    layout._cleanup(root)


class SessionSocket(WSHandler):
    """Panel's websocket, with a step to override around the making of its session."""

    async def start_session(self, token: str) -> None:
        await super()._async_open(token)

    async def _async_open(self, token: str) -> None:
        await self.start_session(token)


class ReturnAddress:
    """A mixin for Panel's OAuth handlers, which says where the provider sends the viewer back. List it first."""

    def return_address(self) -> str:
        raise NotImplementedError

    @property
    def _redirect_uri(self) -> str:
        return self.return_address()


class OfflineComponent(JSComponent):
    """A browser component that exchanges messages with Python, and links nothing from the internet.

    In a notebook, Panel links its loading spinner's stylesheet from there. We show no such spinner.
    """

    __abstract = True

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)
        if "stylesheets" in properties:
            properties["stylesheets"] = [sheet for sheet in properties["stylesheets"] if not hasattr(sheet, "url")]
        return properties

    def _handle_msg(self, data: Any) -> None:
        self.receive(data)

    def receive(self, message: Any) -> None:
        raise NotImplementedError

    def send(self, message: dict[str, Any]) -> None:
        self._send_msg(message)


def prepare_notebook() -> None:
    """Put Panel's scripts in the running cell's output, as they would otherwise come from the internet.

    This is done on every call: a cell that runs again loses its output, and the kernel cannot tell whether the page
    has been reloaded since.
    """
    ipython = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(ipython, "kernel"):
        return
    from IPython.utils.capture import capture_output

    pn.config.inline = True  # type: ignore[misc]
    if not pn.extension._loaded:
        # Only its setup is wanted. What it shows leaves out Bokeh if HoloViews believes that to be loaded.
        with capture_output(stdout=False, stderr=False):
            pn.extension()
    load_notebook(inline=True, enable_mathjax=False, load_timeout=_PATIENCE_MS)
