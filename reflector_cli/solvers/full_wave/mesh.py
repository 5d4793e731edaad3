"""Profiles of revolution as straight segments. Points are complex, radius + i·z, in radians: k times metres."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from reflector_cli.numerics.arrays import Array, gauss_nodes

SEGMENTS_PER_WAVELENGTH = 15

# The current is singular at an edge or a tip, so the last segment there is halved this many times.
_HALVINGS, _MIN_SEGMENTS = 3, 6

# Each segment has two Gauss points, at these fractions of its length.
GAUSS = gauss_nodes(2, 1.0)[0]


def segmented(profile: Callable[[Array], Array], density: float = SEGMENTS_PER_WAVELENGTH) -> Array:
    """The ends (n,) of the segments of a curve, which is given as a function from 0 to 1."""
    parameter = np.linspace(0, 1, 401)
    distance = np.r_[0, np.abs(np.diff(profile(parameter))).cumsum()]
    count, near_end = (
        max(round(distance[-1] * density / (2 * np.pi)), _MIN_SEGMENTS),
        0.5 ** np.arange(1, _HALVINGS + 1),
    )
    steps = np.sort(np.r_[np.arange(count + 1), near_end, count - near_end])
    return profile(np.interp(steps / count * distance[-1], distance, parameter))


class Mesh:
    """The current is ηJ = a·cos φ·t̂ + b·sin φ·φ̂, with t̂ along the profile. ρ·a is in triangles, and b in pulses.

    `starts` and `spans` are (segments,). `points`, their `weights` and `tangents`, and the body that each belongs to,
    `owners`, are (2·segments,). Three sparse matrices give ρ·a, ρ·b and ρ·div ηJ/cos φ = (ρa)′ + b there, from the
    unknowns. No triangle is centred on an end of a profile, where ρ·a is 0.
    """

    def __init__(self, profiles: Sequence[Array]) -> None:
        self.starts = np.concatenate([nodes[:-1] for nodes in profiles])
        self.spans = np.concatenate([np.diff(nodes) for nodes in profiles])
        count, lengths = len(self.starts), np.abs(self.spans)
        owners = np.repeat(np.arange(len(profiles)), [len(nodes) - 1 for nodes in profiles])
        self.points = (self.starts[:, None] + self.spans[:, None] * GAUSS).ravel()
        self.weights, self.tangents, self.owners = (
            np.repeat(x, 2) for x in (lengths / 2, self.spans / lengths, owners)
        )
        # Each triangle rises over one segment and falls over the next.
        rising = np.flatnonzero(owners[:-1] == owners[1:])
        self.unknowns = len(rising) + count
        rows, columns = (2 * rising[:, None] + np.arange(4)).ravel(), np.repeat(np.arange(len(rising)), 4)
        shape, every = (2 * count, self.unknowns), np.arange(2 * count)
        pulses = csr_array((np.ones(2 * count), (every, len(rising) + every // 2)), shape)
        slopes = np.tile([1, 1, -1, -1], len(rising)) / lengths[rows // 2]
        self.along = csr_array((np.tile([*GAUSS, *(1 - GAUSS)], len(rising)), (rows, columns)), shape)
        self.around = csr_array(pulses * self.points.real[:, None])
        self.charge = csr_array((slopes, (rows, columns)), shape) + pulses
