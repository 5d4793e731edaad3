"""Horns' solutions and designs in the user's cache folder, so that no command or process repeats one.

An answer is found by a hash of its question and of the code that gives it, so it cannot be out of date.
"""

import hashlib
import os
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

_Answer = TypeVar("_Answer")
_MAX_BYTES = 200_000_000
_SOURCES = "solvers/horns/*.py", "solvers/full_wave/*.py", "numerics/*.py", "hardware/feeds/wall.py", "version.py"


def stored(find: Callable[[], _Answer], *question: object) -> _Answer:
    """The `question` is numbers, text and bytes. If the folder cannot be used, the work is simply done."""
    from diskcache import Cache, Timeout
    from platformdirs import user_cache_dir

    folder = os.environ.get("REFLECTOR_CACHE_DIR") or user_cache_dir("reflector", appauthor=False)
    key, unusable = hashlib.sha256(repr((_code(), *question)).encode()).hexdigest(), (OSError, sqlite3.Error, Timeout)
    with suppress(*unusable), Cache(folder, size_limit=_MAX_BYTES) as kept:
        if (answer := kept.get(key)) is not None:
            return cast(_Answer, answer)
    answer = find()
    with suppress(*unusable), Cache(folder, size_limit=_MAX_BYTES) as kept:
        kept[key] = answer
    return answer


def _code() -> str:
    paths = (path for pattern in _SOURCES for path in sorted(Path(__file__).parents[1].glob(pattern)))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
