"""The TE11 port of a round guide with a closed back. Lengths are in radians.

Two dipoles on the axis drive it. The field further along the axis is then fitted by the guide's modes, which gives the
waves toward the throat and back from it. Outside, the field depends only on the first of these.
"""

import numpy as np
from scipy.special import j1

from reflector_cli.hardware.feeds.wall import TE11, TM11
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.full_wave.mesh import Mesh

_EVANESCENT = np.array([TM11, 5.331442773525033, 7.015586669815619])  # ka at the cut-offs of TM11, TE12 and TM12
# In radii of the guide: the dipoles from its back, and the probes from its back and from its end.
_DIPOLES, _FIRST_PROBE, _LAST_PROBE = np.array([0.6, 1.2]), 2.0, 0.4
_PROBES = 24


class Port:
    """A guide of this `radius` runs from z = `back` to `end`, in either direction. Phases are those at `throat`."""

    def __init__(self, radius: float, back: float, throat: float, end: float) -> None:
        self._radius, self._throat, self._way = radius, throat, np.sign(end - back)
        self._beta, self._alphas = np.sqrt(1 - (TE11 / radius) ** 2), np.sqrt((_EVANESCENT / radius) ** 2 - 1)
        self.places = back + self._way * radius * _DIPOLES
        # With their images in the back, these moments send no TM11 wave forward.
        self.moments = np.array([1, -0.5 / np.cosh(self._alphas[0] * radius * _DIPOLES[0])])
        self._probes = np.linspace(
            back + self._way * radius * _FIRST_PROBE, end - self._way * radius * _LAST_PROBE, _PROBES
        )

    def incident(self, mesh: Mesh) -> tuple[Array, Array]:
        """The dipoles' field, as `moments.solved` takes it."""
        along, around = _dipole_fields(mesh, self.places) @ self.moments
        return along[:, None], around[:, None]

    def far_field(self, theta: Array) -> Array:
        """The dipoles' own A and B (n, 2), as `moments.far_field` gives them."""
        summed = -1j / (4 * np.pi) * np.exp(1j * np.outer(np.cos(theta), self.places)) @ self.moments
        return np.column_stack([np.cos(theta) * summed, -summed])

    def waves(self, mesh: Mesh, unknowns: Array) -> tuple[complex, complex]:
        """The forward wave and the returning one, for these currents (unknowns, 1). |wave|² is a power over 4π."""
        # By reciprocity, the currents' field at a probe is their reaction with a dipole there.
        field = np.pi * unknowns[:, 0] @ mesh.tested(*_dipole_fields(mesh, self._probes))
        field += _dipole_parts(np.abs(self._probes[:, None] - self.places))[0] @ self.moments
        phases = self._beta * self._way * (self._probes - self._throat)
        decays = (np.exp(-np.outer(np.abs(self._probes - end), self._alphas)) for end in self._probes[[0, -1]])
        modes = np.column_stack([np.exp(-1j * phases), np.exp(1j * phases), *decays])
        # ∫|E|² over the section is 2πa²(1 − 1/χ²)·J₁(χ)² times its value on the axis, and the admittance is β.
        scale = np.sqrt(self._beta * (1 - TE11**-2) / 2) * self._radius * j1(TE11)
        forward, back = scale * np.linalg.lstsq(modes, field, rcond=None)[0][:2]
        return complex(forward), complex(back)


def _dipole_parts(distance: Array) -> tuple[Array, Array]:
    """E = first·x̂ + second·(x̂·R̂)·R̂, at this distance from a dipole ηJ = x̂·δ (Balanis, Antenna Theory, 4.2)."""
    wave, near = -1j * np.exp(-1j * distance) / (4 * np.pi * distance), 1j / distance + 1 / distance**2
    return wave * (1 - near), wave * (3 * near - 1)


def _dipole_fields(mesh: Mesh, places: Array) -> Array:
    """(2, points, n): E along the profile over cos φ, and round it over sin φ, of a dipole at each z (n,)."""
    offsets, tangents = mesh.points[:, None] - 1j * places, mesh.tangents[:, None]
    (first, second), rays = _dipole_parts(np.abs(offsets)), offsets / np.abs(offsets)
    return np.array([first * tangents.real + second * rays.real * (rays * tangents.conj()).real, -first])
