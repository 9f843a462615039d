"""Where the dashboard can be reached, and by whom."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlsplit

from shelterwise.app.serving.addresses import is_loopback
from shelterwise.app.serving.credentials import PASSWORD, SignIn
from shelterwise.messages import StudyError

_URL = re.compile(r"(?ai)https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(/[\w~-][\w.~-]*)*/?")
_USUAL_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Site:
    """`host` is where the server listens. `url` is what viewers type, if a proxy or a host name stands between."""

    host: str = "127.0.0.1"
    url: str | None = None
    sign_in: SignIn | None = None
    public: bool = False

    def __post_init__(self) -> None:
        if self.url is not None and not (_URL.fullmatch(self.url) and _origin(self.url)):
            raise StudyError(
                f"--url {self.url}: give the whole address that viewers type, as in https://example.org/shelter/. "
                "Its path may hold letters, digits, dots and dashes."
            )
        if self.public and self.sign_in:
            raise StudyError(f"--public lets everyone in, but {PASSWORD} is set. Drop one of the two.")
        if (self.url or not is_loopback(self.host)) and not (self.sign_in or self.public):
            cause = f"--url {self.url}" if self.url else f"--host {self.host}"
            raise StudyError(
                f"With {cause}, other machines can reach the dashboard. Say who may see it:\n"
                f"  --passwords FILE   those who know a password in FILE (or set {PASSWORD})\n"
                "  --oauth FILE       those who sign in through the provider that FILE describes\n"
                "  --public           everyone"
            )

    @cached_property
    def prefix(self) -> str:
        return urlsplit(self.url or "").path.rstrip("/")

    @property
    def home(self) -> str:
        return f"{self.prefix}/"

    @property
    def secure(self) -> bool:
        return urlsplit(self.url or "").scheme == "https"

    @property
    def is_private(self) -> bool:
        """Whether the only viewer is whoever started the server."""
        return is_loopback(self.host) and not (self.url or self.sign_in or self.public)

    @property
    def behind_proxy(self) -> bool:
        """Whether only a proxy can connect, so that what it says of a viewer's address can be believed."""
        return self.url is not None and is_loopback(self.host)

    @cached_property
    def _names(self) -> set[str | None]:
        machine = socket.gethostname().lower()
        return {"localhost", self.host.lower(), machine, f"{machine}.local", urlsplit(self.url or "").hostname}

    def local_address(self, port: int) -> str:
        name = "localhost" if self.host in ("127.0.0.1", "0.0.0.0", "") else "::1" if self.host == "::" else self.host
        return f"http://{f'[{name}]' if ':' in name else name}:{port}{self.home}"

    def answers_to(self, host: str) -> bool:
        """Any other site could point its own name at this machine, and its scripts would then count as ours."""
        if (origin := _origin(f"http://{host}")) is None:
            return False
        try:
            return bool(ipaddress.ip_address(origin[1]))
        except ValueError:
            return origin[1] in self._names

    def is_own_page(self, origin: str, host: str) -> bool:
        """Whether a request to `host`, from a page at `origin`, comes from a page of this server."""
        own = [_origin(self.url or ""), _origin(f"http://{host}") if self.answers_to(host) else None]
        return _origin(origin) is not None and _origin(origin) in own


def _origin(url: str) -> tuple[str, str, int] | None:
    try:
        parts = urlsplit(url)
        return (parts.scheme, parts.hostname, parts.port or _USUAL_PORTS[parts.scheme]) if parts.hostname else None
    except (ValueError, KeyError):
        return None
