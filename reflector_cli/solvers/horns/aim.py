"""What a horn is designed for, and how near it comes. Lengths are in wavelengths at mid band, where the frequency is 1.

A horn's `fields` (..., f, 1 + 2·θ) are Γ, then the co-polar and the cross-polar far field in the plane at 45°. Those
are over the field on the axis, with their phase about z = 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.horns.horn import Horn

FIN = 0.04  # the least thickness of a ridge or a ring
GUIDE = 4.05  # radii of the guide's length, as the port needs
INSIDE = 8  # directions out to the taper's angle
TAPER_TOLERANCE_DB = 0.3
_WAVELENGTH_M = 0.02  # every design is solved at this size, which matters only to the copper's loss
_DRAFT = 0.5  # this mesh is within about −60 dB of the full one
_STEP = 1e-6
_U = np.linspace(0, 5.3, 200)  # ka·sin θ over the main lobe of the HE11 mode

# From m sets of sizes (m, n) and their fields, the numbers (m, any) whose squares should have the least sum.
Misses = Callable[[Array, Array], Array]


class Aim(NamedTuple):
    """The band is 1 ± `spread`. At 1, the mean power is `taper_db` down at the `angle`. `radius` is the guide's."""

    spread: float
    taper_db: float
    angle: float
    radius: float

    @property
    def aperture(self) -> float:
        """The radius at which the HE11 mode, with a flat phase, has the taper."""
        return float(np.interp(self.taper_db, self._tapers_db, _U) / self._u_per_radius)

    def taper_db_of(self, aperture: float) -> float:
        return float(np.interp(aperture * self._u_per_radius, _U, self._tapers_db))

    @property
    def _u_per_radius(self) -> float:
        return 2 * np.pi * np.sin(min(self.angle, np.pi / 2))

    @property
    def _tapers_db(self) -> Array:
        return -20 * np.log10(scipy.special.j0(_U) / (1 - (_U / 2.404826) ** 2) * np.cos(self.angle / 2) ** 2)

    def band(self, each_side: int) -> Array:
        return 1 + self.spread * np.linspace(-1, 1, 2 * each_side + 1)

    def theta(self, outside: int) -> Array:
        """The directions that are watched: `INSIDE` of them up to the angle, and then these many to the back."""
        return np.r_[np.linspace(0, self.angle, INSIDE + 1)[1:], np.linspace(self.angle, np.pi, outside + 1)[1:]]

    def taper_miss_db(self, fields: Array) -> Array:
        """(..., f): positive for a beam that is too narrow."""
        _, co, cross = parts(fields)
        return -20 * np.log10(np.hypot(abs(co[..., INSIDE - 1]), abs(cross[..., INSIDE - 1]))) - self.taper_db


def parts(fields: Array) -> list[Array]:
    return [fields[..., 0], *np.split(fields[..., 1:], 2, axis=-1)]


def full_wave(rows: Array, band: Array, theta: Array, fineness: float = _DRAFT) -> Array:
    """The fields of a wall."""
    horn = Horn(Wall(rows * _WAVELENGTH_M))
    found = [horn.solve(one * SPEED_OF_LIGHT / _WAVELENGTH_M, fineness)[0] for one in band]
    a, b = np.array([one.pattern.spline(theta)[..., 0] / one.field[0, 0] for one in found]).transpose(2, 0, 1)
    shift = np.exp(2j * np.pi * horn.middle_m / _WAVELENGTH_M * np.outer(band, np.cos(theta) - 1)) / 2
    return np.column_stack([[one.reflection for one in found], (a - b) * shift, (a + b) * shift])


def phase_errors(co: Array, theta: Array, band: Array) -> Array:
    """Up to the angle, in radians, weighted by field and area: about the one centre that best fits the whole band."""
    co, theta = co[..., :INSIDE], theta[:INSIDE]
    weights = np.abs(co) * np.sin(theta)
    weights /= weights.sum(axis=-1, keepdims=True)
    both = np.array(np.broadcast_arrays(np.unwrap(np.angle(co)), np.outer(band, np.cos(theta))))
    phase, path = (both - (both * weights).sum(axis=-1, keepdims=True)) * np.sqrt(weights)
    shared, whole = np.sum([phase * path, path**2], axis=(-2, -1), keepdims=True)
    return phase - path * shared / whole


def spilt(field: Array, theta: Array) -> Array:
    """Beyond the angle. The sum of its squares is about a fifth of the share of the power that spills."""
    return (field * np.sqrt(np.gradient(theta) * np.sin(theta)))[..., INSIDE:] / theta[INSIDE - 1]


def side_by_side(*misses: Array) -> Array:
    """(m, any), real."""
    flat = [one.reshape(len(one), -1) for one in misses]
    return np.hstack([*(one.real for one in flat), *(one.imag for one in flat if np.iscomplexobj(one))])


def cost(misses: Misses, sizes: Array, fields: Array) -> float:
    return float(np.square(misses(sizes[None], fields[None])).sum())


def least(
    misses: Misses, model: Callable[[Array], tuple[Array, Callable[[], Array]]], start: Array, bounds: Array, steps: int
) -> Array:
    """The best sizes within `bounds` (2, n). The model gives the fields, and a function for their slopes (n, ...)."""
    last: list = []

    def values(sizes: Array) -> Array:
        last[:] = model(sizes)
        return misses(sizes[None], last[0][None])[0]

    def slopes(sizes: Array) -> Array:
        moves = _STEP * np.eye(len(sizes) + 1, len(sizes), -1)
        found = misses(sizes + moves, last[0] + np.tensordot(moves, last[1](), 1))
        return (found[1:] - found[0]).T / _STEP

    return scipy.optimize.least_squares(values, start.clip(*bounds), slopes, bounds, ftol=3e-3, max_nfev=steps).x
