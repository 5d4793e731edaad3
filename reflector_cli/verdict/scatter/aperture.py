"""The aperture as a few hundred rays, and the moments of their sum when rough mirrors give each a random phase."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, cross, dot, length, phasors, power_of, sunflower, unit
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.rays.rays import onward, trim_subreflector

_RAYS, _STEP = 300, 3e-3
_RESOLVED = 5.0  # beamwidths from a ray's own direction; further out, so few rays would give false lobes
_FINEST = 0.7  # the least correlation length that they resolve, in their spacings
_DEPOLARIZED = 5.0  # a fit to trials
_MAX_PHASE = 5.0  # rad rms; no beam is left by then


class Aperture:
    """Vectors are in the beam's frame. `currents` (n, 3) add up to the smooth antenna's field, in √directivity.

    `phases` (mirrors, n) are each mirror's rms errors in radians. `stretch` (mirrors, n, 2) is the square of the
    distance on each mirror for a metre along the aperture's x and y.
    """

    def __init__(self, solution: PhysicalOptics) -> None:
        self._solution, k, frame, main = solution, solution.wavenumber, solution.frame.T, solution.scene.mirrors[-1]
        rho, phi = _even_places(main)
        # Each point has two close neighbours, for the tangents and for the slope of the phase.
        rho, phi = rho - [[0], [_STEP], [0]], phi + [[0], [0], [_STEP]] / rho
        points = main.at(rho, phi)
        # Rays would miss the diffraction, which makes much of a dual's cross-polar field and fills any folds.
        last = solution.couplings[-1] if solution.couplings else None
        magnetic = last.direct(points.position_m) if last else solution.source.magnetic(points, rho, phi)
        normal, on_main_m2 = points.normal[0] @ frame, points.area[0] / rho[0] * np.pi * (1 - main.hole**2) / _RAYS
        self.currents = currents(points.normal[0] * on_main_m2[:, None], magnetic[0], k) @ frame

        hits_m, cosines = _on_subreflector(solution, rho, phi)
        hits_m = np.array([*hits_m, points.position_m]) @ frame
        steps_m = np.moveaxis(hits_m[:, 1:] - hits_m[:, :1], 1, 2)
        delays_m = np.angle(dot(magnetic[0], magnetic[1:].conj())).T / k
        across = steps_m[-1].swapaxes(1, 2)
        along = (across @ np.linalg.solve(steps_m[-1] @ across, delays_m[..., None]))[..., 0]
        cosines.append(np.sqrt((1 - dot(along, along)).clip(0.01)))
        self.directions = unit(along + cosines[-1][:, None] * normal)

        self.position_m, self.areas_m2, self._hits_m = hits_m[-1, 0], on_main_m2 * cosines[-1], hits_m[:, 0]
        self.powers = power_of(self.currents) / self.areas_m2
        self.phases = (2e-3 * k * np.array(solution.scene.roughness_mm)[:, None] * cosines).clip(0, _MAX_PHASE)
        self.stretch = power_of(np.linalg.inv(steps_m[-1, :, :, :2]) @ steps_m)
        sizes = length(cross(steps_m[:, :, 0], steps_m[:, :, 1]))
        self._spacings_m = np.sqrt((sizes / sizes[-1] * on_main_m2).mean(axis=1))

    @cached_property
    def rates(self) -> Array:
        """(2,): k times the rms radius of its power along x and y, which sets how fast a field varies."""
        xy = self._solution.wavenumber * self.position_m[:, :2]
        return np.sqrt(np.average((xy - np.average(xy, 0, self.powers)) ** 2, 0, self.powers))

    @cached_property
    def excess(self) -> Array:
        """(2,): the co-polar and the cross-polar scatter's amplitude, over what these rays give.

        A ray that a subreflector scatters meets the dish elsewhere, where its cross-polar field no longer cancels.
        """
        variances = self.phases**2 @ self.powers
        return np.array([1, np.sqrt(1 + _DEPOLARIZED * variances[:-1].sum() / variances.sum())])

    def terms(self, view_deg: Array, components: Array) -> Array:
        """(m, n): each ray's part of one component of the field at each station (m,). Their sum is real."""
        solution, directions = self._solution, direction_of_view(view_deg)
        senses = (
            solution.polarizations(directions)[np.arange(len(view_deg)), components] * self.excess[components, None]
        )
        terms = (senses @ self.currents.T).astype(np.complex64) * self._resolved(directions)
        terms *= phasors(solution.wavenumber * directions @ self.position_m.T)
        return terms * phasors(-np.angle(terms.sum(axis=1, keepdims=True)))

    def spillover(self, view_deg: Array) -> Array:
        """The field (m, 2) that passes the mirrors, and so is not scattered."""
        return self._solution.spillover(direction_of_view(view_deg))

    def unresolved(self, directions: Array, lobe: float) -> Array:
        """(m,): the share that `terms` leave out, of the power that the rays scatter as exp(−angle²/`lobe`)."""
        cosines = directions @ self.directions.T
        weights = self.powers * np.exp((2 / lobe * (cosines - cosines.max(axis=1, keepdims=True))).clip(-20))
        return (weights * (1 - self._resolved(directions) ** 2)).sum(axis=1) / weights.sum(axis=1)

    def _resolved(self, directions: Array) -> Array:
        """(m, n): from 1 where a ray's term counts, to 0."""
        squares = (2 - 2 * directions @ self.directions.T) / np.radians(_RESOLVED * self._solution.beamwidth_deg) ** 2
        return np.exp(-(squares.clip(0, 2.7).astype(np.float32) ** 3))

    def moments(self, correlations_m: Array, is_pointed: bool) -> "Moments":
        """A phase that all the rays share changes no level, so it is taken out. So is a tilt, if it `is_pointed`."""
        covariance, resolved_m = np.zeros((len(self.powers),) * 2, np.float32), _FINEST * self._spacings_m
        for phases, hits_m, size_m in zip(self.phases, self._hits_m, np.fmax(correlations_m, resolved_m), strict=True):
            places, phases = ((hits_m - hits_m.mean(axis=0)) / size_m).astype(np.float32), phases.astype(np.float32)
            squares = dot(places, places)
            covariance += np.outer(phases, phases) * np.exp(
                (2 * places @ places.T - squares - squares[:, None]).clip(-20)
            )
        # A finer roughness scatters less into each direction, in proportion to the area of its bumps.
        share = np.average(np.minimum(correlations_m / resolved_m, 1) ** 2, weights=(self.phases**2).sum(axis=1))
        weights, before = np.sqrt(self.powers) * self.areas_m2, np.exp(-covariance.diagonal() / 2)
        basis = np.column_stack([np.ones(len(weights)), self.position_m[:, :2]])[:, : 3 if is_pointed else 1]
        fit = (np.linalg.pinv(np.sqrt(weights)[:, None] * basis) * np.sqrt(weights)).astype(np.float32)
        covariance -= (basis := basis.astype(np.float32)) @ (fit @ covariance)
        covariance -= (covariance @ fit.T) @ basis.T
        means = np.exp(-covariance.diagonal() / 2)
        scale, half = np.outer(np.float32(2 * share) * means, means), _sinh(covariance / 2)
        return Moments(1 - before, share * (means - before), scale * half * np.sqrt(1 + half**2), scale * half**2)


