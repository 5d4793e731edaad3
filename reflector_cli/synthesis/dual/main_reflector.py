"""The main reflector that gives a shaped subreflector's rays one path length. It needs no second solve."""

import numpy as np
from scipy.spatial import KDTree

from reflector_cli.antenna.arrays import Array, full_turn, length, unit
from reflector_cli.antenna.geometry.dual import DualGeometry
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.mirrors.mirror import Mirror, MirrorPoints

_STEP, _FURTHEST = 1e-6, 1.02


def main_heights(geometry: DualGeometry, subreflector: Mirror, grid: Grid) -> Array:
    """z (J + 1, K) at the aperture's nodes.

    Newton's method finds the ray that lands on each. The path is stationary there, so what it leaves counts squared.
    """
    frame, wanted = geometry.beam_frame, geometry.aperture.nodes(grid)

    def landing(points: MirrorPoints) -> Array:
        start, ray = points.position_m @ frame.T, points.reflect(unit(points.position_m)) @ frame.T
        reach = (geometry.path_m - length(start) + start[..., 2]) / (1 - ray[..., 2])
        return (start + reach[..., None] * ray) @ [1, 1j, 0]

    def at(disc: Array) -> MirrorPoints:
        return subreflector.at(np.abs(disc), np.angle(disc))

    # Near the rim a wide zone of the subreflector lands in a thin one, so the start is sought ring by ring.
    rho, phi = np.linspace(0, 1, 2 * grid.J + 1), full_turn(grid.K)
    landed, nodes = (geometry.aperture.disc(xy) for xy in (landing(subreflector.on(rho, phi)), wanted))
    tree = KDTree(_spread(landed))
    disc = np.outer(rho, np.exp(1j * phi)).ravel()[tree.query(_spread(nodes))[1]].reshape(wanted.shape)
    for _ in range(12):
        here = landing(at(disc))
        by_x, by_y = ((landing(at(disc + step)) - here) / _STEP for step in (_STEP, 1j * _STEP))
        miss = wanted - here
        change = ((miss.conj() * by_y).imag + 1j * (by_x.conj() * miss).imag) / (by_x.conj() * by_y).imag
        disc = disc + change / np.maximum(np.abs(change) / 0.05, 1)
        disc /= np.maximum(np.abs(disc) / _FURTHEST, 1)
        if np.abs(change).max() < 1e-4:
            break

    start = at(disc).position_m @ frame.T
    rest = geometry.path_m - length(start) + start[..., 2]
    return start[..., 2] + (np.abs(wanted - start @ [1, 1j, 0]) ** 2 - rest**2) / (2 * rest)


def _spread(disc: Array) -> Array:
    """Points (n, 3) whose distances count a step toward the rim ever more."""
    disc = disc.ravel()
    return np.column_stack([disc.real, disc.imag, 0.3 * np.log(1.002 - np.minimum(np.abs(disc), 1))])
