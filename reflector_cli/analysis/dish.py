"""The dish as a piece of metal: its size, its curvature, and whether the feed is in its way."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, dot, full_turn, length
from reflector_cli.antenna.mirrors.surface import Surface
from reflector_cli.antenna.result import Result

_STEP = 2e-5


@dataclass(frozen=True)
class Dish:
    """`width_x_m` and `width_y_m` are along x″ and y″; `depth_m` is from the plane that best fits the rim.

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


def measure_dish(result: Result) -> Dish:
    surface, beam_frame = result.surface, result.design.beam_frame
    rim = surface.rim_m(720)
    points = surface.on(np.linspace(0, surface.grid.half_angle, 33), full_turn(144))
    position, reflected = points.position_m, points.reflected
    rim_normal = np.linalg.svd(rim - rim.mean(axis=0), full_matrices=False)[2][2]

    blocked = blocks_feed(surface)
    nearest = position + np.maximum(-dot(position, reflected), 0)[..., None] * reflected
    return Dish(
        diameter_m=surface.diameter_m(beam_frame),
        width_x_m=float(np.ptp(rim @ beam_frame[0])),
        width_y_m=float(np.ptp(rim @ beam_frame[1])),
        depth_m=float(np.abs((position - rim.mean(axis=0)) @ rim_normal).max()),
        r0_m=float(points.r_m[0, 0]),
        min_curvature_radius_m=min_curvature_radius_m(surface),
        feed_blocked=blocked,
        feed_clearance_m=0.0 if blocked else float(length(nearest).min()),
    )


def blocks_feed(surface: Surface) -> bool:
    """A ray returns to the feed where it meets the dish square on. The normal's slant then winds round that point."""
    points, axes = surface.on(np.linspace(0, surface.grid.half_angle, 17)[1:], full_turn(144)), surface.grid.frame
    slant = points.normal - dot(points.normal, points.incident)[..., None] * points.incident
    slant = slant @ (axes[0] + 1j * axes[1])
    windings = np.angle(np.roll(slant, 1, axis=1) * slant.conj()).sum(axis=1) / (2 * np.pi)
    return bool(np.abs(windings).max() > 0.5)


def blockage_warnings(result: Result) -> tuple[str, ...]:
    if not blocks_feed(result.surface):
        return ()
    may_cross = result.spec.reflector.rays == "diverging" and not (result.search and result.search.failed_rays)
    other_rays = 'try reflector.rays = "crossing", or ' * may_cross
    return (f"the feed stands in the reflected rays and will shadow the beam; {other_rays}raise feed.theta_0_deg",)


def min_curvature_radius_m(surface: Surface) -> float:
    return 1 / max(*np.abs(curvature_range(surface)).tolist(), 1e-12)


def curvature_range(surface: Surface) -> tuple[float, float]:
    """The least and greatest principal curvature, 1/m, at and between nodes; positive is concave toward the feed."""
    grid = surface.grid
    theta = np.r_[0.25, np.arange(1, 2 * grid.J + 1) / 2] * (grid.half_angle / grid.J)
    phi = full_turn(2 * grid.K)
    batches = np.array_split(theta, max(1, len(theta) * len(phi) // 16_000))
    ranges = [
        (low.min(), high.max()) for low, high in (_principal_curvatures(surface, rings, phi) for rings in batches)
    ]
    return float(min(low for low, _ in ranges)), float(max(high for _, high in ranges))


def _principal_curvatures(surface: Surface, theta: Array, phi: Array) -> tuple[Array, Array]:
    """Eigenvalues (n, m) of the shape operator, from central differences of position and normal."""
    step = _STEP * surface.grid.half_angle
    pairs = [
        (surface.on(theta + step, phi), surface.on(theta - step, phi)),
        (surface.on(theta, phi + _STEP), surface.on(theta, phi - _STEP)),
    ]
    x_u, x_v = (a.position_m - b.position_m for a, b in pairs)
    n_u, n_v = (b.normal - a.normal for a, b in pairs)
    E, F, G = dot(x_u, x_u), dot(x_u, x_v), dot(x_v, x_v)
    e, f, g = dot(n_u, x_u), (dot(n_u, x_v) + dot(n_v, x_u)) / 2, dot(n_v, x_v)
    mean, gaussian = (e * G - 2 * f * F + g * E) / (2 * (E * G - F * F)), (e * g - f * f) / (E * G - F * F)
    spread = np.sqrt(np.maximum(mean * mean - gaussian, 0))
    return mean - spread, mean + spread


def departure_from_quadric_m(surface: Surface) -> tuple[Array, Array]:
    """Positions (n, m, 3), and their distances (n, m) along the normal from the best-fitting confocal quadric.

    The fit of 1/r = s₀ + s·û is least squares in that distance, weighted by area. Positive is toward the feed.
    """
    theta = np.linspace(0, surface.grid.half_angle, 61)
    points = surface.on(theta, np.linspace(0, 2 * np.pi, 241))
    slant = -dot(points.normal, points.incident)
    lever = points.r_m**2 * slant  # from a change of 1/r to a distance along the normal
    weights = (lever * points.r_m * np.sqrt(np.sin(theta)[:, None] / slant))[:, :-1]
    terms = np.concatenate([np.ones_like(slant)[..., None], points.incident], axis=-1)
    system = (terms[:, :-1] * weights[..., None]).reshape(-1, 4)
    fit = np.linalg.lstsq(system, (weights / points.r_m[:, :-1]).ravel(), rcond=None)[0]
    return points.position_m, (1 / (terms @ fit) - points.r_m) * slant
