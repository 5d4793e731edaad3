"""The dish as a piece of metal: its size, its curvature, and whether the feed blocks its rays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.hardware.mirrors.mirror import Mirror, rim_plane
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit, winding_number
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.numerics.grid import Grid
from reflector_cli.solvers.rays.rays import follow, trim_subreflector


@dataclass(frozen=True)
class Dish:
    """The main reflector. `width_x_m` and `width_y_m` are along x″ and y″; `depth_m` is from the rim's best plane.

    `feed_clearance_m` is how near a reflected ray comes to the feed's phase centre.
    """

    diameter_m: float
    width_x_m: float
    width_y_m: float
    depth_m: float
    r0_m: float
    min_curvature_radius_m: float
    feed_blocked: bool
    feed_clearance_m: float


def measure_dish(antenna: Antenna) -> Dish:
    mirrors, beam_frame = antenna.mirrors, antenna.beam_frame
    rim, rho, phi = mirrors[-1].rim_m(720), np.linspace(0, 1, 33), full_turn(144)
    rays, blocked = follow(trim_subreflector(mirrors), rho, phi), blocks_feed(mirrors)
    nearest = rays.position_m + np.maximum(-dot(rays.position_m, rays.reflected), 0)[..., None] * rays.reflected
    middle, axes = rim_plane(mirrors[-1])
    return Dish(
        diameter_m=mirrors[-1].diameter_m(beam_frame),
        width_x_m=float(np.ptp(rim @ beam_frame[0])),
        width_y_m=float(np.ptp(rim @ beam_frame[1])),
        depth_m=float(np.abs((mirrors[-1].on(rho, phi).position_m - middle) @ axes[2]).max()),
        r0_m=float(length(rays.hits[0].position_m[0, 0])),
        min_curvature_radius_m=min_curvature_radius_m(mirrors),
        feed_blocked=blocked,
        feed_clearance_m=0.0 if blocked else float(length(nearest).min()),
    )


def blocks_feed(mirrors: Sequence[Mirror]) -> bool:
    """Finds a ray that returns to the feed: round it, the other rays' deviation from the feed makes a full turn."""
    rays = follow(trim_subreflector(mirrors), np.linspace(0, 1, 17)[1:], full_turn(144))
    home, across = -unit(rays.position_m), [1, 1j, 0] @ frame_toward(unit(rays.position_m.mean(axis=(0, 1))))
    slant = (rays.reflected - dot(rays.reflected, home)[..., None] * home) @ across
    # A feed behind the main reflector is in the line of a ray, but not in its way.
    return bool(np.abs(winding_number(slant)).max() > 0.5 and dot(rays.reflected, home).max() > 0)


def min_curvature_radius_m(mirrors: Sequence[Mirror]) -> float:
    return 1 / max(*(abs(curvature) for mirror in mirrors for curvature in curvature_range(mirror)), 1e-12)


def curvature_range(mirror: Mirror) -> tuple[float, float]:
    """The minimum and maximum principal curvature, 1/m, at and between nodes; positive is concave toward the feed."""
    both = [_principal_curvatures(mirror, rho.clip(mirror.smooth_from), phi) for rho, phi in batches(mirror.grid, 0)]
    return float(min(low.min() for low, _ in both)), float(max(high.max() for _, high in both))


def _principal_curvatures(mirror: Mirror, rho: Array, phi: Array) -> tuple[Array, Array]:
    """Eigenvalues (n, m) of the shape operator."""
    (x_u, n_u), (x_v, n_v) = mirror.differences(rho, phi)
    E, F, G = dot(x_u, x_u), dot(x_u, x_v), dot(x_v, x_v)
    e, f, g = -dot(n_u, x_u), -(dot(n_u, x_v) + dot(n_v, x_u)) / 2, -dot(n_v, x_v)
    mean, gaussian = (e * G - 2 * f * F + g * E) / (2 * (E * G - F * F)), (e * g - f * f) / (E * G - F * F)
    spread = np.sqrt(np.maximum(mean * mean - gaussian, 0))
    return mean - spread, mean + spread


def departure_from_quadric_m(mirror: Mirror, focus_m: Array) -> tuple[Array, Array]:
    """Positions (n, m, 3), and their distances (n, m) along the normal from the best-fitting quadric with this focus.

    The fit of 1/r = s₀ + s·û is least squares in that distance, weighted by area. Positive is toward the front.
    """
    points = mirror.on(np.linspace(mirror.hole, 1, 61), np.linspace(0, 2 * np.pi, 241))
    r, incident = length(points.position_m - focus_m), unit(points.position_m - focus_m)
    slant = -dot(points.normal, incident)
    lever = r**2 * slant  # from a change of 1/r to a distance along the normal
    weights = (lever * np.sqrt(points.area))[:, :-1]
    terms = np.concatenate([np.ones_like(slant)[..., None], incident], axis=-1)
    system = (terms[:, :-1] * weights[..., None]).reshape(-1, 4)
    fit = np.linalg.lstsq(system, (weights / r[:, :-1]).ravel(), rcond=None)[0]
    return points.position_m, (1 / (terms @ fit) - r) * slant


def batches(grid: Grid, short_of_rim: float) -> Iterator[tuple[Array, Array]]:
    """ρ and φ of the nodes and the points midway between them, in batches of rings. The last ring is moved inward."""
    rho = grid.radius(np.r_[0.25, np.arange(1, 2 * grid.J) / 2, grid.J - short_of_rim])
    phi = full_turn(2 * grid.K)
    for rings in np.array_split(rho, max(1, len(rho) * len(phi) // 6000)):
        yield rings, phi
