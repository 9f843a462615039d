"""Everything that the server answers to."""

import re
import secrets
from collections.abc import Sequence
from typing import Any

from bokeh.application.handlers import FunctionHandler
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.embed.bundle import Bundle, extension_dirs
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from panel.io.application import Application
from panel.io.resources import Resources, bundle_resources

from shelterwise.app.serving import pages
from shelterwise.app.serving.credentials import Passwords
from shelterwise.app.serving.editions import ServedStudy
from shelterwise.app.serving.oauth import oauth_login
from shelterwise.app.serving.signin import Failures, Logout, PasswordLogin, Viewers
from shelterwise.app.serving.site import Site
from shelterwise.app.serving.visit import Visit, visits
from shelterwise.app.serving.websocket import Socket
from shelterwise.app.views.base import UPLOAD_BYTES

_PING_SECONDS = 30  # finds viewers who vanished without closing, and keeps a proxy from cutting a quiet line
_LINGER_MS = 2000


class Routes:
    """Made once, before any fork, so that all processes share its key and its warmed caches."""

    def __init__(self, studies: Sequence[ServedStudy], site: Site) -> None:
        self.site, self.studies, self._key = site, studies, secrets.token_bytes(32)
        self._paths = {f"/{served.name}" if studies[1:] else "/": served for served in studies}
        self._links = {
            "index": site.home if studies[1:] else "",
            "logout": f"{site.home}logout" if site.sign_in else "",
        }
        silence(EMPTY_LAYOUT)  # a map is empty until its tab opens
        self._bundle = self._rehearse()

    def _rehearse(self) -> Bundle:
        """Draw each page once, so that no viewer waits for imports and templates, and list the scripts they need."""
        layouts = [Visit(served, self._links).layout for served in self.studies]
        roots = [layout.get_root(Document()) for layout in layouts]
        resources = Resources(mode="server", root_url=self.site.home, path_versioner=StaticHandler.append_version)
        bundle = bundle_resources(roots, resources)
        for layout, root in zip(layouts, roots, strict=True):
            layout._cleanup(root)
        return bundle

    def application(self, process: int) -> BokehTornado:
        site = self.site
        application = BokehTornado(
            {path: Application(FunctionHandler(visits(served, self._links))) for path, served in self._paths.items()},
            prefix=site.prefix,
            secret_key=self._key,
            sign_sessions=True,
            session_token_expiration=pages.TOKEN_SECONDS,
            check_unused_sessions_milliseconds=_LINGER_MS,
            unused_session_lifetime_milliseconds=_LINGER_MS,
            keep_alive_milliseconds=0,
            websocket_ping_interval=_PING_SECONDS,
            websocket_max_message_size_bytes=2 * UPLOAD_BYTES,
            auth_provider=Viewers(),
            cookie_secret=site.sign_in.cookie_secret if site.sign_in else None,
            compress_response=True,
            log_function=lambda handler: None,  # addresses hold viewers' links and providers' codes
            site=site,
        )
        routes: list[tuple[Any, ...]] = [
            ("/health", pages.Health, {"studies": self.studies, "process": process}),
            (r"/favicon\.ico", pages.Icon),
            ("/static/extensions/(.*)", pages.ExtensionFiles, {"root": extension_dirs}),
            ("/static/(.*)", pages.BokehFiles),
            *self._sign_in_routes(),
        ]
        for path, served in self._paths.items():
            socket = f"{path.rstrip('/')}/ws"
            context = application.applications[path]
            routes += [
                (path, pages.Shell, {"served": served, "bundle": self._bundle}),
                (socket, Socket, {"application_context": context, "bokeh_websocket_path": site.prefix + socket}),
            ]
        routes.append(("/", pages.Index, {"studies": self.studies}))
        routes = [(re.escape(site.prefix) + pattern, *rest) for pattern, *rest in routes]
        # These come before Bokeh's and Panel's own routes, and the last one hides them all.
        routes.append((".*", pages.Elsewhere, {"pages": [site.prefix + path for path in ("/", *self._paths)]}))
        application.add_handlers(".*", routes)  # type: ignore[arg-type]
        return application

    def _sign_in_routes(self) -> list[tuple[Any, ...]]:
        if self.site.sign_in is None:
            return []
        method = self.site.sign_in.method
        if isinstance(method, Passwords):
            return [("/login", PasswordLogin, {"passwords": method, "failures": Failures()}), ("/logout", Logout)]
        return [("/login", oauth_login(method), {"oauth": method}), ("/logout", Logout)]
