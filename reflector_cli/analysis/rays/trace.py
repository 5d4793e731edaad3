"""Ray tubes traced off the interpolated mirrors by Snell's law, and compared with what the design asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.rays.rays import Rays, follow, useful
from reflector_cli.antenna.arrays import Array, angle_between, dot, full_turn, length, unit
from reflector_cli.antenna.constants import DB_PER_LOG
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.densities import Density
from reflector_cli.antenna.coverage.illumination import Illumination
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.feeds.light import Light
from reflector_cli.antenna.frames import chart_of
from reflector_cli.antenna.geometry.dual import DualGeometry
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.mirrors.mirror import Mirror

# A tube's half-width in ρ and φ: far below a cell, far above round-off.
_TUBE = 2e-5
# What a ray tube that is folded or closed counts as.
FOLDED_DB = 99.0


@dataclass(frozen=True)
class Trace:
    """The worst errors found. A pencil beam has no density, and its `rim_error_deg` is any ray's miss of the axis.

    A shaped dual's density and rim are on its aperture, and its rays are judged by their path.
    """

    density_error_db: float | None
    rim_error_deg: float | None
    wrong_kind_of_rays: bool = False
    path_error_mm: float | None = None
    rim_error_mm: float | None = None


def trace(design: Design, mirrors: Sequence[Mirror]) -> Trace:
    if design.illumination:
        return _trace_aperture(design, design.illumination, mirrors)
    if design.density:
        return _trace_beam(design, design.density, useful([mirror.untrimmed for mirror in mirrors]))
    grid, mirrors = mirrors[0].grid, useful(mirrors)
    rays = follow(mirrors, np.linspace(0, 1, 2 * grid.J + 1), full_turn(2 * grid.K))
    miss_deg = float(np.degrees(angle_between(rays.reflected, design.beam_frame[2]).max()))
    return Trace(None, miss_deg, path_error_mm=_path_error_mm(design, rays))


def _path_error_mm(design: Design, rays: Rays) -> float | None:
    """How far a dual's paths, from the feed to the aperture's plane, are from the one that its spec gives."""
    if not isinstance(design.geometry, DualGeometry):
        return None
    first, main = (hit.position_m for hit in rays.hits)
    return 1e3 * float(
        np.abs(length(first) + length(main - first) - main @ design.beam_frame[2] - design.geometry.path_m).max()
    )


def _trace_aperture(design: Design, illumination: Illumination, mirrors: Sequence[Mirror]) -> Trace:
    to_plane = design.beam_frame[0] + 1j * design.beam_frame[1]
    log_level = np.log(4 * np.pi * Light(design.feed, mirrors[0]).captured_fraction) - illumination.log_integral
    worst = path_mm = 0.0
    for tubes in _tubes(mirrors):
        xy, along_rho, along_phi = tubes.across([rays.position_m @ to_plane for rays in tubes.edges])
        wanted = log_level + illumination.log_shape(xy)[0]
        worst = max(worst, tubes.worst_error_db(design, (along_rho.conj() * along_phi).imag, wanted))
        path_mm = max(path_mm, _path_error_mm(design, tubes.edges[0]) or 0)
    rim = follow(mirrors, np.ones(1), full_turn(4 * mirrors[0].grid.K))
    s, gradient = illumination.gauge(rim.position_m @ to_plane)
    rim_mm = 1e3 * float((np.abs(s - 1) / np.abs(gradient)).max())
    return Trace(worst, None, path_error_mm=max(path_mm, _path_error_mm(design, rim) or 0), rim_error_mm=rim_mm)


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
    miss = np.abs(contour.beyond(chart_of(rim @ design.beam_frame.T)))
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
