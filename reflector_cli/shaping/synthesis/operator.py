"""The interface between Newton's method and a Monge-Ampère problem over the unit disc.

The unknowns are the surface minus a starting surface, as a node vector. Storing this small departure separately
reduces round-off in the differences. The centre is fixed, so its entry stores the level ln G₀ instead.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.synthesis.stencil import Stencil


@dataclass(frozen=True)
class State:
    """The operator at one surface: `residual` (nodes,), and its `partials` (6, nodes) by the stencil's derivatives.

    `derivatives` (6, nodes) are the whole surface's, in the problem's own coordinates.
    """

    unknowns: Array
    derivatives: Array
    residual: Array
    partials: Array

    @property
    def largest(self) -> float:
        return float(np.abs(self.residual).max())

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residual**2)))


def departure(unknowns: Array) -> Array:
    """The surface minus the starting one, as a node vector."""
    return np.concatenate([[0.0], unknowns[1:]])


class Operator(ABC):
    """Rows are nodes: power conservation (its logarithm) inside, and s − 1 of the landing point on the rim."""

    def __init__(self, stencil: Stencil) -> None:
        grid = stencil.grid
        self.stencil = stencil
        self.inner, self.rim = slice(0, 1 + (grid.J - 1) * grid.K), slice(-grid.K, None)

    @abstractmethod
    def evaluate(self, unknowns: Array, blend: float = 1.0) -> State | None:
        """None if the surface is not of the requested kind. `blend` is 0 for an easy problem and 1 for the real one."""

    def scale(self, state: State) -> Array:
        """The change of each node's unknown that changes ln r by about 1."""
        return state.derivatives[0]

    def round_off(self, state: State) -> Array:
        """An estimate of the round-off in each row's residual, (nodes,), with a safety factor of 8."""
        terms = self.stencil.magnitudes(departure(state.unknowns)) + np.abs(state.derivatives)
        return 8 * np.finfo(float).eps * (np.einsum("in,in->n", np.abs(state.partials), terms) + 8)
