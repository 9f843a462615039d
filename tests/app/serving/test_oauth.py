"""Signing in through a mock provider on loopback."""

import base64
import hashlib
import json
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from tests.app.clients import Client
from tests.app.pages import names
from tests.app.servers import running
from tests.app.studies import write_study

DOCS = (Path(__file__).parents[3] / "docs" / "deployment.md").read_text("utf-8")
ROWS = [("a", "Alder", 1000, 40, 0.1), ("b", "Birch", 9000, 20, 0.3)]
SECRET = "the client's secret"


def encoded(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


class Provider(BaseHTTPRequestHandler):
    """Signs in whoever `server.account` describes, at once."""

    def do_GET(self):
        path, _, query = self.path.partition("?")
        if path == "/userinfo":
            return self.answer(200 if self.headers["Authorization"] == "Bearer access" else 401, self.server.account)
        asked = self.server.asked = dict(parse_qsl(query))
        self.send_response(302)
        self.send_header("Location", f"{asked['redirect_uri']}?{urlencode({'code': 'good', 'state': asked['state']})}")
        self.end_headers()

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        challenge = encoded(hashlib.sha256(form.get("code_verifier", "").encode()).digest())
        if form["code"] == "silence":
            return
        if form["code"] == "good" and form.get("client_secret") == SECRET:
            self.answer(200, {"access_token": "access"})
        elif form["code"] == "good" and challenge == self.server.asked.get("code_challenge"):
            claims = encoded(json.dumps(self.server.account).encode())
            self.answer(200, {"access_token": "access", "id_token": f"e30.{claims}.signature"})
        else:
            self.answer(400, {"error": "invalid_grant"})

    def answer(self, status, content):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        yield provider
        provider.shutdown()


def serving(folder, provider, kind, secret):
    printed = re.search(r"```toml\n(.*?)```", DOCS, re.DOTALL)[1]
    local = printed.replace("https://id.example.org", f"http://127.0.0.1:{provider.server_port}")
    assert "https:" not in local
    (folder / "oauth.toml").write_text(local.replace("generic", kind), "utf-8")
    environment = os.environ | {"SHELTERWISE_OAUTH_SECRET": secret}
    return running("serve", write_study(folder, ROWS), "--oauth", folder / "oauth.toml", env=environment)


@pytest.fixture(scope="module")
def address(provider, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("oauth"), provider, "generic", SECRET) as server:
        yield server.links["Dashboard"]
    assert "Traceback" not in server.output
    assert SECRET not in server.output


def sign_in(client, change=("", "")):
    there = urlsplit(client.ask(client.ask("/?v=1").headers["Location"]).headers["Location"])
    assert "secret" not in there.query
    back = urlsplit(Client(there.geturl()).ask(f"{there.path}?{there.query}").headers["Location"])
    return client.ask(f"{back.path}?{back.query}".replace(*change))


def test_a_link_survives_the_provider(visit, provider, address):
    provider.account = {"email": "Ben@Example.org"}
    page = visit(address + "?v=1&by=displaced")
    expect(names(page)).to_have_text(["Birch", "Alder"])
    assert page.url == address + "?v=1&by=displaced"
    assert [cookie["name"] for cookie in page.context.cookies()] == ["user"]
    page.get_by_role("link", name="Sign out").click()
    expect(page.get_by_role("heading")).to_have_text("You are signed out")
    assert page.context.cookies() == []


@pytest.mark.parametrize(
    ("account", "change", "status"),
    [
        ({"email": "eve@partner.example"}, ("", ""), 403),
        ({"email": "<b>eve@not-example.org"}, ("", ""), 403),
        ({"email": "eve@example.org", "email_verified": False}, ("", ""), 403),
        ({"name": "no address"}, ("", ""), 401),
        ({"email": "ana@partner.example"}, ("state=", "state=x"), 401),
        ({"email": "ana@partner.example"}, ("code=good", "code=bad"), 401),
        ({"email": "ana@partner.example"}, ("code=good", "error=access_denied"), 401),
        ({"email": "ana@partner.example"}, ("code=good", "code=silence"), 502),
    ],
)
def test_a_failed_sign_in_ends_on_our_page_and_lets_nobody_in(provider, address, account, change, status):
    provider.account, client = account, Client(address)
    answer = sign_in(client, change)
    assert answer.status == status
    assert "Go to the start" in answer.text
    assert "<b>" not in answer.text
    assert client.ask("/").status == 302


def test_a_sign_in_that_this_browser_never_began_is_refused(provider, address):
    provider.account, client = {"email": "ana@partner.example"}, Client(address)
    assert client.ask("/login?code=good&state=").status == 401
    assert client.ask("/").status == 302


def test_pkce_needs_no_secret(provider, tmp_path):
    provider.account = {"email": "ana@partner.example"}
    with serving(tmp_path, provider, "auth_code", "") as server:
        client = Client(server.links["Dashboard"])
        assert sign_in(client).headers["Location"] == "/?v=1"
        assert client.ask("/").status == 200
