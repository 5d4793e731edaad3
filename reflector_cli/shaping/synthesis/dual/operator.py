"""The Monge-Ampère equation for a subreflector whose rays land on the aperture with a given power and a flat phase.

The unknown is w = (1 + |z|²)/r over the feed's cone, as for one dish. A ray leaves S = r·û along ŝ, and meets the main
reflector after t = (ℓ − r + S_z)/(1 − ŝ_z), where ℓ is the whole path. That reflection keeps a tube's cross-section, so
its area on the aperture is, per steradian at the feed, the determinant of

    W = (r + t·κ·|w_z|²)·I − (t·κ·w/2)·Hess w,      κ = (1 + |z|²)/(|N|² + |w_z|²)

W is negative for a Gregorian, whose rays cross between the mirrors.
"""

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.shaping.synthesis.landing import LandingOperator, Optics
from reflector_cli.shaping.synthesis.schemes import astigmatic
from reflector_cli.shaping.synthesis.stencil import chart_nodes, flatten


class DualOperator(LandingOperator):
    """The start is the conic."""

    def __init__(self, design: Design, geometry: DualGeometry, grid: ConeGrid) -> None:
        assert design.illumination is not None
        stencil, directions = astigmatic(grid), flatten(grid.directions)
        self._rho, turn = chart_nodes(grid)
        self._path_m, self._log_feed = geometry.path_m, np.log(design.feed.power(directions))
        # Each node's radial, tangential and axial unit vectors in the beam's frame: (3, 3, 1, nodes).
        x, y, z = (grid.frame @ geometry.beam_frame.T)[..., None, None]
        self._axes = turn.real * x + turn.imag * y, turn.real * y - turn.imag * x, z
        # The stencil is exact for a confocal quadric.
        conic = stencil.derivatives((1 + self._rho**2) / geometry.conic_r_m(directions))
        super().__init__(stencil, design.illumination, -1 if geometry.is_gregorian else 1, conic)

    def optics(self, height: Array, slope_a: Array, slope_b: Array) -> Optics:
        (radial, tangential, axial), rho, w, a, b = self._axes, self._rho, height, slope_a / 2, slope_b / 2
        real_N, slope, r = rho * a - w, a * a + b * b, (1 + rho * rho) / w
        square_N = real_N * real_N + (rho * b) ** 2
        per_spread = 1 / (square_N + slope)
        ray = (
            2 * (real_N * a + rho * b * b) * radial - 2 * w * b * tangential + (slope - square_N) * axial
        ) * per_spread
        point = (2 * rho * radial + (1 - rho * rho) * axial) / w
        reach = (self._path_m - r + point[2]) / (1 - ray[2])
        lever = reach * (1 + rho * rho) * per_spread
        x, y, _ = point + reach * ray
        # Where the main reflector would come before the subreflector, no surface is valid.
        return Optics(x, y, np.sign(reach.real), r + lever * slope, r + lever * slope, 0 * r, -lever * w / 2)

    def log_source(self, height: Array) -> tuple[Array, float]:
        return self._log_feed, 0.0
