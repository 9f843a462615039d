"""Talking to a server of ours without a browser, and without following its redirects."""

import http.client
import json
import re
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from http.cookies import SimpleCookie
from urllib.parse import urlencode, urlsplit

from websocket import create_connection


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.05)
    return value


@dataclass
class Client:
    """Paths are from the host's root. It keeps cookies."""

    address: str
    cookies: dict = field(default_factory=dict)

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def _cookie(self):
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    def ask(self, path, form=None, **headers):
        headers = {"Cookie": self._cookie, "Content-Type": "application/x-www-form-urlencoded"} | headers
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
            answer = connection.getresponse()
            answer.text = answer.read().decode(errors="replace")
        for line in answer.headers.get_all("Set-Cookie", []):
            self.cookies |= {name: morsel.coded_value for name, morsel in SimpleCookie(line).items()}
        return answer

    def health(self):
        return json.loads(self.ask(urlsplit(self.address).path + "health").text)

    def token(self, path):
        return re.search(r'"token":"(.*?)"', self.ask(path).text)[1]

    @contextmanager
    def socket(self, path, token, **options):
        address = f"ws://127.0.0.1:{self.port}{path}"
        link = create_connection(address, subprotocols=["bokeh", token], cookie=self._cookie, timeout=60, **options)
        try:
            yield link
        finally:
            link.close()
            link.shutdown()


def exchange(link, kind, content=None):
    """Send one of Bokeh's messages, and give the text of its answer."""
    for part in ({"msgid": kind, "msgtype": kind}, {}, content or {}):
        link.send(json.dumps(part))
    while True:
        header, _, answer = json.loads(link.recv()), link.recv(), link.recv()
        if header.get("reqid") == kind:
            return answer


def document(link):
    return exchange(link, "PULL-DOC-REQ")
