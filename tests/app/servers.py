"""Runs the real command, as a user would, on a free loopback port."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Server:
    process: subprocess.Popen
    links: dict
    output: str


@contextmanager
def running(*arguments, port=0, env=None, cwd=None):
    command = [sys.executable, "-m", "shelterwise", *map(str, arguments), "--port", str(port), "--no-browser"]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("wb") as sink:
            server = Server(subprocess.Popen(command, stdout=sink, stderr=sink, env=env, cwd=cwd), {}, "")
        try:
            deadline = time.monotonic() + 180
            while "Ctrl+C" not in server.output:
                assert server.process.poll() is None, log.read_text("utf-8")
                assert time.monotonic() < deadline, "The server did not start."
                time.sleep(0.1)
                server.output = log.read_text("utf-8")
            server.links = dict(re.findall(r"^(\w+): (http\S+)$", server.output, re.MULTILINE))
            yield server
        finally:
            server.process.terminate()
            server.process.wait(30)
            server.output = log.read_text("utf-8")
