"""A result from finished mirrors: L, the quadrics and the rays at the nodes of the first mirror."""

from dataclasses import replace

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, length, unit
from reflector_cli.numerics.frames import spherical_angles
from reflector_cli.numerics.grid import Grid, log_r_offset

# Of s₀·r. It is unbounded at grazing incidence, as on the edge of a deep dent, where the quadric would lose precision.
_MAX_BEND = 1e5


def result_of(design: Design, first: Mirror, heights: Heights | None, history: tuple[Iteration, ...]) -> Result:
    grid = first.grid
    points = first.on(grid.rho, grid.phi)
    position, normal = points.position_m, points.normal
    position[0] = position[0].mean(axis=0)
    r, incident = length(position), unit(position)
    # The centre's one ray is the mean of those along the radials, as `check` takes it. A tip counts as flat.
    normal[0] = -incident[0] if first.has_tip else unit(unit(points.reflect(incident)[0].mean(axis=0)) - incident[0])

    # The quadric 1/r = s₀ + s·û has the gradient s₀·û + s, along the normal; s₀ sets how it bends.
    gradient = normal / dot(normal, position)[..., None]
    s0 = (length(gradient) * r * _mean_bend(first, incident)).clip(-_MAX_BEND / r, _MAX_BEND / r)
    s0 = np.where(s0 == 0, 1e-17 / r, s0)[..., None]  # a flat mirror has infinite a
    quadrics = np.concatenate([-1 / s0, incident - gradient / s0], axis=-1)
    rays = incident, incident - 2 * dot(incident, normal)[..., None] * normal
    return replace(result_at_nodes(design, grid, r, rays, quadrics, history), heights=heights)


def result_at_nodes(
    design: Design, grid: Grid, r_m: Array, rays: tuple[Array, Array], quadrics: Array, history: tuple[Iteration, ...]
) -> Result:
    """`rays` are the incident unit vectors (J + 1, K, 3) at the nodes, and the reflected vectors."""
    (theta, phi), (alpha, beta) = (np.degrees(spherical_angles(one)) for one in rays)
    spec, L = design.spec.with_values("grid", J=grid.J, K=grid.K), np.log(r_m) - log_r_offset(rays[0])
    return Result(design, spec, theta, phi, L, r_m, quadrics, alpha, beta, history)


def _mean_bend(mirror: Mirror, incident: Array) -> Array:
    """Half the trace of the second fundamental form, per length² across the incident ray: 1/m at each node."""
    rho = np.maximum(mirror.grid.rho, 1e-3)
    (x_u, n_u), (x_v, n_v) = mirror.differences(rho, mirror.grid.phi)
    u, v = (tangent - dot(tangent, incident)[..., None] * incident for tangent in (x_u, x_v))
    E, F, G = dot(u, u), dot(u, v), dot(v, v)
    bend = (F * (dot(n_u, x_v) + dot(n_v, x_u)) - G * dot(n_u, x_u) - E * dot(n_v, x_v)) / (2 * (E * G - F * F))
    bend[0] = bend[0].mean()
    return bend
