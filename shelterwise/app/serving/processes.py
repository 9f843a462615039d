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
        raise StudyError.of("serving.bad_process_count", value=count, most=MOST_PROCESSES)
    if count > 1 and not hasattr(os, "fork"):
        raise StudyError.of("serving.cannot_fork")


def supervise(count: int, work: Worker, started: Callable[[], None]) -> None:
    """Keep `count` workers running until told to stop. They watch a pipe, which closes even if we are killed."""
    read_end, write_end = os.pipe()
    workers: dict[int, int] = {}
    stops: list[int] = []
    for stop in _STOPS:
        signal.signal(stop, lambda number, _: stops.append(number))

    def start(number: int) -> None:
        try:
            pid = os.fork()
        except OSError as error:
            raise StudyError.of("serving.cannot_start_process", number=number, reason=error.strerror) from error
        if pid == 0:
            os.close(write_end)
            _run(work, number, read_end)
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
        os.close(write_end)
        deadline = time.monotonic() + _STOP_SECONDS
        while workers and time.monotonic() < deadline:
            time.sleep(0.02)
            _reap(workers)
        for pid in workers:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def _run(work: Worker, number: int, read_end: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process, and the parent acts on it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        work(number, read_end)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # never back into the parent's code


def _reap(workers: dict[int, int]) -> list[int]:
    return [workers.pop(pid) for pid in list(workers) if os.waitpid(pid, os.WNOHANG)[0]]
