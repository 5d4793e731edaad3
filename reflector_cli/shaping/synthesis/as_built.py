"""A result with a measured error added to one of its mirrors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reflector_cli.design.result import Result
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.shaping.synthesis.nodes import result_of

# Rings and radials that can represent the finest smooth error that `compare` fits, and the edge of a panel.
_MIN_SIZE, _MIN_SHARP_SIZE = np.array([48, 144]), np.array([96, 432])


def displaced(result: Result, index: int, error_m: Callable[[Array], Array], is_sharp: bool = False) -> Result:
    """`error_m` gives the error along the normal at positions (..., 3) of the mirror `result.mirrors[index]`."""
    mirror, design = result.antenna.mirrors[index].untrimmed, result.design
    size = np.array([mirror.grid.J, mirror.grid.K])
    J, K = (size * -(-(_MIN_SHARP_SIZE if is_sharp else _MIN_SIZE) // size)).tolist()
    grid = replace(mirror.grid, J=J, K=K)
    points = mirror.on(grid.rho, grid.phi)
    line = mirror.line(points.position_m)
    position = points.position_m + (error_m(points.position_m) / dot(line, points.normal))[..., None] * line
    position[0] = position[0].mean(axis=0)

    def mirror_through(position: Array) -> Mirror:
        if isinstance(grid, ConeGrid):
            return ConeMirror.of_distances(grid, length(position))
        assert isinstance(design.geometry, ApertureGeometry)
        return design.geometry.aperture.mirror(grid, position @ design.beam_frame[2])

    if not mirror.has_tip:
        position = _with_one_central_normal(position, line, mirror_through)
    heights = result.heights
    if isinstance(design.geometry, ApertureGeometry) and not isinstance(grid, ConeGrid):
        heights = design.geometry.heights(grid, position @ design.beam_frame[2])
    if index:
        return replace(result, heights=heights, refinement=None, search=None)
    return result_of(design, mirror_through(position), heights, result.history)


def _with_one_central_normal(position: Array, line: Array, mirror_through: Callable[[Array], Mirror]) -> Array:
    """The nodes (J + 1, K, 3), with the first ring moved along `line` so that the centre is smooth.

    The spline along each diameter is free, so a rough error gives the centre a slightly different normal on each.
    """
    phi = full_turn(position.shape[1])

    def slope_errors(nodes: Array) -> Array:
        mirror = mirror_through(nodes).untrimmed
        normal = mirror.on(np.zeros(1), phi).normal[0]
        return dot(normal - normal.mean(axis=0), unit(nodes[1] - nodes[0]))

    def lifted(nodes: Array, heights_m: Array) -> Array:
        return np.concatenate([nodes[:1], nodes[1:2] + heights_m[:, None] * line[1], nodes[2:]])

    # The slopes change in proportion to a lift of the ring, and by nearly the same amount on every radial.
    trial_m = 1e-4 * length(position[1] - position[0]).mean() * np.cos(3 * phi)
    gain = (slope_errors(lifted(position, trial_m)) - slope_errors(position)) @ trial_m / (trial_m @ trial_m)
    for _ in range(5):
        position = lifted(position, -slope_errors(position) / gain)
    return position
