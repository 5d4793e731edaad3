"""What the objective needs of any model of the antenna: levels as functions of the mirrors' coefficients."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from reflector_cli.numerics.arrays import Array

# One array for each mirror that is being shaped, with the main reflector's last.
Coefficients = list[Array]


class Levels(NamedTuple):
    """One channel's co-polar and cross-polar `dbi` (m, 2).

    `rows` takes some stations (s,) and weights (s, 2) or (1, 2), and gives about the derivatives (s, free terms) of
    Σ weights·dbi at each. They only shape the steps, so they need not be exact.
    """

    dbi: Array
    rows: Callable[[Array, Array], Array]


class Response(NamedTuple):
    """`pull_back` takes a gradient by each channel's `levels`, and gives the exact one by the coefficients."""

    levels: list[Levels]
    pull_back: Callable[[Sequence[Array]], Coefficients]


class Model(Protocol):
    """The levels of one or more channels."""

    def __call__(self, coefficients: Coefficients) -> Response: ...


def by_field(by_levels: Array, field: Array) -> Array:
    """A gradient by levels in dB, as one by the complex field."""
    return by_levels * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20)
