"""Costly parts of a field, kept for as long as their antenna is, because a verdict makes the same solver many times."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from reflector_cli.design.antenna import Antenna

_Value = TypeVar("_Value")
_KEPT: WeakKeyDictionary[Antenna, dict[str, dict[Hashable, Any]]] = WeakKeyDictionary()
_LOCK = threading.Lock()


def remembered(antenna: Antenna, kind: str, key: Hashable, make: Callable[[], _Value], most: int) -> _Value:
    """Keeps the `most` recent values of each kind. A value must not refer to the antenna, or neither is ever freed."""
    with _LOCK:
        kept = _KEPT.setdefault(antenna, {}).setdefault(kind, {})
        if key in kept:
            kept[key] = kept.pop(key)
            return kept[key]
    value = make()
    with _LOCK:
        kept[key] = value
        while len(kept) > most:
            del kept[next(iter(kept))]
    return value
