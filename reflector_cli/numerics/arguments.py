"""Arguments of the Python functions that may be one number or several."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array

Numbers: TypeAlias = float | Iterable[float]


def numbers(given: Numbers | None, name: str) -> list[float]:
    """From one number, or from any list, range or array of them. None gives an empty list."""
    try:
        is_one = isinstance(given, str) or not np.iterable(given)
        return [] if given is None else [float(one) for one in ([given] if is_one else given)]  # type: ignore
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` {given!r:.60}: must be a number or a list of numbers") from error


def arrays(**given: ArrayLike) -> list[Array]:
    """The named arguments as finite real arrays, broadcast together."""
    found = []
    for name, value in given.items():
        try:
            found.append(np.asarray(value).astype(float, casting="same_kind"))
        except (TypeError, ValueError) as error:
            raise InputError(f"`{name}`: must be a real number, or an array of real numbers") from error
        if np.ma.is_masked(value) or not np.isfinite(found[-1]).all():
            raise InputError(f"`{name}`: has a value that is NaN, infinite or masked")
    try:
        return list(np.broadcast_arrays(*found))
    except ValueError as error:
        shapes = " and ".join(f"`{name}` {one.shape}" for name, one in zip(given, found, strict=True))
        raise InputError(f"the shapes of {shapes} cannot be broadcast together") from error
