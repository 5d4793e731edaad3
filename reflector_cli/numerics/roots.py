"""The root of a function of one number, without the long import of scipy.optimize."""

from collections.abc import Callable


def root_between(function: Callable[[float], float], one: float, other: float) -> float:
    """To about 1e-13 of its size. The function's sign differs at the two ends. This is the Illinois method."""
    at_one, at_other = function(one), function(other)
    for _ in range(200):
        if at_other == 0 or abs(other - one) <= 1e-13 * abs(other):
            break
        at_new = function(new := other - at_other * (other - one) / (at_other - at_one))
        one, at_one = (other, at_other) if (at_new < 0) != (at_other < 0) else (one, at_one / 2)
        other, at_other = new, at_new
    return float(other)
