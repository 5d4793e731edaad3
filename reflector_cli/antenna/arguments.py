"""Arguments of the Python functions that may be one number or several."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from reflector_cli.antenna.errors import InputError

Numbers: TypeAlias = float | Iterable[float]


def numbers(given: Numbers | None, name: str) -> list[float]:
    """From one number, or from any list, range or array of them. None gives an empty list."""
    try:
        is_one = isinstance(given, str) or not np.iterable(given)
        return [] if given is None else [float(one) for one in ([given] if is_one else given)]  # type: ignore
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` {given!r:.60}: must be a number or a list of numbers") from error
