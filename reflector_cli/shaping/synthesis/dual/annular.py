"""Duals of revolution, shaped by one ordinary differential equation: "A shaped symmetric dual" in docs/method.md."""

from dataclasses import replace

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.hardware.geometry.annular import AnnularGeometry
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.dual.problem import ConicDualProblem
from reflector_cli.shaping.synthesis.nodes import result_of
from reflector_cli.verdict.check import fails_check
from reflector_cli.verdict.rays.trace import DENSITY_TOLERANCE_DB, trace

# Rings that are tried in turn, until the traced errors are below this fraction of what `check` allows.
_RINGS, _RADIALS, _MARGIN = (48, 96, 192, 384), 16, 0.3

# The main reflector's profile is less smooth where the central ray lands, so it has more rings.
_MAIN_RINGS_PER_RING, _CROWDING = 2, 1.0

_STEPS = 2001  # of the tables of power, and of the main reflector's profile


class AnnularProblem(ConicDualProblem):
    geometry: AnnularGeometry
    ray_kinds = ()

    def direct(self, size: tuple[int, int] | None) -> Result:
        solve, target = self._shaped if self.design.is_shaped else self.unshaped, self.design.beam.target
        for J, K in [size] if size else [(rings, _RADIALS) for rings in _RINGS]:
            result = solve(self.geometry.grid(J, K))
            if (traced := trace(target, self.design, result.antenna.mirrors)).excess(self.design) <= _MARGIN:
                break
        faults = traced.failures(self.design, DENSITY_TOLERANCE_DB, target.rim_tolerance_deg)
        return replace(result, notes=fails_check(faults))

    def unshaped(self, grid: Grid) -> Result:
        rings = _main_grid(grid)
        heights = self.geometry.heights(rings, self.geometry.parent_z(self.geometry.aperture.nodes(rings)))
        return result_of(self.design, self.geometry.conic(self.geometry.grid(grid.J, grid.K)), heights, ())

    def _shaped(self, grid: Grid) -> Result:
        """With ℓ the path to z = 0, the ray that leaves the subreflector r(θ) at the polar angle γ lands at ρ:

        cot(γ/2) = (ρ − r·sin θ)/(ℓ − r + r·cos θ)      d ln r/dθ = cot((γ − θ)/2)
        """
        geometry, cone = self.geometry, self.geometry.grid(grid.J, grid.K)
        theta = np.linspace(0, cone.half_angle, _STEPS)
        landing_m = scipy.interpolate.CubicSpline(theta, self._landings_m(theta))

        def leaving(theta: Array, r_m: Array) -> tuple[Array, Array]:
            """ℓ − r + r·cos θ, and γ."""
            rest_m = geometry.path_m - r_m * (1 - np.cos(theta))
            return rest_m, 2 * np.arctan2(rest_m, landing_m(theta) - r_m * np.sin(theta))

        def slope(theta: Array, log_r: Array) -> Array:
            return 1 / np.tan((leaving(theta, np.exp(log_r.clip(-30, 30)))[1] - theta) / 2)

        at_rim = np.log(geometry.conic_r_m(cone.directions[-1, :1]))
        log_r = scipy.integrate.solve_ivp(
            slope, (theta[-1], 0), at_rim, "DOP853", rtol=1e-12, atol=1e-12, dense_output=True
        )
        rest_m, gamma = leaving(theta, r_m := np.exp(log_r.sol(theta)[0].clip(-30, 30)))
        if not (log_r.success and (rest_m > 0).all() and (gamma > theta).all()):
            raise InputError("no pair of mirrors of these sizes gives this illumination; make the subreflector smaller")

        # The main reflector turns each ray to the axis, so its slope is cot(γ/2).
        radius_m = landing_m(theta)
        z_m = r_m * np.cos(theta) + rest_m * np.cos(gamma) / (1 - np.cos(gamma))
        slopes, rings = np.sign(radius_m) / np.tan(gamma / 2), _main_grid(grid)
        heights_m = _profile(np.abs(radius_m), z_m, slopes)(np.abs(geometry.aperture.nodes(rings)))
        subreflector = ConeMirror.of_distances(cone, np.exp(log_r.sol(cone.theta).T) * np.ones(grid.K))
        return result_of(self.design, subreflector, geometry.heights(rings, heights_m), ())

    def _landings_m(self, theta: Array) -> Array:
        """Where each ray (n,) must land, so that the feed's power inside it is the aperture's up to that radius."""
        illumination, (first_m, last_m) = self.design.illumination, self.geometry.landings_m
        assert illumination is not None
        rays = direction(theta[:, None], full_turn(96)) @ self.design.beam_frame
        launched = scipy.integrate.cumulative_simpson(
            self.design.feed.power(rays).mean(axis=1) * np.sin(theta), x=theta, initial=0
        )
        radius_m, steps = np.linspace(first_m, last_m, _STEPS), np.arange(_STEPS)
        density = np.exp(illumination.log_shape(radius_m + 0j)[0]) * np.abs(radius_m)
        landed = scipy.integrate.cumulative_simpson(density, x=steps, initial=0)
        return scipy.interpolate.CubicSpline(landed / landed[-1], radius_m)(launched / launched[-1])


def _main_grid(grid: Grid) -> Grid:
    return Grid(_MAIN_RINGS_PER_RING * grid.J, grid.K, crowding=_CROWDING)


def _profile(radius_m: Array, z_m: Array, slopes: Array) -> "scipy.interpolate.CubicHermiteSpline":
    """z as a function of the radius. No ray lands in the centre, which is a parabola that joins on with no kink."""
    radius_m, first = np.unique(radius_m.round(12), return_index=True)
    z_m, slopes = z_m[first], slopes[first]
    centre_m = z_m[0] - slopes[0] * radius_m[0] / 2
    return scipy.interpolate.CubicHermiteSpline(np.r_[0, radius_m], np.r_[centre_m, z_m], np.r_[0, slopes])
