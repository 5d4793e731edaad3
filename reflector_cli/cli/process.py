"""Settings of the whole process, which a command may change and a library may not."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

from reflector_cli.common.forks import allow_forks

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # from glibc's malloc.h


def tune_process() -> None:
    """Must come before NumPy is imported."""
    allow_forks()
    # Most of a short run is spent importing, where the garbage collector finds nothing.
    gc.set_threshold(500_000)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would look for them in every installed package
    # The solvers have their own threads. Those of OpenBLAS would spin beside them after every product.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc gives a freed array's pages back at once, and the next array then has to fault them in again.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, mib in ((_M_TRIM_THRESHOLD, 128), (_M_TOP_PAD, 16), (_M_MMAP_THRESHOLD, 32)):
            mallopt(option, mib << 20)


def leave_quickly(status: int) -> None:
    """For `atexit`. It skips only the freeing of every module and object, which takes up to a tenth of a second."""
    with suppress(AttributeError, OSError, ValueError):  # Python's own exit deals with a stream that has gone
        sys.stdout.flush()
        sys.stderr.flush()
        atexit.unregister(leave_quickly)
        atexit._run_exitfuncs()
        os._exit(status)
