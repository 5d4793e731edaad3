"""The confocal quadric that Newton's method starts from."""

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.numerics.frames import direction_of_chart
from reflector_cli.numerics.grid import ConeGrid, Grid
from reflector_cli.requirements.coverage.contours import Contour
from reflector_cli.shaping.synthesis.stencil import chart_nodes


def starting_quadric(design: Design, spread: float = 1.0) -> Array:
    """(s₀, s) of 1/r = s₀ + s·û in the cone's frame, with r = 1 on its axis; (4,).

    Equation (12) in vectors: two opposite rim rays go to the two ends of a circle with the contour's centre and area.
    Unlike a, b, c and d, it stays finite for a flat mirror. A pencil beam, or `spread` 0, gives a paraboloid.
    """
    cone = design.geometry.grid(4, 8)
    assert isinstance(cone, ConeGrid)
    centre, radius = 0j, 0.0
    if isinstance(design.beam.shape, Contour):
        centre, radius = design.beam.shape.centre, spread * design.beam.shape.mean_radius()
    outward = np.exp(1j * np.angle(centre))
    ends = direction_of_chart(centre + np.array([radius, -radius]) * outward) @ design.beam_frame @ cone.frame.T
    beam, half_width = unit(ends.sum(axis=0)), np.arcsin(length(ends[0] - ends[1]) / 2)

    # Work in the plane of the two axes, as (sideways, along the cone's axis).
    heading = np.arctan2(beam[1], beam[0])
    signs = np.array([1, -1])
    sense = 1 if design.spec.reflector.rays == "crossing" else -1
    incident = signs * cone.half_angle
    reflected = np.arctan2(np.hypot(*beam[:2]), beam[2]) + sense * signs * half_width
    # Snell's law: the normal s₀·û + s is at right angles to the bisector of the two rays.
    bisector = (incident + reflected) / 2
    snell = np.column_stack([np.cos(incident - bisector), np.sin(bisector), np.cos(bisector)])
    s0, sideways, axial = np.linalg.solve(np.vstack([snell, [1, 0, 1]]), [0, 0, 1])
    return np.array([s0, sideways * np.cos(heading), sideways * np.sin(heading), axial])


def quadric_derivatives(quadric: Array, grid: Grid) -> Array:
    """The six derivatives (6, nodes) of w = (1 + ρ²)/r = A·ρ² + Bx + Cy + D, exactly."""
    s0, sx, sy, sz = quadric
    rho, turn = chart_nodes(grid)
    A, D, slope = s0 - sz, s0 + sz, 2 * (sx + 1j * sy) / turn
    bend = np.full(len(rho), 2 * A)
    return np.stack([A * rho**2 + slope.real * rho + D, 2 * A * rho + slope.real, slope.imag, bend, bend, 0 * rho])
