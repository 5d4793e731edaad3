"""Reflected rays traced onward, to find those that strike the dish a second time."""

import numpy as np

from reflector_cli.antenna.arrays import Array, full_turn, gauss_nodes, length, unit
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.frames import spherical_angles
from reflector_cli.antenna.mirrors.surface import Surface

ALLOWED_TWICE_PERCENT = 0.1
# Gauss points crowd toward the rim, where such rays first appear.
_RINGS, _RADIALS = 40, 120
# Where a ray is tested, as shares of its way to the edge of the dish.
_STOPS = np.array([0.01, 0.05, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 1])


def reflected_twice_percent(feed: Feed, surface: Surface) -> float:
    """The share of the reflected power that meets the dish again."""
    theta, weights = gauss_nodes(_RINGS, surface.grid.half_angle)
    points = surface.on(theta, full_turn(_RADIALS))
    rays, normals = points.reflected, points.normal.reshape(-1, 3)
    # A chord is parallel to the surface somewhere along it, so a ray that is steeper than every slope gets away.
    facing = unit(normals.mean(axis=0))
    suspect = rays @ facing < np.sin(min(np.arccos((normals @ facing).min().clip(-1, 1)) + 0.02, np.pi / 2))
    if not suspect.any():
        return 0.0
    power = feed.power(points.incident) * (weights * np.sin(theta))[:, None]
    struck = _strike(surface, points.position_m[suspect], rays[suspect])
    return float(100 * power[suspect][struck].sum() / power.sum())


def _strike(surface: Surface, starts: Array, rays: Array) -> Array:
    """Whether each ray (n, 3) gets behind the surface before it leaves the feed's cone."""
    frame, half_angle = surface.grid.frame, surface.grid.half_angle
    near, far = np.zeros(len(rays)), np.full(len(rays), 4 * length(starts).max())
    for _ in range(16):
        middle = (near + far) / 2
        inside = spherical_angles((starts + middle[:, None] * rays) @ frame.T)[0] <= half_angle
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    stops = starts + np.outer(_STOPS, near)[..., None] * rays
    theta, phi = spherical_angles(stops @ frame.T)
    return np.any(length(stops) > (1 + 1e-9) * surface.at(np.minimum(theta, half_angle), phi).r_m, axis=0)


def strikes_itself(feed: Feed, surface: Surface) -> bool:
    return reflected_twice_percent(feed, surface) > ALLOWED_TWICE_PERCENT


def reflected_twice_failures(percent: float) -> list[str]:
    if percent <= ALLOWED_TWICE_PERCENT:
        return []
    return [f"{percent:.3g}% of the reflected power strikes the dish again, past {ALLOWED_TWICE_PERCENT:g}%"]