def _sinh(x: Array) -> Array:
    """The series is several times as fast."""
    return x * (1 + (square := x * x) / 6 * (1 + square / 20)) if x.diagonal().max() < 1 else np.sinh(x)


def _even_places(mirror: Mirror) -> tuple[Array, Array]:
    """ρ and φ, from the centre outward."""
    rho, phi = sunflower(_RAYS)
    return np.sqrt(mirror.hole**2 + (1 - mirror.hole**2) * rho**2), phi


def _on_subreflector(solution: PhysicalOptics, rho: Array, phi: Array) -> tuple[list[Array], list[Array]]:
    """For places (3, n) on the main reflector: any subreflector's points (3, n, 3), and its cosines of incidence (n,).

    They are smooth fits to the rays, which may fold. The terms in φ alone serve a ring focus.
    """
    first, *others = trim_subreflector(solution.scene.mirrors)
    if not others:
        return [], []

    def terms(rho: Array, phi: Array) -> Array:
        waves = np.stack([rho**power * np.exp(1j * order * phi) for power, order in ((0, 1), (1, 1), (2, 2))], axis=-1)
        return np.concatenate([rho[..., None] ** [0, 2], waves.real, waves.imag], axis=-1)

    rays = onward(first.at(*_even_places(first)), others, solution.feed.position_m)
    known = np.column_stack([rays.hits[0].position_m, np.abs(dot(rays.launched, rays.hits[0].normal))])
    landed = others[-1].locate(rays.position_m)
    fitted = (
        terms(rho, phi) @ np.linalg.lstsq(terms(np.abs(landed).clip(max=1), np.angle(landed)), known, rcond=1e-3)[0]
    )
    return [fitted[..., :3]], [fitted[0, :, 3].clip(0, 1)]


class Moments(NamedTuple):
    """For the rays' normal phase errors φ with covariance Σ: `of_sines` (n, n) is the covariance of sin φ, which is
    exp(−(Σᵢᵢ + Σⱼⱼ)/2)·sinh Σᵢⱼ, and `of_cosines` has cosh Σᵢⱼ − 1 for the sinh.

    `lost` (n,) is the part of each ray's field that Ruze's formula takes, and `regained` the part that it overstates.
    """

    lost: Array
    regained: Array
    of_sines: Array
    of_cosines: Array
