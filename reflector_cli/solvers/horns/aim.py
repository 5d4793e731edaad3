"""What a horn is designed for, and its figures. Lengths are in wavelengths at mid band, where the frequency is 1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.horns.horn import Horn

_WAVELENGTH_M = 0.02  # every design is solved at this size, which matters only to the copper's loss
_DRAFT = 0.4  # this mesh is within about −55 dB of the full one
TAPER_TOLERANCE_DB = 0.3


class Aim(NamedTuple):
    """The band is 1 ± `spread`. At 1, the mean power is `taper_db` down at the `angle`. `radius` is the guide's."""

    spread: float
    taper_db: float
    angle: float
    radius: float

    def band(self, count: int) -> Array:
        """Even steps; an odd count has mid band in its middle."""
        return 1 + self.spread * np.linspace(-1, 1, count) if self.spread else np.ones(1)

    def refusal(self, kind: str, problem: str) -> InputError:
        return InputError(
            f"feed.edge_taper_db = {self.taper_db:g}: no {kind} was found that has this taper at "
            f"{np.degrees(self.angle):.3g}° from its axis. {problem}"
        )


def radiation(rows: Array, frequencies: Array, theta: Array, fineness: float = _DRAFT) -> tuple[Array, Array, Array]:
    """By full wave: Γ (f,), and the co- and cross-polar fields (f, θ) at 45°, over that on the axis, about z = 0."""
    horn = Horn(Wall(rows * _WAVELENGTH_M))
    found = [horn.solve(one * SPEED_OF_LIGHT / _WAVELENGTH_M, fineness)[0] for one in frequencies]
    a, b = np.array([one.pattern.spline(theta)[..., 0] / one.field[0, 0] for one in found]).transpose(2, 0, 1)
    shift = np.exp(2j * np.pi * horn.middle_m / _WAVELENGTH_M * np.outer(frequencies, np.cos(theta) - 1)) / 2
    return np.array([one.reflection for one in found]), (a - b) * shift, (a + b) * shift


def taper_db(co: Array, cross: Array) -> Array:
    """Of the mean power round the axis."""
    return -10 * np.log10(np.abs(co) ** 2 + np.abs(cross) ** 2)


def phase_errors(co: Array, theta: Array, frequencies: Array) -> Array:
    """(f, θ) in radians, times the field: about the one phase centre that best fits the whole band."""
    weights, phase = np.abs(co) * np.sin(theta), np.unwrap(np.angle(co))
    parts = np.array([phase, np.outer(frequencies, np.cos(theta))])
    phase, path = (parts - (parts * weights).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)) * weights**0.5
    return (phase - path * (phase * path).sum() / (path**2).sum()) / weights.sum() ** 0.5


def real_parts(*misses: Array | float) -> Array:
    flat = [np.ravel(one) for one in misses]
    return np.concatenate([*(one.real for one in flat), *(one.imag for one in flat if np.iscomplexobj(one))])


def least(misses: Callable[[Array], Array], start: Array, bounds: Array, steps: int, step: float) -> Array:
    """The sizes, within `bounds` (2, n), with the least sum of squared misses. `step` is that of the differences."""
    last: dict[bytes, Array] = {}

    def value(sizes: Array) -> Array:
        return last.setdefault(sizes.tobytes(), misses(sizes))

    def slopes(sizes: Array) -> Array:
        return np.transpose([misses(one) - last[sizes.tobytes()] for one in sizes + step * np.eye(len(sizes))]) / step

    start, scale = np.clip(start, *bounds), (bounds[1] - bounds[0])
    return scipy.optimize.least_squares(value, start, slopes, bounds, x_scale=scale, ftol=0.02, max_nfev=steps).x
