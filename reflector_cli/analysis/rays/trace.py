"""Ray tubes traced off the interpolated mirrors by Snell's law, and compared with what the design asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.rays.rays import Rays, follow
from reflector_cli.antenna.arrays import Array, angle_between, dot, full_turn, unit
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.densities import DB_PER_LOG, Density
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.feeds.light import Light
from reflector_cli.antenna.frames import chart_of
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.mirrors.mirror import Mirror

# A tube's half-width in ρ and φ: far below a cell, far above round-off.
_TUBE = 2e-5
# What a ray tube that is folded or closed counts as.
FOLDED_DB = 99.0


@dataclass(frozen=True)
class Trace:
    """The worst errors found. A pencil beam has no density, and its `rim_error_deg` is any ray's miss of the axis."""

    density_error_db: float | None
    rim_error_deg: float
    wrong_kind_of_rays: bool


def trace(design: Design, mirrors: Sequence[Mirror]) -> Trace:
    if design.density is None:
        grid = mirrors[0].grid
        rays = follow(mirrors, np.linspace(0, 1, 2 * grid.J + 1), full_turn(2 * grid.K)).reflected
        return Trace(None, float(np.degrees(angle_between(rays, design.beam_frame[2]).max())), False)
    return _trace_beam(design, design.density, [mirror.untrimmed for mirror in mirrors])


def _trace_beam(design: Design, density: Density, mirrors: Sequence[Mirror]) -> Trace:
    """A tube keeps its power, so its density is the feed's times the ratio of its solid angles before and after."""
    log_level, worst, wrong_kind = go_log_level(density, Light(design.feed, mirrors[0])), 0.0, False
    for tubes in _tubes(mirrors):
        ray, along_rho, along_phi = tubes.across([rays.reflected for rays in tubes.edges])
        wanted = log_level + density.log_shape(chart_of(unit(ray) @ design.beam_frame.T))[0]
        worst = max(worst, tubes.worst_error_db(design, dot(np.cross(along_rho, along_phi), ray), wanted))
        crossing = dot(along_rho, tubes.edges[0].position_m - tubes.edges[1].position_m) < 0
        wrong_kind |= bool(np.mean(crossing != (design.spec.reflector.rays == "crossing")) > 0.5)
    return Trace(worst, rim_error_deg(design, density.contour, mirrors), wrong_kind)


def go_log_level(density: Density, light: Light) -> float:
    """ln G₀ by power balance: G₀ times the density's shape is the directivity of geometrical optics."""
    return float(np.log(4 * np.pi * light.captured_fraction) - density.log_integral)


def rim_error_deg(design: Design, contour: Contour, mirrors: Sequence[Mirror]) -> float:
    rim = follow(mirrors, np.ones(1), full_turn(4 * mirrors[0].grid.K)).reflected
    chart = chart_of(rim @ design.beam_frame.T)
    s, gradient = contour.gauge(chart)
    miss = np.abs(s - 1) / np.maximum(np.abs(gradient), 1e-300) * 2 / (1 + np.abs(chart) ** 2)
    return float(np.degrees(min(miss.max(), np.pi)))


@dataclass(frozen=True)
class _Tubes:
    """`edges` are the rays a little outward, inward, ahead and behind of some places on the first mirror."""

    edges: list[Rays]

    @staticmethod
    def across(vectors: Sequence[Array]) -> tuple[Array, Array, Array]:
        """A quantity in the middle of each tube, and how it changes along ρ and along φ."""
        outer, inner, ahead, behind = vectors
        return (outer + inner) / 2, outer - inner, ahead - behind

    def worst_error_db(self, design: Design, size: Array, log_wanted: Array) -> float:
        """The traced power per unit of the tubes' signed `size` where they land, against the wanted density."""
        ray, along_rho, along_phi = self.across([rays.launched for rays in self.edges])
        # Each mirror reverses a tube's sense, whether its rays cross or diverge, unless the beam folds over.
        growth = (-1) ** len(self.edges[0].hits) * size / dot(np.cross(along_rho, along_phi), ray)
        error_db = DB_PER_LOG * (
            np.log(np.maximum(design.feed.power(unit(ray)), 1e-300)) - np.log(np.maximum(growth, 1e-300)) - log_wanted
        )
        return float(np.minimum(np.abs(np.nan_to_num(error_db, nan=FOLDED_DB)).max(), FOLDED_DB))


def _tubes(mirrors: Sequence[Mirror]) -> Iterator[_Tubes]:
    for rho, phi in batches(mirrors[0].grid, 0.25):
        steps = ((_TUBE, 0), (-_TUBE, 0), (0, _TUBE), (0, -_TUBE))
        yield _Tubes([follow(mirrors, rho + outward, phi + ahead) for outward, ahead in steps])


def batches(grid: Grid, short_of_rim: float) -> Iterator[tuple[Array, Array]]:
    """ρ and φ of the nodes and the points midway between them, in batches of rings. The last ring is moved in."""
    rho = grid.radius(np.r_[0.25, np.arange(1, 2 * grid.J) / 2, grid.J - short_of_rim])
    phi = full_turn(2 * grid.K)
    for rings in np.array_split(rho, max(1, len(rho) * len(phi) // 16_000)):
        yield rings, phi
