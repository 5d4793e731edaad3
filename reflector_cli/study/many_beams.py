"""The work on many beams, dealt out to copies of the process. Each beam's arrays are too small for threads."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from reflector_cli.common.errors import InputError
from reflector_cli.common.forks import forked_map, is_fork, may_fork
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.beam import Beam
from reflector_cli.figures.field_map import FieldMap
from reflector_cli.study.study import FIGURES_BYTES, Study

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
MIN_BEAMS = 6  # fewer are not worth a copy
_MAX_BYTES = 6e8  # of all the solutions; the copies may need as much again


def for_each(
    study: Study,
    function: Callable[[_Item, Progress], _Value],
    items: Sequence[_Item],
    jobs: Sequence[tuple[Beam, float]],
    on_progress: Progress = None,
) -> list[_Value]:
    """`function` of each item. `jobs` are the beams and frequencies whose maps it needs, which the study then keeps."""
    if may_fork() and study.method == "po" and len({beam for beam, _ in jobs}) >= MIN_BEAMS:
        # An error is raised below, so that it is the first item's.
        with suppress(InputError):
            if _fits(study.field(*jobs[0]).map, len(jobs)):
                maps = [field.map for job in jobs if (field := study.field(*job)).map.lacks_samples]
                mapping, working = split_progress(on_progress, 2)
                for one, samples in zip(maps, _dealt(FieldMap.samples, maps, mapping), strict=True):
                    one.keep(samples)
                return _dealt(function, items, working)
    return [*map(function, items, split_progress(on_progress, len(items)))]


def _fits(first: FieldMap, count: int) -> bool:
    """Whether there is room for so many like this. Making it also loads the compiled loops, once for all the copies."""
    if first.lacks_samples:
        first.samples()
    return count * (first.solution.kept_bytes + FIGURES_BYTES) <= _MAX_BYTES


def _dealt(
    function: Callable[[_Item, Progress], _Value], items: Sequence[_Item], on_progress: Progress
) -> list[_Value]:
    """Only this process reports progress."""
    pairs = [*zip(items, split_progress(on_progress, len(items)), strict=True)]
    values = forked_map(lambda pair: function(pair[0], None if is_fork() else pair[1]), pairs)
    if on_progress:
        on_progress(1.0)
    return values
