"""The far field of rings in any direction, from a table in θ that is filled as it is needed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.solvers.physical_optics.revolution.currents import Radiator

# The most that any ring's phase changes in one step. Six points then interpolate to −110 dB.
_STEP_RADIANS, _NODES = 0.3, np.arange(-2, 4)
_MAX_STEP = 0.004  # the fringe currents' field has details of about a degree
_TO_WEIGHTS = np.linalg.inv(np.vander(_NODES, increasing=True)).astype(np.float32)
_FIRST_PART = 256  # steps; each further part doubles the table's length
_QUICK_TERMS = 5e6  # parts that have fewer are always worth keeping
_BATCH = 4096  # directions, which then stay in the processor's cache


class FarTable:
    """About the z axis of `frame`. What it gives does not depend on what it was asked before."""

    def __init__(self, radiator: Radiator, frame: Array) -> None:
        self._radiator, self._frame = radiator, frame
        steps = int(np.pi / min(_STEP_RADIANS / np.abs(radiator.places).max(), _MAX_STEP)) + 1
        self._step, self._rows = np.pi / steps, np.zeros((steps + len(_NODES), 4), np.complex64)
        ends = _FIRST_PART << np.arange((len(self._rows) // _FIRST_PART).bit_length())
        self._ends, self._is_filled = np.r_[0, ends[ends < len(self._rows)], len(self._rows)], np.zeros(64, bool)
        self._windows = sliding_window_view(self._rows.view(np.float32), (len(_NODES), 8))[:, 0]

    def __call__(self, directions: Array) -> Array:
        """The field (n, 3) toward unit vectors (n, 3)."""
        (x, y, z), field = self._frame @ directions.T, np.empty(directions.shape, complex)
        theta, phi = np.arctan2(np.sqrt(x * x + y * y), z), np.arctan2(y, x, dtype=np.float32)
        at = self._interpolated if len(theta) and self._is_filled_for(theta) else self._summed
        for some in slices(len(theta), _BATCH):
            first, second, third, fourth = at(theta[some]).T
            cos, sin, angle = np.cos(phi[some]), np.sin(phi[some]), theta[some].astype(np.float32)
            along, round_ = first * cos + second * sin, third * sin - fourth * cos
            out = along * np.cos(angle)
            local = np.array([out * cos - round_ * sin, out * sin + round_ * cos, along * -np.sin(angle)], complex)
            field[some] = (self._frame.T @ local.view(float)).view(complex).T
        return field

    def _is_filled_for(self, theta: Array) -> bool:
        """Fills it if that pays, as it does not for a few angles of a large antenna."""
        needed = int(theta.min() / self._step), int(theta.max() / self._step) + len(_NODES) - 1
        first, last = np.searchsorted(self._ends, needed, "right") - 1
        if self._ends[last + 1] - self._ends[first] > max(4 * len(theta), _QUICK_TERMS / len(self._radiator.places)):
            return False
        for part in (part for part in range(first, last + 1) if not self._is_filled[part]):
            rows = np.arange(*self._ends[part : part + 2])
            # The field is even in θ about both poles.
            self._rows[rows] = self._summed(np.abs(np.pi - np.abs(np.pi - self._step * (rows + _NODES[0]))))
            self._is_filled[part] = True
        return True

    def _interpolated(self, theta: Array) -> Array:
        steps, powers = (places := theta / self._step).astype(int), np.ones((len(_NODES), len(theta)), np.float32)
        powers[1] = places - steps
        for power in range(2, len(powers)):
            powers[power] = powers[power - 1] * powers[1]
        return np.einsum("nk,nkc->nc", powers.T @ _TO_WEIGHTS, self._windows[steps]).view(np.complex64)

    def _summed(self, theta: Array) -> Array:
        """(n, 4): each pattern along θ̂, and each along φ̂."""
        return self._radiator.far(theta).swapaxes(0, 1).reshape(-1, 4)
