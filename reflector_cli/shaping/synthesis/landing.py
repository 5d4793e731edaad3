"""The operator of any problem defined by where each ray lands and how its ray tube spreads (docs/method.md)."""

from abc import abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.synthesis.operator import Operator, State, departure
from reflector_cli.shaping.synthesis.stencil import Stencil

_COMPLEX_STEP = 1e-30  # has no cancellation, so it can be tiny (Squire and Trapp, SIAM Rev. 40(1), 1998)


class Target(Protocol):
    """The wanted power over the landing plane. Both methods give a value and its gradient, ∂/∂X + i·∂/∂Y."""

    def log_shape(self, points: Array) -> tuple[Array, Array]: ...

    def gauge(self, points: Array) -> tuple[Array, Array]: ...


class Optics(NamedTuple):
    """A ray lands at (x, y). Its tube's size there, per unit of the source's, is weight·det(W), with

    W = [[first, mixed], [mixed, second]] + factor·(the Hessian of the surface)
    """

    x: Array
    y: Array
    weight: Array
    first: Array
    second: Array
    mixed: Array
    factor: Array


class LandingOperator(Operator):
    """ln(weight·det W) + ln target − ln source + ln G₀ = 0, where W is definite with the given `sign`.

    `start` (6, nodes) holds the starting surface's derivatives. For continuation, its residual times (1 − `blend`) is
    subtracted, so that it solves the problem at `blend` 0.
    """

    def __init__(self, stencil: Stencil, target: Target, sign: int, start: Array) -> None:
        super().__init__(stencil)
        self._target, self._sign, self._start = target, sign, start
        self._start_residual: Array | None = None

    @abstractmethod
    def optics(self, height: Array, slope_a: Array, slope_b: Array) -> Optics:
        """The rays for the surface's value and slopes (..., nodes). It must be analytic, for the complex step."""

    @abstractmethod
    def log_source(self, height: Array) -> tuple[Array, Array | float]:
        """ln of the incident power per steradian at each node, and its derivative by the height."""

    def derivatives(self, values: Array) -> Array:
        """A node vector's six derivatives in the problem's own coordinates."""
        return self.stencil.derivatives(values)

    def by_stencil(self, partials: Array) -> Array:
        """Convert partials with respect to those derivatives into partials with respect to the stencil's."""
        return partials

    def evaluate(self, unknowns: Array, blend: float = 1.0) -> State | None:
        derivatives = self._start + self.derivatives(departure(unknowns))
        with np.errstate(all="ignore"):
            rows = self._rows(derivatives)
        if rows is None or not (np.isfinite(rows[0]).all() and np.isfinite(rows[1]).all()):
            return None
        residual, partials = rows
        if blend < 1:
            if self._start_residual is None:
                if (start := self.evaluate(np.zeros(len(unknowns)))) is None:
                    return None
                self._start_residual = start.residual
            residual -= (1 - blend) * self._start_residual
        residual[self.inner] += unknowns[0]
        return State(unknowns, derivatives, residual, self.by_stencil(partials))

    def _rows(self, derivatives: Array) -> tuple[Array, Array] | None:
        inner, rim, hessian = self.inner, self.rim, derivatives[3:]
        # A complex step in the value and each slope gives their three partials to round-off.
        optics = self.optics(*derivatives[:3, None] + 1j * _COMPLEX_STEP * np.eye(3)[:, :, None])
        first, second, mixed = (
            (part + optics.factor * entry)[:, inner] for part, entry in zip(optics[3:6], hessian, strict=True)
        )
        determinant = first * second - mixed * mixed
        size = determinant * optics.weight[:, inner]
        if not min(determinant[0].real.min(), size[0].real.min(), (self._sign * first[0].real).min()) > 0:
            return None

        landing = optics.x[0].real + 1j * optics.y[0].real
        log_target, target_gradient = self._target.log_shape(landing[inner])
        s, s_gradient = self._target.gauge(landing[rim])
        log_source, source_slope = self.log_source(derivatives[0])
        residual = np.concatenate([np.log(size[0].real) + log_target - log_source[inner], s - 1])

        gradient, partials = np.concatenate([target_gradient, s_gradient]), np.zeros_like(derivatives)
        partials[:3] = (gradient.real * optics.x.imag + gradient.imag * optics.y.imag) / _COMPLEX_STEP
        partials[:3, inner] += size.imag / size.real / _COMPLEX_STEP
        partials[0, inner] -= np.broadcast_to(source_slope, residual.shape)[inner]
        cofactors = np.stack([second[0].real, first[0].real, -2 * mixed[0].real])
        partials[3:, inner] = cofactors * (optics.factor[0, inner].real / determinant[0].real)
        return residual, partials
