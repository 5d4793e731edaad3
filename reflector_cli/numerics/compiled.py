"""Loops that numba turns into machine code, and the way to run one on every core.

numba is imported when the first loop runs, so a command that runs none starts without it. It keeps the machine code
beside the module, or else in the user's cache folder, until the file that holds the loop or the version changes.
"""

import logging
import math
import os
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from reflector_cli.common.cores import threaded_map, usable_threads
from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.version import __version__

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A constant inside a loop must have this type. A plain float would make the whole expression double precision.
single = np.float32

# A loop vectorises only if its sums may be reordered, and if a division by 0 raises nothing.
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
# A task has enough terms to be worth a thread, and few enough for Ctrl-C. Each thread has a few, in case it is late.
_MIN_TASK_TERMS, _MAX_TASK_TERMS, _TASKS = 400_000, 100_000_000, 4

_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A fork waits for a loop that another thread is loading. The child could never take that thread's locks.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)
_unregistered: list[Callable[..., Any]] = []


class Loop:
    """A function of arrays, with the types that numba's `signature` gives. It releases the interpreter."""

    def __init__(self, signature: str, function: Callable[..., Any]) -> None:
        self._signature, self.function, self.__doc__ = signature, function, function.__doc__
        self._machine_code: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._machine_code is None:
            with _lock:
                self._machine_code = self._machine_code or self._load()
        return self._machine_code(*arguments)

    def in_parts(self, count: int, terms_each: float, *arguments: Any) -> None:
        """Calls `self(start, stop, *arguments)` for parts of range(count), on several threads if it is long."""
        if (terms := count * terms_each) < 2 * _MIN_TASK_TERMS:
            self(0, count, *arguments)
            return
        threads = usable_threads()
        tasks = max(min(terms // _MIN_TASK_TERMS, _TASKS * threads), terms // _MAX_TASK_TERMS, 1)
        # Each thread gets as many as the others.
        parts = slices(count, math.ceil(count / (tasks - tasks % threads or tasks)))
        threaded_map(lambda part: self(part.start, part.stop, *arguments), parts)

    def _load(self) -> Callable[..., Any]:
        import numba
        from numba.extending import register_jitable

        while _unregistered:
            register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
        # The cache goes by this name. numba does not notice a change to what a loop takes from another file.
        self.function.__qualname__ = f"{self.function.__name__}-{__version__}"
        loop = numba.njit(nogil=True, **_OPTIONS)(self.function)
        try:
            loop.enable_caching()
            is_kept = True
        except RuntimeError:  # no folder can be written
            is_kept = False
        with numba.core.event.install_listener("numba:compile", _notice(is_kept)):
            try:
                loop.compile(self._signature)
            except OSError:  # on a full disk, the code is compiled but cannot be saved
                if not loop.signatures:
                    raise
        loop.disable_compile()
        return loop


def compiled(signature: str) -> Callable[[Callable[..., Any]], Loop]:
    """Makes a function a `Loop`. Arguments of other types are refused, so that each loop is compiled only once."""
    return partial(Loop, signature)


def inlined(function: _Function) -> _Function:
    """Lets loops call a function of numbers. It stays a plain function too."""
    _unregistered.append(function)
    return function


def _notice(is_kept: bool) -> Any:
    """Tells the log why there is a wait. Code that comes from the cache raises no event."""
    from numba.core.event import Listener

    once = "it is done only once" if is_kept else "to keep the result, set NUMBA_CACHE_DIR to a folder you can write to"

    class Notice(Listener):
        def on_start(self, event: object) -> None:
            logging.getLogger(__name__).info(f"compiling the numerical loops for this computer; {once}")

        def on_end(self, event: object) -> None:
            pass

    return Notice()


@inlined
def cos_sin(turns: Any) -> tuple[Any, Any]:
    """Of 2π·turns, in single precision, to within 6e-6. A library's sine and cosine would stop vectorisation.

    These are the minimax polynomials over one turn.
    """
    x = single(turns - np.rint(turns))
    q = x * x
    cos = single(64.9302791) + q * (single(-85.2868524) + q * (single(58.8525487) + q * single(-21.1626007)))
    sin = single(-41.3312143) + q * (single(81.3668153) + q * (single(-74.4780047) + q * single(32.7814011)))
    return single(1) + q * (single(-19.7390496) + q * cos), x * (single(6.2830558) + q * sin)


def rows_of(vectors: Array) -> Array:
    """Vectors (n, c) as loops read them fastest: (c, n) in single precision, with 2c rows if they are complex.

    The rows of a complex component are its real part and then its imaginary part.
    """
    if np.iscomplexobj(vectors):
        vectors = np.ascontiguousarray(vectors, np.complex64).view(single)
    return np.array(vectors.T, single, order="C")
