"""ln r as a series over the feed's cone."""

from dataclasses import replace

import numpy as np

from reflector_cli.hardware.mirrors.cone import ConeMirror, rim_share, within_corners
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.series import Frames, Held, Series, spread_of
from reflector_cli.numerics.arrays import Array, full_turn, length
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.grid import ConeGrid, Grid
from reflector_cli.numerics.zernike import WarpedZernike, Zernike
from reflector_cli.spec.model import MAX_RINGS

_RIM_POINTS = 240
# A chord this much shorter than the longest, as a fraction, has 1/e of its weight.
_CHORD_SOFTNESS = 3e-4


class ConeSeries(Series):
    spreading, sense = 1, -1
    rings_per_degree = 2

    def __init__(self, cone: ConeGrid) -> None:
        self.cone = cone

    def value(self, position_m: Array) -> Array:
        return np.log(length(position_m))

    def shift_m(self, rise: Array, start: Array) -> tuple[Array, Array]:
        distance = np.exp(start)
        shift = distance * np.expm1(rise)
        return shift, distance + shift

    def stored_grid(self, J: int, K: int) -> Grid:
        return replace(self.cone, J=J, K=K)

    def stored(self, value: Array) -> Array:
        return np.exp(value)

    def mirror_of(self, grid: Grid, stored_m: Array) -> Mirror:
        assert isinstance(grid, ConeGrid)
        return ConeMirror.of_distances(grid, stored_m)

    def stored_size(self, degree: int) -> tuple[int, int]:
        # At the rim a Zernike series has detail as fine as 1/degree².
        return min(max(4 * degree, degree**2 // 4), MAX_RINGS), 8 * degree

    def frames(self, basis: Zernike) -> Frames:
        theta = self.cone.half_angle * basis.radii
        incident, along_theta = (direction(angle, basis.phi) @ self.cone.frame for angle in (theta, theta + np.pi / 2))
        along_phi = np.cross(incident, along_theta) / np.sin(theta)[..., None]
        return Frames(-incident, along_theta / self.cone.half_angle, along_phi)

    def places(self, basis: Zernike) -> Array:
        theta = np.broadcast_to(self.cone.half_angle * basis.radii, (len(basis.radii), len(basis.phi)))
        return np.stack([1 / np.sin(theta), 1 / np.tan(theta)])

    def curvatures(self, derivatives: Array, places: Array) -> tuple[Array, Array]:
        """With g = ∇q and H the Hessian of q on the unit sphere, the fundamental forms are r²(I + ggᵀ) and
        r(I + ggᵀ − H)/√(1 + |g|²).
        """
        (q, q_r, q_p, q_rr, q_rp, q_pp), (cosec, cot), per_rho = derivatives, places, 1 / self.cone.half_angle
        a, b = q_r * per_rho, q_p * cosec
        h_aa, h_ab, h_bb = q_rr * per_rho**2, q_rp * (per_rho * cosec) - cot * b, q_pp * cosec**2 + cot * a
        stretch = 1 + a * a + b * b
        half_trace = (h_aa * (1 + b * b) - 2 * h_ab * a * b + h_bb * (1 + a * a)) / (2 * stretch)
        scale = np.exp(-q) / np.sqrt(stretch)
        return scale * (1 - half_trace), scale * spread_of(half_trace, (h_aa * h_bb - h_ab * h_ab) / stretch)


class TrimmedConeSeries(ConeSeries):
    """The series is over the whole cone, and the mirror is the part inside `corners`."""

    def __init__(self, cone: ConeGrid, corners: Array) -> None:
        super().__init__(cone)
        self._corners, self._share = corners, rim_share(cone, corners)

    def basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        return WarpedZernike(degree, np.outer(rho, self._share(phi)), phi)

    def project(self, mirror: Mirror, degree: int) -> Array:
        return super().project(mirror.untrimmed, degree)

    def mirror_of(self, grid: Grid, stored_m: Array) -> Mirror:
        assert isinstance(grid, ConeGrid)
        return within_corners(ConeMirror.of_distances(grid, stored_m), self._corners)


class SizedConeSeries(ConeSeries):
    """A single dish over a cone, which keeps its diameter as seen along the beam."""

    def __init__(self, cone: ConeGrid, beam_frame: Array, diameter_m: float) -> None:
        super().__init__(cone)
        self._beam_frame, self._diameter_m = beam_frame, diameter_m

    def settled(self, coefficients: Array, start: Mirror) -> Array:
        growth = np.log(self._diameter_m / self.mirror(coefficients).diameter_m(self._beam_frame))
        return np.r_[coefficients[0] + growth, coefficients[1:]]

    def held(self, degree: int) -> Held:
        """ln of the rim's maximum width in metres. It is a soft maximum, since a round rim has many such chords."""
        basis = Zernike(degree, np.ones(1), full_turn(_RIM_POINTS))
        spokes = -self.frames(basis).level[0] @ self._beam_frame.T @ [1, 1j, 0]
        partners = np.add.outer(np.arange(_RIM_POINTS), np.arange(_RIM_POINTS // 6, _RIM_POINTS // 2 + 1)) % _RIM_POINTS

        def log_diameter(coefficients: Array) -> tuple[float, Array]:
            rim = np.exp(basis.values(coefficients)[0]) * spokes
            chords = rim[:, None] - rim[partners]
            logs = np.log(np.abs(chords))
            weights = np.exp(np.maximum((logs - logs.max()) / _CHORD_SOFTNESS, -60))
            pull = weights / weights.sum() / chords
            far_ends = np.bincount(partners.ravel(), (pull * rim[partners]).real.ravel(), _RIM_POINTS)
            by_log_r = (pull.sum(axis=1) * rim).real - far_ends
            return logs.max() + _CHORD_SOFTNESS * np.log(weights.sum()), basis.gradient(by_log_r[None])

        return log_diameter
