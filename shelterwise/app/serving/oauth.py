"""Signing in through one of Panel's OAuth providers."""

import base64
import json
import secrets
import sys
import zlib
from typing import Any
from urllib.parse import urljoin

import panel as pn
from panel.auth import AUTH_PROVIDERS
from panel.util import decode_token
from tornado.web import HTTPError

from shelterwise.app.internals import ReturnAddress
from shelterwise.app.serving.credentials import OAuth
from shelterwise.app.serving.handler import Refusal
from shelterwise.app.serving.signin import Login
from shelterwise.messages import Message, printable

_FAILED = Message("serving.sign_in_failed")
_HOUR = 1 / 24
_PANELS_COOKIES = ("user", "id_token", "access_token", "refresh_token", "oauth_expiry")


class _ProviderLogin(ReturnAddress, Login):
    """Our part of an OAuth sign-in. It goes before Panel's handler, which does the talking to the provider."""

    def initialize(self, oauth: OAuth) -> None:
        self.oauth = oauth
        self._withheld: dict[str, str] = {}

    def return_address(self) -> str:
        return urljoin(self.site.url or f"http://{self.request.host}", f"{self.site.home}login")

    async def get(self) -> None:
        if answer := self.get_argument("error", ""):
            print(printable(f"The sign-in provider answered: {answer[:200]}"), file=sys.stderr)
            raise Refusal(401, _FAILED, Message("serving.sign_in_cancelled"))
        try:
            await super().get()  # type: ignore[misc]
        except Refusal:
            raise
        except HTTPError as error:
            raise Refusal(401, _FAILED, Message("serving.sign_in_lapsed")) from error
        except Exception as error:
            print(printable(f"The sign-in provider cannot be used: {error!r}"), file=sys.stderr)
            raise Refusal(502, _FAILED, Message("serving.provider_fault")) from error

    def get_state(self) -> str:
        # The link stays in a cookie: it may be too long for the provider, and is none of its business.
        onward = zlib.compress(self.destination(self.get_argument("next", "")).encode())
        self.set_signed_cookie("onward", onward, _HOUR, **self.cookie_options)
        return base64.urlsafe_b64encode(json.dumps({"state_id": secrets.token_hex(16)}).encode()).decode()

    def get_state_cookie(self) -> str:
        """Never empty: Panel 1.9.4 would match that to an empty `state`, and finish a sign-in begun by someone else."""
        return super().get_state_cookie() or secrets.token_hex(16)  # type: ignore[misc]

    def set_secure_cookie(self, name: str, value: Any, *arguments: Any, **options: Any) -> None:
        """Panel would sign in whoever has an account, and store the provider's tokens, which we never use."""
        if name in _PANELS_COOKIES:
            self._withheld[name] = value
        else:
            super().set_secure_cookie(name, value, *arguments, **options)

    def redirect(self, url: str, permanent: bool = False, status: int | None = None) -> None:
        if user := str(self._withheld.get("user", "")):
            # Some providers let people type in any address.
            unproven = decode_token(self._withheld["id_token"]).get("email_verified") in (False, "false")
            if not self.oauth.admits(user) or (unproven and "@" in user):
                print(printable(f"Refused the sign-in of {user}."), file=sys.stderr)
                raise Refusal(403, Message("serving.no_access"), Message("serving.no_access_advice", user=user))
            self.admit(user)
            onward = self.get_signed_cookie("onward")
            url = zlib.decompress(onward).decode() if onward else self.site.home
            self.clear_cookie("onward", **self.cookie_options)
        super().redirect(url, permanent, status)


def oauth_login(oauth: OAuth) -> type[Login]:
    pn.config.oauth_key = oauth.client_id  # type: ignore[misc]
    pn.config.oauth_secret = oauth.client_secret or None  # type: ignore[misc]
    pn.config.oauth_extra_params = dict(oauth.params)  # type: ignore[misc]
    return type("OAuthLogin", (_ProviderLogin, AUTH_PROVIDERS[oauth.provider]), {})
