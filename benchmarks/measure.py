"""Timing, peak memory and Markdown tables."""

import subprocess
import sys
import time
from itertools import chain
from pathlib import Path

REFLECTOR = str(Path(sys.executable).with_name("reflector"))


def timed(action, repeats=1):
    """The shortest time of several runs, in seconds, and the last one's value."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = action()
        times.append(time.perf_counter() - started)
    return min(times), value


def quietly(*command, allowed=(0,)):
    done = subprocess.run([str(word) for word in command], check=False, capture_output=True, text=True)
    if done.returncode not in allowed:
        raise RuntimeError(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def peak_mib(*command):
    """The peak resident memory of a command's largest process. A go-between keeps earlier children out of it.

    A status of 1 is a failed check, which is a result too.
    """
    script = (
        "import resource, subprocess, sys; "
        "assert subprocess.run(sys.argv[1:], capture_output=True).returncode in (0, 1); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(quietly(sys.executable, "-c", script, *command)) / (2**20 if sys.platform == "darwin" else 2**10)


def print_table(header, rows):
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
