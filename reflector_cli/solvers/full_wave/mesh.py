"""Profiles of revolution as straight segments. Points are complex, radius + i·z, in radians: k times metres."""

from collections.abc import Callable, Sequence

import numpy as np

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

    `starts` and `spans` are (segments,). `points`, their `tangents`, and the body that each belongs to, `owners`, are
    (2·segments,). Unknown 2i is the pulse on segment i, and 2i + 1 the triangle on its end. That one is idle at the end
    of a profile, where ρ·a is 0.

    `basis` (segments, 3, 2, 4) is for unknowns 2i − 1, 2i and 2i + 1 at the two points of segment i. It holds ρ·a·t̂ as
    its radial and axial parts, ρ·b, and ρ·div ηJ/cos φ = (ρa)′ + b; each times the point's weight in an integral.
    """

    def __init__(self, profiles: Sequence[Array]) -> None:
        self.starts = np.concatenate([nodes[:-1] for nodes in profiles])
        self.spans = np.concatenate([np.diff(nodes) for nodes in profiles])
        owners = np.repeat(np.arange(len(profiles)), [len(nodes) - 1 for nodes in profiles])
        points, lengths = self.starts[:, None] + self.spans[:, None] * GAUSS, np.abs(self.spans)
        self.points, self.owners = points.ravel(), owners.repeat(2)
        self.tangents, self.unknowns = (self.spans / lengths).repeat(2), 2 * len(lengths)
        # The functions are scaled so that each reacts with itself about equally, which helps the choice of pivots.
        radii = points.real.mean(axis=1)
        pulses = np.sqrt(radii / (1 + radii**2)) / 2
        triangles = np.sqrt(radii) / 2 * np.r_[owners[:-1] == owners[1:], False]
        self.basis = np.zeros((len(lengths), 3, 2, 4))
        self.basis[:, 1, :, 2], self.basis[:, 1, :, 3] = pulses[:, None] * points.real, pulses[:, None]
        for index, heights, shape, slope in ((0, np.roll(triangles, 1), 1 - GAUSS, -1), (2, triangles, GAUSS, 1)):
            along = np.outer(heights * self.spans, shape)
            self.basis[:, index, :, 0], self.basis[:, index, :, 1] = along.real, along.imag
            self.basis[:, index, :, 3] = slope * heights[:, None]
        self._unknowns_on: Array = 2 * np.arange(len(lengths))[:, None] + [-1, 0, 1]

    def currents(self, unknowns: Array) -> Array:
        """The first three quantities of `basis`, (3, points, c), from the unknowns (unknowns, c)."""
        found = np.einsum("sfpq,sfc->qspc", self.basis[..., :3], unknowns[self._unknowns_on])
        return found.reshape(3, len(self.points), -1)

    def tested(self, fields: Array) -> Array:
        """The transpose of `currents`."""
        parts = np.einsum("sfpq,qspc->sfc", self.basis[..., :3], fields.reshape(3, len(self.starts), 2, -1))
        found = np.zeros((self.unknowns, parts.shape[-1]), complex)
        np.add.at(found, self._unknowns_on, parts)
        return found
