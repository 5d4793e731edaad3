"""The aperture as a few hundred rays, and the moments of their sum when rough mirrors give each a random phase."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot, length, phasors, power_of, sunflower
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.rays.rays import onward, trim_subreflector

_RAYS, _STEP = 300, 1e-5
_RESOLVED = 5.0  # beamwidths from a ray's own direction; further out, so few rays would give false lobes
_FINEST = 0.7  # the least correlation length that they resolve, in their spacings
_MAX_PHASE = 5.0  # rad rms; no beam is left by then


class Aperture:
    """Vectors are in the beam's frame. `currents` (n, 3) add up to the smooth antenna's field, in √directivity.

    `phases` (mirrors, n) are each mirror's rms errors in radians. `stretch` (mirrors, n, 2) is the square of the
    distance on each mirror for a metre along the aperture's x and y.
    """

    def __init__(self, solution: PhysicalOptics) -> None:
        self._solution, feed, k, frame = solution, solution.feed, solution.wavenumber, solution.frame.T
        first, *others = mirrors = trim_subreflector(solution.scene.mirrors)
        rho, phi = sunflower(_RAYS)
        rho = np.sqrt(first.hole**2 + (1 - first.hole**2) * rho**2)
        rays, *beside = (
            onward(first.at(rho + a, phi + b), others, feed.position_m) for a, b in ((0, 0), (-_STEP, 0), (0, _STEP))
        )
        hits_m = np.array([[hit.position_m for hit in one.hits] for one in (rays, *beside)]) @ frame
        tangents = np.moveaxis(hits_m[1:] - hits_m[0], 0, 2) / _STEP
        cosines = np.array([np.abs(dot(leg, hit.normal)) for leg, hit in zip(rays.legs, rays.hits, strict=False)])
        on_mirrors_m2 = length(cross(tangents[:, :, 0], tangents[:, :, 1])) * np.pi * (1 - first.hole**2) / _RAYS / rho
        landed, tubes_m2 = np.abs(mirrors[-1].locate(rays.position_m)), on_mirrors_m2[-1] * cosines[-1]
        kept = (landed >= mirrors[-1].hole) & (landed <= 1) & (tubes_m2 > 0)
        # Much of a dual's cross-polar field comes from diffraction, so the rays do not give the field itself.
        magnetic = (
            solution.couplings[-1].direct(rays.position_m)
            if others
            else solution.source.magnetic(rays.hits[0], rho, phi)
        )
        self.currents = currents(rays.hits[-1].normal * on_mirrors_m2[-1, :, None], magnetic, k)[kept] @ frame
        self.directions = rays.reflected[kept] @ frame
        self.position_m, self.areas_m2 = hits_m[0, -1, kept], tubes_m2[kept]
        self.phases = (2e-3 * k * np.array(solution.scene.roughness_mm)[:, None] * cosines[:, kept]).clip(0, _MAX_PHASE)
        self.stretch = power_of(np.linalg.solve(tangents[-1, kept, :, :2], tangents[:, kept]))
        self.powers = power_of(self.currents) / self.areas_m2
        self._hits_m, self._spacings_m = hits_m[0][:, kept], np.sqrt(on_mirrors_m2[:, kept].mean(axis=1))

    @cached_property
    def rates(self) -> Array:
        """(2,): k times the rms radius of its power along x and y, which sets how fast a field varies."""
        xy = self._solution.wavenumber * self.position_m[:, :2]
        return np.sqrt(np.average((xy - np.average(xy, 0, self.powers)) ** 2, 0, self.powers))

    def terms(self, view_deg: Array, components: Array) -> Array:
        """(m, n): each ray's part of one component of the field at each station (m,). Their sum is real."""
        solution, directions = self._solution, direction_of_view(view_deg)
        senses = solution.polarizations(directions)[np.arange(len(view_deg)), components]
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
        return np.exp(-np.minimum(squares.astype(np.float32) ** 2, 20))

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
        for _ in range(2):
            covariance = (covariance - basis.astype(np.float32) @ (fit @ covariance)).T
        means = np.exp(-covariance.diagonal() / 2)
        scale, half = np.float32(share) * np.outer(means, means), np.sinh(covariance / 2)
        return Moments(1 - before, share * (means - before), scale * np.sinh(covariance), 2 * scale * half**2)


class Moments(NamedTuple):
    """For the rays' normal phase errors φ with covariance Σ: `of_sines` (n, n) is the covariance of sin φ, which is
    exp(−(Σᵢᵢ + Σⱼⱼ)/2)·sinh Σᵢⱼ, and `of_cosines` has cosh Σᵢⱼ − 1 for the sinh.

    `lost` (n,) is the part of each ray's field that Ruze's formula takes, and `regained` the part that it overstates.
    """

    lost: Array
    regained: Array
    of_sines: Array
    of_cosines: Array
