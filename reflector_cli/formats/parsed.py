"""Files that have been parsed, for the beams and goals of one design, or the designs of one sweep."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Content = TypeVar("Content")

_MAX_KEPT = 4  # a sweep over many large files must not fill the memory


class Parsed:
    """Its results are shared: do not change them."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def once(self, parse: Callable[..., Content], *arguments: Hashable) -> Content:
        """`parse(*arguments)`. Give it a file's content, not its path, so that a changed file is parsed again."""
        key = (parse, *arguments)
        # The latest goes to the end, so the first is the one that has been unused longest.
        self._kept[key] = self._kept.pop(key) if key in self._kept else parse(*arguments)
        if len(self._kept) > _MAX_KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[key]
