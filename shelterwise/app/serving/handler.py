"""What every route shares: who is asking, and pages and errors in our own style."""

from typing import Any
from urllib.parse import urlencode

from tornado.web import HTTPError, RequestHandler

from shelterwise.app.rendering import render, static
from shelterwise.app.serving.site import Site

_NOTHING_FROM_OUTSIDE = "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'self'"
_NOT_FOUND = "There is no such page", "The address may be mistyped, or the study is no longer served here."
_REFUSED = "This request cannot be answered", "The address may be mistyped or cut short."
_FAULT = "Something went wrong", "Try again. If it goes on, tell whoever runs this server: its log has the cause."


class Refusal(HTTPError):
    """An error whose words are meant for the viewer. No other error's words are shown, as they may hold paths."""

    def __init__(self, status: int, heading: str, advice: str) -> None:
        super().__init__(status)
        self.words = heading, advice


def signed_in(handler: RequestHandler) -> str | None:
    sign_in = handler.settings["site"].sign_in
    if sign_in is None:
        return "anyone"
    user = handler.get_signed_cookie("user", max_age_days=sign_in.hours / 24)
    return user.decode() if user else None


class Handler(RequestHandler):
    @property
    def site(self) -> Site:
        return self.settings["site"]

    def get_current_user(self) -> str | None:
        return signed_in(self)

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("X-Content-Type-Options", "nosniff")
        if self.site.sign_in:
            self.set_header("X-Frame-Options", "SAMEORIGIN")

    def prepare(self) -> Any:
        self.set_header("Cache-Control", "no-store")
        if self.site.secure:
            self.request.protocol = "https"  # which is how Panel knows to mark its cookies Secure
        if not self.site.answers_to(self.request.host):
            raise Refusal(
                421,
                "This server does not answer to that name",
                "Whoever runs it can allow this address by starting it with --url.",
            )

    def show(self, template: str, **context: Any) -> None:
        self.set_header("Content-Type", "text/html; charset=utf-8")
        self.set_header("Content-Security-Policy", _NOTHING_FROM_OUTSIDE)
        self.set_header("Cache-Control", "no-store")
        self.finish(render(f"site/{template}", home=self.site.home, css=static("base.css", "site.css"), **context))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs.get("exc_info", (None, None))[1]
        usual = _NOT_FOUND if status_code == 404 else _REFUSED if status_code < 500 else _FAULT
        heading, advice = error.words if isinstance(error, Refusal) else usual
        self.show("error", status=status_code, heading=heading, advice=advice)


class Guarded(Handler):
    """A route that needs a sign-in, if the site has one."""

    def prepare(self) -> None:
        super().prepare()
        if self.current_user:
            return
        if self.request.method != "GET" or "Upgrade" in self.request.headers:
            raise HTTPError(403)
        onward = "" if self.request.uri == self.site.home else "?" + urlencode({"next": self.request.uri})
        self.redirect(f"{self.site.home}login{onward}")
