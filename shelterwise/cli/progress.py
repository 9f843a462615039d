"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

WIDTH = 30
QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Redrawn in place on a terminal, and a line for each quarter in a log. Quick work shows nothing."""
    start = time.monotonic()
    live = sys.stderr.isatty()
    shown = 0

    def show(done: float) -> None:
        nonlocal shown
        step = int(done * (100 if live else 4))
        if step != shown and time.monotonic() - start >= QUIET_SECONDS:
            shown = step
            bar = f"{label} [{'#' * round(done * WIDTH):<{WIDTH}}] {done:4.0%}"
            print(bar, end="\r" if live else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if live and shown:
            print(" " * (len(label) + WIDTH + 8), end="\r", file=sys.stderr, flush=True)
