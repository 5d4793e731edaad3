"""Reporting how far a long computation has got."""

from collections.abc import Callable
from typing import TypeAlias

# Takes the fraction that is done, from 0 to 1.
Progress: TypeAlias = Callable[[float], None] | None


def split_progress(on_progress: Progress, count: int) -> list[Progress]:
    """One reporter for each of `count` equal parts of the work."""

    def part(index: int) -> Progress:
        return on_progress and (lambda share: on_progress((index + share) / count))

    return [part(index) for index in range(count)]
