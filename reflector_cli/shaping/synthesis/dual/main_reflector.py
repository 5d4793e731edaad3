"""The main reflector that gives a shaped subreflector's rays equal path lengths: "A shaped dual" in docs/method.md."""

import numpy as np
import scipy

from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, full_turn, length, unit
from reflector_cli.numerics.grid import Grid

# These are in units of the radius of the subreflector's disc.
_STEP = 1e-6  # of the finite differences
_MAX_CHANGE = 0.05  # in one Newton step, so that it does not overshoot where the mapping changes quickly
_MAX_RHO = 1.02  # the surface is reliable only a little beyond its rim
_TOLERANCE = 1e-4  # this is enough, because the error in the height is of second order


def main_heights(geometry: DualGeometry, subreflector: Mirror, grid: Grid) -> Array:
    """z (J + 1, K) at the aperture's nodes.

    Newton's method finds the ray that lands on each. The path is stationary there, so the error is of second order.
    """
    frame, wanted = geometry.beam_frame, geometry.aperture.nodes(grid)

    def landing(points: MirrorPoints) -> Array:
        start, ray = points.position_m @ frame.T, points.reflect(unit(points.position_m)) @ frame.T
        reach = (geometry.path_m - length(start) + start[..., 2]) / (1 - ray[..., 2])
        return (start + reach[..., None] * ray) @ [1, 1j, 0]

    def at(disc: Array) -> MirrorPoints:
        return subreflector.at(np.abs(disc), np.angle(disc))

    # Near the rim a wide zone of the subreflector lands in a thin one, so the initial guess is the nearest ray.
    rho, phi = np.linspace(0, 1, 2 * grid.J + 1), full_turn(grid.K)
    landed, nodes = (geometry.aperture.disc(xy) for xy in (landing(subreflector.on(rho, phi)), wanted))
    tree = scipy.spatial.KDTree(_spread(landed))
    disc = np.outer(rho, np.exp(1j * phi)).ravel()[tree.query(_spread(nodes))[1]].reshape(wanted.shape)
    for _ in range(12):
        here = landing(at(disc))
        by_x, by_y = ((landing(at(disc + step)) - here) / _STEP for step in (_STEP, 1j * _STEP))
        miss = wanted - here
        change = ((miss.conj() * by_y).imag + 1j * (by_x.conj() * miss).imag) / (by_x.conj() * by_y).imag
        disc = disc + change / np.maximum(np.abs(change) / _MAX_CHANGE, 1)
        disc /= np.maximum(np.abs(disc) / _MAX_RHO, 1)
        if np.abs(change).max() < _TOLERANCE:
            break

    start = at(disc).position_m @ frame.T
    rest = geometry.path_m - length(start) + start[..., 2]
    return start[..., 2] + (np.abs(wanted - start @ [1, 1j, 0]) ** 2 - rest**2) / (2 * rest)


def _spread(disc: Array) -> Array:
    """Points (n, 3) for the nearest-ray search. The third coordinate magnifies radial distances near the rim."""
    disc = disc.ravel()
    return np.column_stack([disc.real, disc.imag, 0.3 * np.log(1.002 - np.minimum(np.abs(disc), 1))])
