"""Profiles of revolution as straight segments. Points are complex, radius + i·z, in radians: k times metres."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, gauss_nodes

SEGMENTS_PER_WAVELENGTH = 15

# The current is singular at an edge or a tip, so the last segment there is halved this many times.
_HALVINGS, _MIN_SEGMENTS = 3, 6
_GROWTH = 1.5  # of a segment's length, with its distance from a corner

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


def cornered(outline: Array, density: float, finest: float) -> Array:
    """The ends of the segments of a polygon (n,) that has air on its left. Each corner is one of them.

    Toward a free end, or a corner that points into the air, the segments shrink to this share of their full length.
    """
    longest, steps = 2 * np.pi / density, np.diff(outline)
    turns = np.r_[
        0, -np.angle(steps[1:] / steps[:-1]), np.pi * (outline[-1] not in [*outline[:-1], 1j * outline[-1].imag])
    ]
    # The field's singularity is weak at a blunt corner.
    sizes, nodes = longest * finest ** np.clip(turns / (np.pi / 2), 0, 1), [outline[:1]]
    for (start, end), (first, last) in zip(pairwise(outline), pairwise(sizes), strict=True):
        shares = (1 - np.cos(np.linspace(0, np.pi, 65))) / 2
        places = abs(end - start) * (shares[1:] + shares[:-1]) / 2
        wanted = np.minimum(np.minimum(first + _GROWTH * places, last + _GROWTH * places[::-1]), longest)
        counts = np.r_[0, np.cumsum(abs(end - start) * np.diff(shares) / wanted)]
        inner = np.interp(np.linspace(0, counts[-1], int(counts[-1] + 1.8) + (counts[-1] < 0.2))[1:-1], counts, shares)
        nodes += [start + (end - start) * inner, np.array([end])]
    return np.concatenate(nodes)


class Sheet(NamedTuple):
    """The ends of its segments (n,), and the body that it is part of. `resistance` is per square, over 377 Ω; it may
    differ between the segments.

    One that `is_joint` has two segments, which lie on other sheets. It only carries current from one to the other.
    """

    nodes: Array
    body: int
    resistance: Array | float = 0.0
    is_joint: bool = False


def with_joint(sheet: Sheet) -> list[Sheet]:
    """A sheet, with a joint if it ends on one of its own nodes."""
    nodes = sheet.nodes
    joints = (np.r_[nodes[-2:], nodes[index + 1]] for index in np.flatnonzero(nodes[:-1] == nodes[-1]))
    return [sheet, *(Sheet(one, sheet.body, is_joint=True) for one in joints)]


class Mesh:
    """The current is ηJ = a·cos φ·t̂ + b·sin φ·φ̂, with t̂ along the profile. ρ·a is in triangles, and b in pulses.

    `starts` and `spans` are (segments,). `points`, their `tangents`, and the body that each belongs to, `owners`, are
    (2·segments,). Unknown 2i is the pulse on segment i, and 2i + 1 the triangle on its end. That one is idle at the end
    of a sheet, where ρ·a is 0.

    `basis` (segments, 3, 2, 4) is for unknowns 2i − 1, 2i and 2i + 1 at the two points of segment i. It holds ρ·a·t̂ as
    its radial and axial parts, ρ·b, and ρ·div ηJ/cos φ = (ρa)′ + b; each times the point's weight in an integral.
    """

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.starts = np.concatenate([one.nodes[:-1] for one in sheets])
        self.spans = np.concatenate([np.diff(one.nodes) for one in sheets])
        of_sheet = np.repeat(np.arange(len(sheets)), [len(one.nodes) - 1 for one in sheets])
        owners, is_joint = np.array([(one.body, one.is_joint) for one in sheets])[of_sheet].T
        self._resistances = np.concatenate([np.broadcast_to(one.resistance, len(one.nodes) - 1) for one in sheets])
        points, lengths = self.starts[:, None] + self.spans[:, None] * GAUSS, np.abs(self.spans)
        self.points, self.owners = points.ravel(), owners.repeat(2)
        self.tangents, self.unknowns = (self.spans / lengths).repeat(2), 2 * len(lengths)
        # The functions are scaled so that each reacts with itself about equally, which helps the choice of pivots.
        radii = points.real.mean(axis=1)
        pulses = np.sqrt(radii / (1 + radii**2)) / 2 * (1 - is_joint)
        triangles = np.sqrt(radii) / 2 * np.r_[of_sheet[:-1] == of_sheet[1:], False]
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

    def tested(self, along: Array, around: Array) -> Array:
        """The reactions (unknowns, c) over π, with c fields E = along·cos φ·t̂ + around·sin φ·φ̂, each (points, c)."""
        fields = np.array([self.tangents.real[:, None] * along, self.tangents.imag[:, None] * along, around])
        parts = np.einsum("sfpq,qspc->sfc", self.basis[..., :3], fields.reshape(3, len(self.starts), 2, -1))
        found = np.zeros((self.unknowns, parts.shape[-1]), complex)
        np.add.at(found, self._unknowns_on, parts)
        return found

    def losses(self) -> tuple[Array, Array]:
        """The unknowns (segments, 3) on each segment, and R·∫ J·J′ dS/π between them (segments, 3, 3)."""
        weights = (2 * self._resistances / np.abs(self.spans))[:, None] / self.points.real.reshape(-1, 2)
        return self._unknowns_on, np.einsum("sfpq,sgpq,sp->sfg", self.basis[..., :3], self.basis[..., :3], weights)
