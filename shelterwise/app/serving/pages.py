"""The routes that are not part of signing in."""

from collections.abc import Sequence
from typing import Any

from bokeh.core.types import ID
from bokeh.embed.bundle import Bundle
from bokeh.embed.elements import script_for_render_items
from bokeh.embed.util import RenderItem
from bokeh.server.views.multi_root_static_handler import MultiRootStaticHandler
from bokeh.server.views.static_handler import StaticHandler
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.web import HTTPError

from shelterwise.app.rendering import render, static
from shelterwise.app.serving.editions import ServedStudy
from shelterwise.app.serving.handler import Guarded, Handler

# A token is used once, as soon as the page's scripts have arrived. This leaves time for a very slow line.
TOKEN_SECONDS = 900


class Index(Guarded):
    def initialize(self, studies: Sequence[ServedStudy]) -> None:
        self.studies = studies

    def get(self) -> None:
        self.show("index", studies=self.studies, signed_in=self.site.sign_in is not None)


class Shell(Guarded):
    """A study's page: scripts, and a token that holds the link.

    Unlike Panel's own page it makes no session. The websocket does, so it can land on any process.
    """

    def initialize(self, served: ServedStudy, bundle: Bundle) -> None:
        self.served, self.bundle = served, bundle

    def get(self) -> None:
        key = self.application.secret_key  # type: ignore[attr-defined]
        payload = {"search": self.request.query, "arguments": {}}
        token = generate_jwt_token(generate_session_id(key, True), key, True, payload, TOKEN_SECONDS)
        item = RenderItem(token=token, elementid=ID("dashboard"), use_for_title=True)
        scripts, styles = self.bundle
        start = script_for_render_items({}, [item])
        title = self.served.edition.study.title
        self.finish(render("site/shell", title=title, scripts=scripts, styles=styles, start=start))


class Elsewhere(Guarded):
    """Every other address. It needs a sign-in too, or strangers could tell which studies there are."""

    def initialize(self, pages: Sequence[str]) -> None:
        self.pages = pages

    def get(self) -> None:
        # Pages link their scripts relative to their own address, so a slash more or less matters.
        path = next((page for page in self.pages if page.rstrip("/") == self.request.path.rstrip("/")), None)
        if path is None and self.request.path != "/":
            raise HTTPError(404)
        self.redirect((path or self.site.home) + (f"?{self.request.query}" if self.request.query else ""))


class Health(Handler):
    """Open to anyone under any host name, so it holds only counts."""

    def initialize(self, studies: Sequence[ServedStudy], process: int) -> None:
        self.studies, self.process = studies, process

    def prepare(self) -> None:
        self.set_header("Cache-Control", "no-store")

    def get(self) -> None:
        status = "stale" if any(served.stale for served in self.studies) else "ok"
        sessions = sum(len(served.listeners) for served in self.studies)
        self.finish({"status": status, "process": self.process, "sessions": sessions})

    head = get


class Icon(Handler):
    def get(self) -> None:
        self.set_header("Content-Type", "image/svg+xml")
        self.set_header("Cache-Control", "max-age=86400")
        self.finish(static("icon.svg"))


class _Library(Handler):
    """The scripts and styles that come with Bokeh and Panel, which are public anyway."""

    def prepare(self) -> None:
        if "\0" in "".join(self.path_args):
            raise HTTPError(404)

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if not isinstance(error, HTTPError):
            super().log_exception(kind, error, trace)


class BokehFiles(_Library, StaticHandler):
    pass


class ExtensionFiles(_Library, MultiRootStaticHandler):
    def validate_absolute_path(self, root: Any, absolute_path: str) -> str:
        if (path := super().validate_absolute_path(root, absolute_path)) is None:  # Bokeh would answer 200
            raise HTTPError(404)
        return path
