"""The far field of rings in any direction, from a table in θ that is filled as it is needed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.physical_optics.revolution.currents import Radiator

# The most that any ring's phase changes in one step. Six points then interpolate to −110 dB.
_STEP_RADIANS, _NODES = 0.3, np.arange(-2, 4)
_MAX_STEP = 0.004  # the fringe currents' field has details of about a degree
_TO_WEIGHTS = np.linalg.inv(np.vander(_NODES))
_BLOCK = 128  # steps
_QUICK_TERMS = 5e6  # a part of the table that has fewer is always worth keeping


class FarTable:
    """Directions are unit vectors (n, 3) and fields are vectors (n, 3), about the z axis of `frame`."""

    def __init__(self, radiator: Radiator, frame: Array) -> None:
        self._radiator, self._frame = radiator, frame
        blocks = int(np.pi / min(_STEP_RADIANS / np.abs(radiator.places).max(), _MAX_STEP) / _BLOCK) + 1
        self._step, self._is_filled = np.pi / (blocks * _BLOCK), np.zeros(blocks + 1, bool)
        self._rows = np.zeros(((blocks + 1) * _BLOCK + len(_NODES) - 1, 4), np.complex64)

    def __call__(self, directions: Array) -> Array:
        x, y, cos = self._frame @ directions.T
        sin = np.hypot(x, y)
        turn = np.divide(x + 1j * y, sin, out=np.ones(len(x), complex), where=sin > 0)
        first, second, third, fourth = self._at(np.arctan2(sin, cos)).T
        along, round_ = first * turn.real + second * turn.imag, third * turn.imag - fourth * turn.real
        out = along * cos
        field = out * turn.real - round_ * turn.imag, out * turn.imag + round_ * turn.real, -along * sin
        return np.transpose(field) @ self._frame

    def _at(self, theta: Array) -> Array:
        """(n, 4): each pattern along θ̂, and each along φ̂."""
        steps = (places := theta / self._step).astype(int)
        blocks = np.flatnonzero(np.bincount(steps // _BLOCK))
        if len(blocks) * _BLOCK > max(4 * len(theta), _QUICK_TERMS / len(self._radiator.places)):
            return self._summed(theta)
        if len(missing := blocks[~self._is_filled[blocks]]):
            rows = np.unique(_BLOCK * missing[:, None] + np.arange(_BLOCK + len(_NODES) - 1))
            # The field is even in θ about both poles.
            self._rows[rows] = self._summed(np.abs(np.pi - np.abs(np.pi - self._step * (rows + _NODES[0]))))
            self._is_filled[missing] = True
        weights = (np.vander(places - steps, len(_NODES)) @ _TO_WEIGHTS).astype(np.float32)
        near = sliding_window_view(self._rows.view(np.float32), (len(_NODES), 8))[steps, 0]
        return (weights[:, None] @ near)[:, 0].view(np.complex64)

    def _summed(self, theta: Array) -> Array:
        return self._radiator.far(theta).swapaxes(0, 1).reshape(-1, 4)
