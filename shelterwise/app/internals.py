"""Every use of a private name of Panel or Bokeh.

A minor release of either may change these, so pyproject.toml and environment.yml bound their versions. Check each
use here against the new release before raising a bound.
"""

from bokeh.model import Model
from panel.io.server import WSHandler
from panel.viewable import Viewable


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
    """A mixin for Panel's OAuth handlers, which says where the provider must send the viewer back to."""

    def return_address(self) -> str:
        raise NotImplementedError

    @property
    def _redirect_uri(self) -> str:
        return self.return_address()
