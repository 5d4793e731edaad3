"""The keys that are varied and their bounds, as a unit cube."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from reflector_cli.common.errors import InputError
from reflector_cli.jobs.optimize.search import Point
from reflector_cli.spec.model import BEAM, model_of
from reflector_cli.spec.names import find_key, show

MAX_VARIABLES = 12
_MIN_STEPS = 2000  # across a range, after its values are rounded
_NEAR_BOUND = 0.01  # of the range
# These tables describe the job. The coverage's one key that does not is the direction of the beam.
_JOB_TABLES, _OF_THE_ANTENNA = ("goals", "coverage", "analysis", "noise"), "coverage.alpha_0_deg"


@dataclass(frozen=True)
class Variable:
    """One number: a key's value, or the item at `index` of its list."""

    key: str
    index: int | None
    low: float
    high: float

    @property
    def name(self) -> str:
        return self.key if self.index is None else f"{self.key} ({'xyz'[self.index]})"

    def value(self, share: float) -> float:
        """Rounded, so that a spec and a file's name can hold it exactly."""
        if not 0.5 / _MIN_STEPS < share < 1 - 0.5 / _MIN_STEPS:
            return self.low if share < 0.5 else self.high
        digits = -math.floor(math.log10((self.high - self.low) / _MIN_STEPS))
        return round(float(self.low + share * (self.high - self.low)), digits) + 0.0

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def bound_at(self, share: float) -> str | None:
        return "lower" if share <= _NEAR_BOUND else "upper" if share >= 1 - _NEAR_BOUND else None


class Ranges:
    """`bounds` maps each `table.key` to [low, high]: two numbers, or two lists whose equal items stay fixed."""

    def __init__(self, bounds: Mapping[str, list[Any]]) -> None:
        if problems := [f"{key}: {problem}" for key, pair in bounds.items() for problem in _problems(key, pair)]:
            raise InputError(*problems)
        self._lows = {key: low for key, (low, _) in bounds.items()}
        self.variables = [
            Variable(key, index if isinstance(low, list) else None, float(min(ends)), float(max(ends)))
            for key, (low, high) in bounds.items()
            for index, ends in enumerate(zip(_items(low), _items(high), strict=True))
            if ends[0] != ends[1]
        ]
        if not 1 <= len(self.variables) <= MAX_VARIABLES:
            raise InputError(f"{len(self.variables)} numbers are varied; there must be from 1 to {MAX_VARIABLES}")

    def snap(self, point: Iterable[float]) -> Point:
        return tuple(one.share(one.value(share)) for one, share in zip(self.variables, point, strict=True))

    def values(self, point: Point) -> dict[str, Any]:
        values = {key: list(low) if isinstance(low, list) else low for key, low in self._lows.items()}
        for one, share in zip(self.variables, point, strict=True):
            if one.index is None:
                values[one.key] = one.value(share)
            else:
                values[one.key][one.index] = one.value(share)
        return values

    def point_of(self, given: Mapping[str, Any]) -> Point | None:
        """Where a spec's own values lie, if it has them all and they are within the bounds."""
        own = {key: _items(given.get(key)) for key in self._lows}
        if not all(_are_numbers(items) and len(items) == len(_items(self._lows[key])) for key, items in own.items()):
            return None
        point = self.snap([one.share(own[one.key][one.index or 0]) for one in self.variables])
        pairs = (zip(own[key], _items(value), strict=True) for key, value in self.values(point).items())
        # A value that rounding changes by much would be another design than the spec's.
        return (
            point if all(math.isclose(*pair, rel_tol=1e-3, abs_tol=1e-12) for each in pairs for pair in each) else None
        )

    @property
    def warnings(self) -> list[str]:
        own = {key: key.split(".", 2)[2] if key.startswith(BEAM) else key for key in self._lows}
        return [
            f"{key} describes the job and not the antenna, so the search may find an easier job instead of a better "
            "antenna"
            for key, name in own.items()
            if name.partition(".")[0] in _JOB_TABLES and name != _OF_THE_ANTENNA
        ]


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _are_numbers(items: list[Any]) -> bool:
    return all(type(item) in (int, float) and abs(item) < 1e100 for item in items)


def _problems(key: str, pair: list[Any]) -> Iterator[str]:
    table, name = find_key(key)
    table, name = find_key(name) if "." in name else (table, name)
    if not _holds_floats((field := model_of(table).model_fields[name]).annotation):
        yield f"cannot be varied smoothly, because it must be {field.description}. Compare its values with sweep"
    elif len(pair) != 2 or not all(_are_numbers(_items(end)) for end in pair):
        yield f"its bounds, {show(pair)}, must be two numbers, such as 2:4; or two lists, such as [0,0,-1]:[0,0,1]"
    elif len({len(end) if isinstance(end, list) else None for end in pair}) > 1 or len(_items(pair[0])) > 3:
        yield f"its bounds, {show(pair)}, must be two numbers, or two lists of the same length and three items at most"
    elif all(math.isclose(*ends, abs_tol=1e-12) for ends in zip(*map(_items, pair), strict=True)):
        yield f"its bounds are both {show(pair[0])}; to give it one value, use --set"


def _holds_floats(annotation: Any) -> bool:
    return annotation is float or any(map(_holds_floats, get_args(annotation)))
