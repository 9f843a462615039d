"""How long commands take to start, beside importing the libraries under them. Run: python benchmarks/startup.py"""

import subprocess
import sys
from functools import partial

from timing import best_seconds

ROUNDS = 7
# A command's arguments, the imports that it cannot do without, and how many times as long it may take.
COMMANDS = {
    "--help": ("argparse, pathlib", 3),
    "rank abruzzo": ("pandas, param, pyogrio, scipy.sparse, scipy.special, shapely", 3),
    "serve --port 0 --no-browser": ("panel, geoviews, geoviews.plotting.bokeh", 3),
}


def run(*arguments):
    """Until it ends, or says that it is serving."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        if any(line.startswith(b"Dashboard:") for line in process.stdout):
            process.kill()
        else:
            assert process.wait() == 0, arguments


def main():
    missed = False
    for command, (libraries, most) in COMMANDS.items():
        tasks = partial(run, "-m", "shelterwise", *command.split()), partial(run, "-c", f"import {libraries}")
        own, peer = best_seconds(tasks, ROUNDS)
        print(f"{command}: {own:.2f} s; {own / peer:.1f} times importing {libraries} (limit {most})")
        missed |= own > most * peer
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
