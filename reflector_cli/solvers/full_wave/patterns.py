"""The far field of one harmonic's currents, as a function of θ."""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction, spherical_angles
from reflector_cli.numerics.spline import PeriodicSpline
from reflector_cli.solvers.full_wave.mesh import Mesh
from reflector_cli.solvers.full_wave.moments import far_field
from reflector_cli.solvers.full_wave.port import Port


class Samples(NamedTuple):
    """`values` (n, 2, c) are those of `far_field`, for θ in even steps from 0 to π, with the phase referred to `z`."""

    values: Array
    z: float


def step_count(radius: float) -> int:
    """For a body of this radius in radians. Its pattern is even in θ, and has no harmonic much above that."""
    return 2 * int(radius / 2 + 2.5 * radius ** (1 / 3) + 4)


def sampled(mesh: Mesh, unknowns: Array, body: int, port: Port | None = None) -> Samples:
    """Of one body's currents (unknowns, c), with the dipoles of any port that is inside it."""
    points = mesh.points[is_own := mesh.owners == body]
    ends = np.array([mesh.starts, mesh.starts + mesh.spans])[:, is_own[::2]].imag
    z = (ends.min() + ends.max()) / 2
    theta = np.linspace(0, np.pi, step_count(np.abs(points - 1j * z).max()) + 1)
    values = far_field(mesh, unknowns[:, [0, -1]], is_own, len(theta) - 1)[..., : unknowns.shape[1]]
    values = values + (port.far_field(theta)[..., None] if port else 0j)
    return Samples(values * np.exp(-1j * z * np.cos(theta))[:, None, None], z)


class Pattern:
    """Between its `Samples`. The spline gets ten points to the fastest period."""

    def __init__(self, samples: Samples) -> None:
        count, self.z = len(samples.values) - 1, samples.z
        harmonics = np.fft.hfft(np.ascontiguousarray(samples.values, complex).view(float), axis=0)[:count]
        self.spline = PeriodicSpline(5 * np.fft.irfft(harmonics, 10 * count, axis=0).view(complex), 5)

    def field(self, directions: Array) -> Array:
        """(..., 3) toward unit vectors (..., 3), if its two sets of currents are for x and y."""
        theta, phi = spherical_angles(directions)
        cos, sin = np.cos(phi)[..., None], np.sin(phi)[..., None]
        polar, azimuthal = direction(theta + np.pi / 2, phi), direction(np.array(np.pi / 2), phi + np.pi / 2)
        (a_x, a_y), (b_x, b_y) = np.moveaxis(self.spline(theta), (-2, -1), (0, 1))[..., None]
        field = (a_x * cos + a_y * sin) * polar + (b_x * sin - b_y * cos) * azimuthal
        return field * np.exp(1j * self.z * directions[..., 2:])
