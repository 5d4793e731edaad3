"""Reflected rays traced onward, to find those that the dish reflects twice."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, full_turn, length, unit
from reflector_cli.solvers.rays.rays import follow, onward, trim_subreflector

ALLOWED_TWICE_PERCENT = 0.1  # −30 dB, which is about the level of the sidelobes
# Gauss points crowd toward the rim, where such rays first appear.
_RINGS, _RADIALS = 40, 120
# Where a ray is tested, as fractions of its way to the edge of the dish.
_STOPS = np.array([0.01, 0.05, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 1])


def reflected_twice_percent(feed: Feed, mirrors: Sequence[Mirror]) -> float:
    """The percentage of the power from the main reflector that meets it again."""
    mirrors = trim_subreflector(mirrors)
    few = follow(mirrors, np.linspace(0, 1, 7), full_turn(48))
    if not _suspects(few.hits[-1], few.reflected, 0.3).any():
        return 0.0
    rays = onward(mirrors[0].quadrature(_RINGS, _RADIALS)[0], mirrors[1:])
    # A ray that passes the rim has met only the surface's continuation.
    has_landed = np.abs(mirrors[-1].locate(rays.position_m)) <= 1
    if not (struck := strike_again(mirrors[-1], rays.hits[-1], rays.reflected) & has_landed).any():
        return 0.0
    power = feed.power(rays.launched) * mirrors[0].solid_angles(_RINGS, _RADIALS)[1]
    return float(100 * power[struck].sum() / power.sum())


def strike_again(mirror: Mirror, points: MirrorPoints, rays: Array) -> Array:
    """Whether each ray (n, m, 3) meets the mirror again, after it leaves one of these `points`."""
    if (struck := _suspects(mirror.quadrature(_RINGS, _RADIALS)[0], rays, 0.02)).any():
        struck[struck.copy()] = _strikes(mirror, points.position_m[struck], rays[struck])
    return struck


def _suspects(points: MirrorPoints, rays: Array, margin: float) -> Array:
    """A chord is parallel to the surface somewhere along it, so a ray that is steeper than every slope escapes.

    `margin`, in radians, covers what lies between the rays.
    """
    normals = points.normal.reshape(-1, 3)
    facing = unit(normals.mean(axis=0))
    return rays @ facing < np.sin(min(np.arccos((normals @ facing).min().clip(-1, 1)) + margin, np.pi / 2))


def _strikes(mirror: Mirror, starts: Array, rays: Array) -> Array:
    """Whether each ray (n, 3) gets behind the mirror before it passes the rim."""
    size = 4 * length(mirror.rim_m(36)).max()
    near, far = np.zeros(len(rays)), np.full(len(rays), size)
    for _ in range(16):
        middle = (near + far) / 2
        inside = np.abs(mirror.locate(starts + middle[:, None] * rays)) <= 1
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    return np.any(mirror.height_m(starts + np.outer(_STOPS, near)[..., None] * rays) < -1e-10 * size, axis=0)


def reflects_twice(feed: Feed, mirrors: Sequence[Mirror]) -> bool:
    return reflected_twice_percent(feed, mirrors) > ALLOWED_TWICE_PERCENT


def reflected_twice_failures(percent: float) -> list[Finding]:
    is_allowed = percent <= ALLOWED_TWICE_PERCENT
    return [] if is_allowed else [Finding("reflected_twice", percent=percent, allowed_percent=ALLOWED_TWICE_PERCENT)]
