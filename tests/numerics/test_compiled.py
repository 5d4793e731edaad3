"""The cache of compiled code, in the places where the tool is installed and run."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reflector_cli.numerics.compiled import cos_sin

LOOP = """
from reflector_cli.numerics.compiled import compiled

@compiled("i8(i8)")
def doubled(x):
    return 2 * x
"""
START = "from reflector_cli.cli.console import explain_waits; explain_waits(); from loop import doubled\n"
CALL = "print(doubled(21))"
FORK = """
import os, signal, threading, time
from reflector_cli.numerics import compiled

threading.Thread(target=doubled, args=[1]).start()
while not (compiled._lock.locked() or doubled._machine_code):
    time.sleep(0.001)
if not os.fork():
    signal.alarm(60)
    print(doubled(21), flush=True)
    os._exit(0)
os.wait()
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, limits and HOME")


def start(script=CALL):
    """A process whose home folder is `home`, and that runs a loop which is installed in the current folder."""
    if not Path("loop.py").exists():
        Path("loop.py").write_text(LOOP)
    env = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env["HOME"], pipe = str(Path("home").resolve()), subprocess.PIPE
    return subprocess.Popen([sys.executable, "-B", "-c", START + script], env=env, stdout=pipe, stderr=pipe, text=True)


def messages(process):
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, output) == (0, "42\n"), errors
    return errors


def test_processes_may_start_together_and_only_the_first_say_why_they_wait():
    said = [messages(process) for process in [start() for _ in range(2)]]
    assert any("compiling" in one and "only once" in one for one in said)
    assert not messages(start())


@pytest.mark.slow
@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_installation_works(has_home):
    # Permissions do not stop root, but nobody can make a folder where there is a file.
    Path("__pycache__").touch()
    Path("home").mkdir() if has_home else Path("home").touch()
    first, second = messages(start()), messages(start())
    assert ("only once" in first and not second) if has_home else ("NUMBA_CACHE_DIR" in first and second == first)


@pytest.mark.slow
def test_a_full_disk_loses_only_the_cache():
    assert "compiling" in messages(start(FULL_DISK + CALL))
    assert "compiling" in messages(start())


@pytest.mark.slow
def test_a_child_that_is_forked_while_a_loop_compiles_can_run_it():
    messages(start(FORK))


def test_the_cosine_and_sine():
    turns = np.r_[np.linspace(-1, 1, 20_001), np.random.default_rng(0).uniform(-1e4, 1e4, 10_000)]
    cos, sin = cos_sin(turns)
    assert np.abs([cos - np.cos(2 * np.pi * turns), sin - np.sin(2 * np.pi * turns)]).max() < 7e-6
