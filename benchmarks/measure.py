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


def quietly(*command):
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True).stdout


def peak_mib(*command):
    """The peak resident memory of a command's largest process. A go-between keeps earlier children out of it."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(quietly(sys.executable, "-c", script, *command)) / (2**20 if sys.platform == "darwin" else 2**10)


def print_table(header, rows):
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
