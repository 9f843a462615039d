"""Running a server on several processes that share one listening socket."""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable

from shelterwise.messages import StudyError

MOST_PROCESSES = 64
_STOP_SECONDS = 10
_STOPS = (signal.SIGINT, signal.SIGTERM)

# Is given its number, and a descriptor that becomes readable when it must stop.
Worker = Callable[[int, int], None]


def check_processes(count: int) -> None:
    if not 1 <= count <= MOST_PROCESSES:
        raise StudyError(f"--processes cannot be {count}. Give 1 to {MOST_PROCESSES}.")
    if count > 1 and not hasattr(os, "fork"):
        raise StudyError(
            "This system cannot fork, so a server has only one process. Leave out --processes, "
            "or start several servers on different ports behind a proxy that keeps each viewer to one of them."
        )


def supervise(count: int, work: Worker, started: Callable[[], None]) -> None:
    """Keep `count` workers running until told to stop. They watch a pipe, which closes even if we are killed."""
    lifeline, held = os.pipe()
    workers: dict[int, int] = {}
    stops: list[int] = []
    for stop in _STOPS:
        signal.signal(stop, lambda number, _: stops.append(number))

    def start(number: int) -> None:
        try:
            pid = os.fork()
        except OSError as error:
            raise StudyError(f"Cannot start process {number}: {error.strerror}. Try fewer --processes.") from error
        if pid == 0:
            os.close(held)
            _run(work, number, lifeline)
        workers[pid] = number

    try:
        for number in range(1, count + 1):
            start(number)
        started()
        while not stops:
            time.sleep(0.25)  # which also paces the restarts of a worker that keeps failing
            for number in [] if stops else _reap(workers):
                print(f"Process {number} ended. Starting it again.", file=sys.stderr)
                start(number)
    finally:
        os.close(held)
        deadline = time.monotonic() + _STOP_SECONDS
        while workers and time.monotonic() < deadline:
            time.sleep(0.02)
            _reap(workers)
        for pid in workers:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def _run(work: Worker, number: int, lifeline: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process, and the parent acts on it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        work(number, lifeline)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # never back into the parent's code


def _reap(workers: dict[int, int]) -> list[int]:
    return [workers.pop(pid) for pid in list(workers) if os.waitpid(pid, os.WNOHANG)[0]]
