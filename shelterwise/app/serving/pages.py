"""The routes that are not part of signing in."""

import asyncio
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
from shelterwise.app.serving.handler import Guarded, Handler, Refusal
from shelterwise.app.serving.library import Library
from shelterwise.messages import Message, StudyError

# A token is used once, as soon as the page's scripts have arrived. This leaves time for a very slow line.
TOKEN_SECONDS = 900


class Index(Guarded):
    """The list of studies."""

    def initialize(self, studies: Sequence[ServedStudy], library: Library | None) -> None:
        self.studies = studies
        self.library = library

    async def get(self) -> None:
        library = self.library
        studies = list(self.studies)
        broken = []
        if library:
            for name in await asyncio.to_thread(library.files):
                try:
                    studies += filter(None, [await library.open(name)])
                except StudyError:
                    broken.append(name)
        at_root = None if self.studies[1:] else self.studies[0]
        signed_in = self.site.sign_in is not None
        self.show("index", studies=studies, at_root=at_root, broken=broken, library=library, signed_in=signed_in)


class Shell(Guarded):
    """A live page: scripts, and a token that holds the link.

    Unlike Panel's own page it makes no session. The websocket does, so it can land on any process.
    """

    bundle: Bundle

    def start(self, title: str, study: str = "") -> None:
        key = self.application.secret_key  # type: ignore[attr-defined]
        payload = {"search": self.request.query, "study": study, "arguments": {}}
        token = generate_jwt_token(generate_session_id(key, True), key, True, payload, TOKEN_SECONDS)
        item = RenderItem(token=token, elementid=ID("dashboard"), use_for_title=True)
        scripts, styles = self.bundle
        start = script_for_render_items({}, [item])
        self.finish(render("site/shell", title=title, scripts=scripts, styles=styles, start=start))


class GivenStudy(Shell):
    """The dashboard of a study named on the command line."""

    def initialize(self, served: ServedStudy, bundle: Bundle) -> None:
        self.served = served
        self.bundle = bundle

    def get(self) -> None:
        self.start(self.served.edition.study.title)


class _LibraryShell(Shell):
    """A live page that needs the saved studies."""

    def initialize(self, library: Library, bundle: Bundle) -> None:
        self.library = library
        self.bundle = bundle

    async def saved(self, name: str) -> ServedStudy:
        try:
            served = await self.library.open(name)
        except StudyError as error:
            raise Refusal(409, Message("serving.broken_study"), Message("serving.broken_study_advice")) from error
        if served is None:
            raise HTTPError(404)
        return served


class SavedStudy(_LibraryShell):
    """The dashboard of a study that a viewer saved."""

    async def get(self, name: str) -> None:
        self.start((await self.saved(name)).edition.study.title, name)


class NewStudy(_LibraryShell):
    """The page that makes a study. With `?report=NAME`, it adds a damage report to that study."""

    async def get(self) -> None:
        name = self.get_argument("report", "")
        if not name:
            return self.start("New study")
        if not self.library.takes_reports(self.library.find(name) or await self.saved(name)):
            raise Refusal(403, Message("serving.bundled_study"), Message("serving.bundled_study_advice"))
        return self.start("Add a damage report", name)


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


class HealthCheck(Handler):
    """The server's state, for a monitor. It is open to anyone under any host name, so it holds only counts."""

    def initialize(self, studies: Sequence[ServedStudy], library: Library | None, process: int) -> None:
        self.studies = studies
        self.process = process
        self.saved = library.opened.values() if library else ()

    def prepare(self) -> None:
        self.set_header("Cache-Control", "no-store")

    def get(self) -> None:
        status = "stale" if any(served.stale for served in self.studies) else "ok"
        sessions = sum(len(served.listeners) for served in (*self.studies, *self.saved))
        self.finish({"status": status, "process": self.process, "sessions": sessions})

    head = get


class Icon(Handler):
    """The icon in the browser's tab."""

    def get(self) -> None:
        self.set_header("Content-Type", "image/svg+xml")
        self.set_header("Cache-Control", "max-age=86400")
        self.finish(static("icon.svg"))


class _StaticFiles(Handler):
    """The scripts and styles that come with Bokeh and Panel, which are public anyway."""

    def prepare(self) -> None:
        if "\0" in "".join(self.path_args):
            raise HTTPError(404)

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if not isinstance(error, HTTPError):
            super().log_exception(kind, error, trace)


class BokehFiles(_StaticFiles, StaticHandler):
    """Bokeh's own files."""


class ExtensionFiles(_StaticFiles, MultiRootStaticHandler):
    """The files of Bokeh's extensions, such as Panel."""

    def validate_absolute_path(self, root: Any, absolute_path: str) -> str:
        path = super().validate_absolute_path(root, absolute_path)
        if path is None:  # Bokeh would answer 200
            raise HTTPError(404)
        return path
