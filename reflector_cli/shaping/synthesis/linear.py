"""The linear system of one Newton step, the paper's equation (14). See "The solver" in docs/method.md."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg.blas import ztbsv

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.synthesis.operator import Operator, State, departure
from reflector_cli.shaping.synthesis.stencil import Stencil

_MAX_LU_UNKNOWNS = 60_000  # above this, a sparse LU factorisation needs minutes and gigabytes
_RESTART = 60  # iterations in a GMRES cycle; a longer cycle converges better, but stores more vectors
_CYCLES_BEFORE_LU, _CYCLES_WITHOUT_LU = 4, 10  # GMRES is given longer when LU cannot take over
_USABLE_RESIDUAL = 0.1  # an unconverged solve is still a useful Newton step if its relative residual is below this
_OVERHEAD = 1500  # the fixed cost of a GMRES iteration, as an equivalent number of nodes


class Step(NamedTuple):
    """`change` is None if there is no step. `work` counts nodes times iterations: about 3.5 million take a second."""

    change: Array | None
    work: float


class Jacobian:
    """The stencil's six matrices, each scaled by its pointwise partial; column 0 belongs to ln G₀.

    Rows are scaled by `row_scale`, which evens out the leading terms round each ring.
    """

    def __init__(self, operator: Operator, state: State) -> None:
        self.stencil = operator.stencil
        partials, inner, rim = state.partials, operator.inner, operator.rim
        leading = np.concatenate([np.abs(partials[3, inner] + partials[4, inner]), np.hypot(*partials[1:3, rim])])
        by_ring = leading[1:].reshape(-1, self.stencil.grid.K)
        self.row_scale = np.concatenate([[1.0], (by_ring.mean(axis=1, keepdims=True) / by_ring).ravel()])
        self.partials = partials * self.row_scale
        self.by_departure = self.stencil.combine(self.partials)
        self.by_level = self.row_scale.copy()
        self.by_level[rim] = 0
        self.uses = 0

    def times(self, vector: Array) -> Array:
        self.uses += 1
        return self.by_departure @ departure(vector) + self.by_level * vector[0]

    def matrix(self) -> "scipy.sparse.csc_array":
        matrix = scipy.sparse.hstack(
            [scipy.sparse.csc_array(self.by_level[:, None]), self.by_departure.tocsc()[:, 1:]], format="csc"
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


class RingAverage:
    """The inverse of the Jacobian averaged round each ring: an FFT in angle, then one banded system per harmonic."""

    def __init__(self, jacobian: Jacobian) -> None:
        self._J, self._K = J, K = jacobian.stencil.grid.J, jacobian.stencil.grid.K
        mean_partials = jacobian.partials[:, 1:].reshape(6, J, K).mean(axis=2)
        bands, self._below, self._above = _harmonic_bands(jacobian.stencil, mean_partials)
        self._lower, self._upper = _factorised(bands, self._above)
        # The centre's row and ln G₀'s column border the rings' system; a Schur complement includes them.
        self._centre_nodes = jacobian.stencil.centre_nodes[1:] - 1
        self._centre_row = (jacobian.partials[:, 0] @ jacobian.stencil.centre_weights)[1:]
        self._level_response = self._solve_rings(jacobian.by_level[1:])
        self._schur = 1 - self._centre_row @ self._level_response[self._centre_nodes]

    def solve(self, vector: Array) -> Array:
        rings = self._solve_rings(vector[1:])
        level = (vector[0] - self._centre_row @ rings[self._centre_nodes]) / self._schur
        return np.concatenate([[level], rings - level * self._level_response])

    def _solve_rings(self, vector: Array) -> Array:
        spectrum = np.fft.rfft(vector.reshape(self._J, self._K)).T.ravel()
        halfway = ztbsv(self._below, self._lower, spectrum, lower=1, diag=1, overwrite_x=1)
        solved = ztbsv(self._above, self._upper, halfway, overwrite_x=1)
        return np.fft.irfft(solved.reshape(-1, self._J).T, self._K).ravel()


def _harmonic_bands(stencil: Stencil, mean_partials: Array) -> tuple[Array, int, int]:
    """Each harmonic's system in band storage, (harmonic, column, diagonal), and the two bandwidths."""
    J, K = stencil.grid.J, stencil.grid.K
    weights = np.einsum("ij,jis->js", mean_partials, stencil.weights)
    row, entry = np.nonzero((stencil.rings > 0) & (weights != 0))
    column = stencil.rings[row, entry] - 1
    below, above = int((row - column).max()), int((column - row).max())
    shifts, which = np.unique(stencil.shifts[row, entry], return_inverse=True)
    by_shift = np.zeros((len(shifts), J, below + above + 1))
    np.add.at(by_shift, (which, column, above + row - column), weights[row, entry])
    phases = np.exp(2j * np.pi * np.outer(np.arange(K // 2 + 1), shifts) / K)
    return (phases @ by_shift.reshape(len(shifts), -1)).reshape(-1, *by_shift.shape[1:]), below, above


def _factorised(bands: Array, above: int) -> tuple[Array, Array]:
    """L and U of all the systems, down the diagonal of one matrix in BLAS's band storage.

    An elliptic system needs no pivoting, and without it a solve is several times quicker than LAPACK's.
    """
    J = bands.shape[1]
    for column in range(J):
        multipliers = bands[:, column, above + 1 :]
        multipliers /= bands[:, column, above, None]
        for ahead in range(1, min(above, J - 1 - column) + 1):
            later = bands[:, column + ahead, above - ahead :]
            later[:, 1 : 1 + multipliers.shape[1]] -= multipliers * later[:, :1]
    flat = bands.reshape(-1, bands.shape[2])
    return np.asfortranarray(flat[:, above:].T), np.asfortranarray(flat[:, : above + 1].T)


def solve_by_lu(operator: Operator, state: State, accuracy: float) -> Step:
    """The Newton step by plain sparse LU; there is none if the Jacobian is singular."""
    jacobian, work = Jacobian(operator, state), 2 * len(state.residual) ** 1.5
    try:
        return Step(scipy.sparse.linalg.splu(jacobian.matrix()).solve(-state.residual * jacobian.row_scale), work)
    except RuntimeError:
        return Step(None, work)


def solve_iteratively(operator: Operator, state: State, accuracy: float) -> Step:
    """The Newton step, to a relative residual of `accuracy`, by GMRES; sparse LU takes over if that stalls."""
    jacobian = Jacobian(operator, state)
    size = len(state.residual)
    with np.errstate(all="ignore"):
        average = RingAverage(jacobian)
        # Preconditioned on the right and scaled back, so that GMRES minimises the same residual as Newton's method.
        system = scipy.sparse.linalg.LinearOperator(
            (size, size),
            lambda v: jacobian.times(average.solve(v * jacobian.row_scale)) / jacobian.row_scale,
            dtype=float,
        )
        cycles = _CYCLES_BEFORE_LU if size <= _MAX_LU_UNKNOWNS else _CYCLES_WITHOUT_LU
        solution, unfinished = scipy.sparse.linalg.gmres(
            system, -state.residual, rtol=accuracy, restart=_RESTART, maxiter=cycles
        )
        usable = _USABLE_RESIDUAL * np.linalg.norm(state.residual)
        if not unfinished or np.linalg.norm(system @ solution + state.residual) < usable:
            return Step(average.solve(solution * jacobian.row_scale), jacobian.uses * (size + _OVERHEAD))
    change, work = solve_by_lu(operator, state, accuracy) if size <= _MAX_LU_UNKNOWNS else Step(None, 0)
    return Step(change, work + jacobian.uses * (size + _OVERHEAD))


LinearSolver = Callable[[Operator, State, float], Step]
