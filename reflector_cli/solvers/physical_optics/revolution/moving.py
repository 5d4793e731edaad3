"""The whole field of an antenna of revolution in fixed directions, for any profiles of its mirrors."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import spherical_angles
from reflector_cli.solvers.physical_optics.revolution.currents import RingCurrents
from reflector_cli.solvers.physical_optics.revolution.profile import Profile
from reflector_cli.solvers.physical_optics.revolution.sensitivity import Sensitivity
from reflector_cli.solvers.physical_optics.revolution.solution import RoundOptics
from reflector_cli.solvers.radiated import Cap

_EDGE_RATE = 150  # the fringe currents' field has details as fine as a body of this radius, in radians


class RoundEvaluation(NamedTuple):
    """The co-polar and cross-polar `field` (m, 2), which is `scale` times that of the `currents` and the feed.

    `sensitivity` is that of Re Σ weights·field, for weights (m, 2).
    """

    field: Array
    scale: float
    currents: RingCurrents
    sensitivity: Callable[[Array], Sensitivity]


class MovingRings:
    """`directions` (m, 3) are in the beam's frame. The field is summed at a few angles `theta`, and interpolated.

    All but the profiles is as in `optics`, and struts are left out.
    """

    def __init__(self, optics: RoundOptics, directions: Array) -> None:
        self.nominal, self._roughness = optics.rings.solved.currents, 10 ** (-sum(optics.roughness_db) / 20)
        theta, phi = spherical_angles(directions)
        self.theta, self._spread = _interpolation(theta, max(abs(one.places).max() for one in self.nominal.profiles))
        cos, sin = np.cos(phi), np.sin(phi)
        along = np.array([np.cos(theta) * cos, np.cos(theta) * sin, -np.sin(theta)])
        axes, patterns = np.array([along, [-sin, cos, 0 * phi]]), np.array([[cos, sin], [sin, -cos]])
        senses = np.einsum("mqx,cxm,cpm->mqcp", optics.polarizations(directions), axes, patterns)
        self._components = senses.reshape(-1, 2, 4).copy()
        # The main reflector's field is needed at the stations and in one cap, and the others' over the sphere too.
        rule, axis = optics.power_rule, optics.frame[2]
        self._is_whole = bool(rule and not rule.cone)
        (cap, self._in_cap), (sphere, self._in_sphere) = (
            _rings_of(one, axis) for one in ((rule.cone or rule.sphere, rule.sphere) if rule else (None, None))
        )
        self._of_main = np.r_[self.theta, cap]
        self._of_bodies = self._of_main if self._is_whole else np.r_[self._of_main, sphere]
        self._feed = self.nominal.lighting.feed.far(self._of_bodies)

    def __call__(self, profiles: Sequence[Profile]) -> RoundEvaluation:
        found, count, end = RingCurrents(self.nominal.lighting, profiles), len(self.theta), len(self._of_main)
        *bodies, main = found.whole
        inner = sum((one.far(self._of_bodies, found.rim_far) for one in bodies), self._feed)
        outer = main.far(self._of_main, found.rim_far)
        sphere = slice(len(self._of_bodies) - len(self._in_sphere), None)
        beside = inner[:, count:end] + self._is_whole * outer[:, count:]
        # As `PowerRule.power`. The mean of cos²φ is ½.
        power = 1 + (self._in_sphere * (abs(inner[:, sphere]) ** 2 - abs(self._feed[:, sphere]) ** 2)).sum() / 2
        power += (self._in_cap * (inner[:, count:end] + beside).conj() * outer[:, count:]).real.sum() / 2
        scale = self._roughness / max(power, 1e-3) ** 0.5
        field = scale * self.at_stations(inner[:, :count] + outer[:, :count])

        def sensitivity(weights: Array) -> Sensitivity:
            by_power, by_nodes = -(weights * field).real.sum() / (2 * power), scale * self.at_nodes(weights)
            of_main = np.concatenate([by_nodes, by_power * self._in_cap * beside.conj()], axis=1)
            of_bodies = np.zeros(inner.shape, complex)
            of_bodies[:, :count], of_bodies[:, count:end] = by_nodes, by_power * self._in_cap * outer[:, count:].conj()
            of_bodies[:, sphere] += by_power * self._in_sphere * inner[:, sphere].conj()
            return Sensitivity(found, [*[(self._of_bodies, of_bodies)] * len(bodies), (self._of_main, of_main)])

        return RoundEvaluation(field, scale, found, sensitivity)

    def at_stations(self, far: Array, some: Array | slice = slice(None)) -> Array:
        """From far fields (..., 2, angles, 2) at `theta`, to the two components (..., stations, 2)."""
        rows = np.ascontiguousarray(far.swapaxes(-3, -2), complex).reshape(*far.shape[:-3], -1, 4)
        spread = (self._spread[some] @ rows.view(float)).view(complex)
        return np.einsum("mqk,...mk->...mq", self._components[some], spread)

    def at_nodes(self, weights: Array) -> Array:
        """The transpose of `at_stations`. Most stations have no weight."""
        some = np.flatnonzero(weights.any(axis=1))
        rows = self._spread[some].T @ np.einsum("mqk,mq->mk", self._components[some], weights[some])
        return rows.reshape(-1, 2, 2).swapaxes(0, 1)


def _rings_of(cap: Cap | None, axis: Array) -> tuple[Array, Array]:
    """Their angles (n,) from the axis, and their weights (n, 1)."""
    if cap is None:
        return np.zeros(0), np.zeros((0, 1))
    return cap.theta if cap.axis @ axis > 0 else np.pi - cap.theta, cap.weights[:, None]


def _interpolation(theta: Array, radius: float) -> tuple[Array, Array]:
    """Chebyshev's nodes (n,) for a body of this radius, and the matrix (m, n) from them to `theta`."""
    middle, half = (theta.max() + theta.min()) / 2, np.ptp(theta) / 2 + 1e-9
    rate = max(radius, _EDGE_RATE) * half
    nodes = chebyshev.chebpts1(count := math.ceil(rate + 4 * rate ** (1 / 3)) + 4)
    to_series = chebyshev.chebvander(nodes, count - 1).T * (2 / count)
    to_series[0] /= 2
    angles = np.clip(middle + half * nodes, 0, np.pi)
    return angles, chebyshev.chebvander((theta - middle) / half, count - 1) @ to_series
