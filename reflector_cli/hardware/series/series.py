"""What every series offers. Its value q is the height of the mirror, or the logarithm of its distance."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.zernike import Zernike, degree_of

# A quantity that the series' constant term shifts one for one, and its gradient by the coefficients.
Held = Callable[[Array], tuple[float, Array]]


class Frames(NamedTuple):
    """With q the series' value, the normal lies along level + q_ρ·by_rho + q_φ·by_phi; each (n, m, 3), main frame."""

    level: Array
    by_rho: Array
    by_phi: Array


class Series(ABC):
    """ρ and φ are the mirror's own. `basis` maps them to the series' coordinates, which the derivatives refer to."""

    # The derivative by q of ln(area × incident field). `Frames.level` times `sense` is the way that q moves a point.
    spreading, sense = 0, 1
    smooth_from = 0.0  # the ρ from which its curvature counts
    extra_radials = 0  # that a grid needs just to follow the outline
    rings_per_degree = 1  # of the sum in `project`

    def whole_basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        """The series at every pair of ρ (n,) and φ (m,) of the mirror before any trimming."""
        return Zernike(degree, rho, phi)

    def basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        """The same for the mirror as it is."""
        return self.whole_basis(degree, rho, phi)

    def untrimmed_basis(self, degree: int, rho: Array, radials: int) -> Zernike:
        """The series out to the furthest corner of the rim, on at least this many radials."""
        return self.whole_basis(degree, rho, full_turn(radials + self.extra_radials // 2))

    @abstractmethod
    def value(self, position_m: Array) -> Array:
        """q at points (..., 3)."""

    def project(self, mirror: Mirror, degree: int) -> Array:
        """The coefficients that fit a mirror best. Over the unit disc the terms are orthogonal, so this is a sum."""
        rho, weights = gauss_nodes(self.rings_per_degree * degree + 8, 1.0)
        basis = Zernike(degree, rho, full_turn(4 * degree + 16))
        values = self.value(mirror.on(rho, basis.phi).position_m)
        return basis.gradient(values * (2 * rho * weights)[:, None] / len(basis.phi))

    def shift_m(self, rise: Array, start: Array) -> tuple[Array, Array]:
        """How far points move when q rises from `start`, and the derivative of that by q."""
        return rise, np.ones_like(rise)

    @abstractmethod
    def stored_grid(self, J: int, K: int) -> Grid:
        """The grid of this size on which a result holds the mirror."""

    def nodes(self, coefficients: Array, J: int, K: int) -> tuple[Grid, Array]:
        """That grid, and the heights or distances (J + 1, K) in metres at its nodes."""
        grid = self.stored_grid(J, K)
        return grid, self.stored(self.whole_basis(degree_of(coefficients), grid.rho, grid.phi).values(coefficients))

    def stored(self, value: Array) -> Array:
        """The height or the distance in metres that a value of q stands for."""
        return value

    @abstractmethod
    def mirror_of(self, grid: Grid, stored_m: Array) -> Mirror:
        """From what `nodes` gives."""

    def mirror(self, coefficients: Array, J: int | None = None, K: int | None = None) -> Mirror:
        """On a given grid, or one that is fine enough for physical optics."""
        degree = degree_of(coefficients)
        return self.mirror_of(*self.nodes(coefficients, J or 2 * degree, K or 4 * degree + self.extra_radials))

    @abstractmethod
    def stored_size(self, degree: int) -> tuple[int, int]:
        """J and K of a grid that is fine enough to store the series' curvature too."""

    @abstractmethod
    def frames(self, basis: Zernike) -> Frames:
        """How the series' slopes turn the normal."""

    @abstractmethod
    def places(self, basis: Zernike) -> Array:
        """What `curvatures` needs to know of each point, (..., n, m)."""

    @abstractmethod
    def curvatures(self, derivatives: Array, places: Array) -> tuple[Array, Array]:
        """Half the sum and half the difference of the principal curvatures, in 1/m.

        `derivatives` (6, ...) are q, q_ρ, q_φ, q_ρρ, q_ρφ and q_φφ.
        """

    def held(self, degree: int) -> Held:
        """What refinement keeps fixed: the value at the centre, unless the kind says otherwise."""
        centre = self.basis(degree, np.zeros(1), np.zeros(1))
        gradient = centre.gradient(np.ones((1, 1)))
        fixed = float(centre.values(np.zeros(len(gradient)))[0, 0])
        return lambda coefficients: (fixed + float(gradient @ coefficients), gradient)

    def settled(self, coefficients: Array, start: Mirror) -> Array:
        """The coefficients with the constant term that keeps what is `held` exactly as it is on `start`."""
        centre = self.value(start.centre_m)
        return np.r_[coefficients[0] + centre - self.held(degree_of(coefficients))(coefficients)[0], coefficients[1:]]


def spread_of(half_trace: Array, determinant: Array) -> Array:
    """Half the gap between a matrix's two real eigenvalues, kept off 0 by more than single precision's round-off."""
    square = half_trace * half_trace
    return np.sqrt(square - determinant + (2e-6 * square + 1e-12))
