"""The Monge-Ampère operator, equation (6), with the rim's condition, equation (19), and their partial derivatives.

It is written for w = (1 + |z|²)/r in the chart z of the cone's frame; docs/method.md has the formulas.
Scaling w changes no ray, so the centre may be held.
"""

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.shaping.synthesis.cone.start import quadric_derivatives
from reflector_cli.shaping.synthesis.operator import Operator, State, departure
from reflector_cli.shaping.synthesis.stencil import Stencil, chart_nodes, flatten


class ConeOperator(Operator):
    """The unknowns are w less the starting `quadric`."""

    def __init__(self, design: Design, stencil: Stencil, quadric: Array) -> None:
        super().__init__(stencil)
        grid = stencil.grid
        assert design.density is not None and isinstance(grid, ConeGrid)
        self.density, self.contour = design.density, design.density.contour
        self._base = quadric_derivatives(quadric, grid)
        self._rho, self._turn = chart_nodes(grid)
        self._log_feed = np.log(design.feed.power(flatten(grid.directions)[self.inner]))
        self._log_chart_area = 2 * np.log1p(self._rho[self.inner] ** 2)
        self._sign = 1 if design.spec.reflector.rays == "crossing" else -1
        self._start_radius = self.contour.mean_radius()
        half_turn = np.radians(180 - grid.theta_0_deg - design.spec.coverage.alpha_0_deg) / 2
        self._cos, self._sin = np.cos(half_turn), np.sin(half_turn)

    def evaluate(self, unknowns: Array, blend: float = 1.0) -> State | None:
        """None where the surface is not of the kind asked for: r > 0, P of the rays' sign, and P² > |Q|².

        `blend` runs from a uniform feed and a uniform circular beam (0) to the real problem (1).
        """
        derivatives = self._base + self.stencil.derivatives(departure(unknowns))
        w, w_r, w_t, w_rr, w_tt, w_rt = derivatives[:, self.inner]
        # P² − |Q|² is the determinant of [[radial, mixed], [mixed, tangential]], and P half its trace.
        slope = (w_r * w_r + w_t * w_t) / 4
        radial, tangential, mixed = w * w_rr / 2 - slope, w * w_tt / 2 - slope, w * w_rt / 2
        determinant = radial * tangential - mixed * mixed
        if not (derivatives[0].min() > 0 and determinant.min() > 0 and (self._sign * radial).min() > 0):
            return None

        ray, ray_partials = self._rays(derivatives)
        log_target, target_gradient = self.density.log_shape(ray[self.inner])
        s, s_gradient = self._gauge(ray[self.rim], blend)
        rho = self._rho[self.inner]
        real_N = rho * w_r / 2 - w
        spread = real_N**2 + (rho * w_t / 2) ** 2 + slope  # |N|² + |w_z|²
        power = np.log(determinant / spread**2) + self._log_chart_area + blend * (log_target - self._log_feed)
        residual = np.concatenate([power + unknowns[0], s - 1])

        partials = np.zeros_like(derivatives)
        partials[:3] = (np.concatenate([blend * target_gradient, s_gradient]).conj() * ray_partials).real
        inner = partials[:, self.inner]
        trace = (radial + tangential) / determinant
        inner[0] += (w_rr * tangential + w_tt * radial - 2 * w_rt * mixed) / (2 * determinant) + 4 * real_N / spread
        inner[1] -= w_r * trace / 2 + (2 * real_N * rho + w_r) / spread
        inner[2] -= w_t * trace / 2 + w_t * (1 + rho * rho) / spread
        inner[3:] = np.stack([tangential, radial, -2 * mixed]) * (w / (2 * determinant))
        return State(unknowns, derivatives, residual, partials) if np.isfinite(residual).all() else None

    def _rays(self, derivatives: Array) -> tuple[Array, Array]:
        """Each reflected ray in the beam's chart (nodes,), and its partials (3, nodes) by w, w_r and w_t.

        Equation (10) is ζ = N/w_z; the turn to the beam's frame, equation (15), acts on that pair and never divides by
        w_z, which is 0 where the beam is opposite the feed.
        """
        w, w_r, w_t = derivatives[:3]
        local = (w_r - 1j * w_t) / 2
        back = self._turn.conj()
        w_z, N = local * back, self._rho * local - w
        inverse = 1 / (self._cos * w_z - self._sin * N)
        squared = inverse * inverse
        by_w_r = squared * back * (w / 2)
        return (self._cos * N + self._sin * w_z) * inverse, np.stack([-w_z * squared, by_w_r, -1j * by_w_r])

    def _gauge(self, ray: Array, blend: float) -> tuple[Array, Array]:
        """A mean of two gauges is a gauge, so every contour on the way is convex."""
        s, gradient = self.contour.gauge(ray)
        if blend == 1:
            return s, gradient
        offset, circle = ray - self.contour.centre, (1 - blend) / self._start_radius
        return blend * s + circle * np.abs(offset), blend * gradient + circle * np.exp(1j * np.angle(offset))
