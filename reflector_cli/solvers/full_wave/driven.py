"""A horn's wall that is driven through its port, alone or with other bodies on its axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.hardware.feeds.wall import HIGHEST_KA, Wall
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.solvers.full_wave.mesh import Mesh, Sheet, cornered, with_joint
from reflector_cli.solvers.full_wave.moments import absorbed, solved
from reflector_cli.solvers.full_wave.patterns import Samples, sampled
from reflector_cli.solvers.full_wave.port import Port

HORN = -1  # its number among the bodies
_DENSITY, _FINEST = 15, 0.1  # segments in a wavelength, and the share of their length that is left at a corner
_STRAIGHT = 1e-3  # in radians: a row that is nearer than this to the line between others needs no node
# Copper's surface resistance over 377 Ω, per root of the wavenumber in rad/m. It gives a resonance its true width.
_COPPER = 4.8e-6
_SHOWN = 400  # currents


class Driven(NamedTuple):
    """For a forward wave of unit power, polarised along x. `samples` has each body's field, with the horn's first.

    `reflection` is Γ at the throat. The horn's wall beyond that absorbs the power `of_wall`, and the other bodies
    `of_others`. `currents` are some of that wall's, less the phase of a wave along the axis.
    """

    samples: list[Samples]
    reflection: complex
    of_wall: float
    of_others: float
    currents: Array


def wall_nodes(wall: Wall, fineness: float = 1.0) -> Array:
    """In metres. One mesh serves all the frequencies that its guide can carry, so its figures are smooth."""
    import shapely

    wavenumber, outline = HIGHEST_KA / wall.radius_m, wall.outline
    # A joint must stay a node.
    cut = int((outline == outline[-1]).argmax())
    parts = [part for part in (outline[: cut + 1], outline[cut:]) if len(part) > 1]
    lines = (shapely.LineString(xy_pairs(part)).simplify(_STRAIGHT / wavenumber / fineness) for part in parts)
    corners = np.concatenate([outline[:1], *(shapely.get_coordinates(line)[1:] @ [1, 1j] for line in lines)])
    return cornered(wavenumber * corners, fineness * _DENSITY, _FINEST) / wavenumber


def driven(
    wall: Wall,
    nodes_m: Array,
    wavenumber: float,
    others: Sequence[Sheet] = (),
    origin_m: float = 0.0,
    way: float = 1.0,
) -> Driven:
    """The wall has z = 0 at `origin_m` on the axis of the `others`, and points along it if `way` is 1, not −1."""
    back, throat, end = wavenumber * (origin_m + way * np.array([wall.back_m, wall.throat_m, wall.guide_end_m]))
    port = Port(wavenumber * wall.radius_m, back, throat, end)
    ahead_m = (nodes_m[1:] + nodes_m[:-1]).imag / 2 - wall.throat_m
    is_horn = np.logical_or.accumulate(ahead_m > 0)
    nodes = wavenumber * (nodes_m.real + 1j * (origin_m + way * nodes_m.imag))
    mesh = Mesh([*with_joint(Sheet(nodes, HORN, _COPPER * np.sqrt(wavenumber) * is_horn)), *others])
    # BLAS's idle threads would spin on the cores that our own need.
    with threadpool_limits(1, "blas"):
        unknowns = solved(mesh, *port.incident(mesh))
        forward, returning = port.waves(mesh, unknowns)
        bodies = [sampled(mesh, unknowns, HORN, port)]
        bodies += [sampled(mesh, unknowns, body) for body in dict.fromkeys(one.body for one in others)]
    taken, is_wall = absorbed(mesh, unknowns / forward), mesh.owners[::2] == HORN
    shown = np.flatnonzero(is_horn | (ahead_m > -wall.radius_m))
    shown = shown[:: 1 + len(shown) // _SHOWN]
    return Driven(
        [Samples(one.values / forward, one.z) for one in bodies],
        returning / forward,
        float(taken[is_wall].sum()),
        float(taken[~is_wall].sum()),
        unknowns[2 * shown + 1, 0] / forward * np.exp(1j * wavenumber * ahead_m[shown]),
    )
