"""A few answers that their owner keeps, to give them again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class Recent:
    """Holds the `count` answers that were last asked for. Nobody may change one."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._answers: dict[Hashable, Any] = {}

    def answer(self, key: Hashable, find: Callable[[], _Answer]) -> _Answer:
        known = self._answers.pop(key, None)
        self._answers[key] = found = find() if known is None else known
        for oldest in [*self._answers][: -self._count]:
            self._answers.pop(oldest, None)
        return found
