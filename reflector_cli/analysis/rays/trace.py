"""Ray tubes traced off the interpolated surface by Snell's law, and compared with what the design asks for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, angle_between, dot, full_turn, unit
from reflector_cli.antenna.coverage.densities import DB_PER_LOG
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import chart_of
from reflector_cli.antenna.mirrors.surface import Surface

# A tube's half-width in φ′, and in θ′ as a share of the cone: far below a cell, far above round-off.
_TUBE = 2e-5
# What a ray tube that is folded or closed counts as.
FOLDED_DB = 99.0


@dataclass(frozen=True)
class Trace:
    """The worst errors found. A pencil beam has no density, and its `rim_error_deg` is any ray's miss of the axis."""

    density_error_db: float | None
    rim_error_deg: float
    wrong_kind_of_rays: bool


def trace(design: Design, surface: Surface) -> Trace:
    grid = surface.grid
    if design.density is None:
        rays = surface.on(np.linspace(0, grid.half_angle, 2 * grid.J + 1), full_turn(2 * grid.K)).reflected
        return Trace(None, float(np.degrees(angle_between(rays, design.beam_frame[2]).max())), False)

    worst, wrong_kind = 0.0, False
    for theta, phi in _samples(surface):
        error_db, crossing = density_error_db(design, surface, theta, phi)
        worst = max(worst, float(np.abs(error_db).max()))
        wrong_kind |= bool(np.mean(crossing != (design.spec.reflector.rays == "crossing")) > 0.5)

    rim = surface.on(np.array([grid.half_angle]), full_turn(4 * grid.K)).reflected
    chart = chart_of(rim @ design.beam_frame.T)
    s, gradient = design.density.contour.gauge(chart)
    miss = np.abs(s - 1) / np.maximum(np.abs(gradient), 1e-300) * 2 / (1 + np.abs(chart) ** 2)
    return Trace(worst, float(np.degrees(min(miss.max(), np.pi))), wrong_kind)


def _samples(surface: Surface) -> Iterator[tuple[Array, Array]]:
    """The nodes and the points midway between them, in batches of rings. The rim itself is judged by its rays."""
    grid = surface.grid
    theta = np.r_[0.25, np.arange(1, 2 * grid.J) / 2, grid.J - 0.25] * (grid.half_angle / grid.J)
    phi = full_turn(2 * grid.K)
    for rings in np.array_split(theta, max(1, len(theta) * len(phi) // 16_000)):
        yield rings, phi


def density_error_db(design: Design, surface: Surface, theta: Array, phi: Array) -> tuple[Array, Array]:
    """Traced over wanted power density in dB, and whether the rays converge; each (n, m) for θ′ (n,) and φ′ (m,).

    A tube keeps its power, so its density is the feed's times the ratio of its solid angles before and after.
    """
    assert design.density is not None
    step = _TUBE * surface.grid.half_angle
    outer, inner = surface.on(theta + step, phi), surface.on(theta - step, phi)
    ahead, behind = surface.on(theta, phi + _TUBE), surface.on(theta, phi - _TUBE)
    outer_ray, inner_ray = outer.reflected, inner.reflected
    ray, along_theta = unit(outer_ray + inner_ray), outer_ray - inner_ray
    solid_angle_in = 4 * step * _TUBE * np.sin(theta)[:, None]
    # Signed: a mirror reverses the tube's sense, whether its rays cross or diverge, unless the beam folds over.
    solid_angle_out = -dot(np.cross(along_theta, ahead.reflected - behind.reflected), ray)

    wanted = design.log_level + design.density.log_shape(chart_of(ray @ design.beam_frame.T))[0]
    power = design.feed.power(unit(outer.incident + inner.incident)) * solid_angle_in
    error_db = DB_PER_LOG * (np.log(power / np.maximum(solid_angle_out, 1e-300)) - wanted)
    return np.clip(error_db, -FOLDED_DB, FOLDED_DB), dot(along_theta, outer.position_m - inner.position_m) < 0
