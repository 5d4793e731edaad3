"""A subreflector's currents, as the source that illuminates the main reflector.

The direct sum costs the fourth power of the size. So a large subreflector is cut into patches. Without the phase of the
path from its centre, a patch's field varies slowly over the main reflector: it is summed on a coarse grid there, and
interpolated. A large patch is cut up in the same way.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.mirrors.mirror import Extent, Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, full_turn, length, phasors, unit
from reflector_cli.numerics.compiled import rows_of, single
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.numerics.polar_interpolation import CoarseGrid
from reflector_cli.solvers.currents import Sampling, choose_sampling
from reflector_cli.solvers.physical_optics.edge import Edge
from reflector_cli.solvers.physical_optics.scatterer import Scatterer, outermost
from reflector_cli.solvers.sources import Source

# With fewer pairs than this, the direct sum is as fast.
_MAX_DIRECT_PAIRS = 1e7
# About this many samples make the smallest patch, which balances the coarse sums against the interpolation.
_PATCH_SAMPLES, _MAX_PATCHES = 200, 12
# Waves from the subreflector's rim are weak, and are resolved only this far, as a fraction of its angular size.
_RIPPLE_SHARE = 0.5

_MARGIN = 1.05  # on the size of a whole body, for the grid that keeps its field
# That grid is used if it is this small, or for a sum with so many times its points, as for wide angles.
_SMALL_WHOLE, _WHOLE_PAYS = 2500, 2


class _Patches(NamedTuple):
    """Each patch's centre (3,), and its slow field on the `grid` as (re or im, xyz, rings, radials)."""

    grid: CoarseGrid
    centres: list[Array]
    fields: list[Array]

    def at(self, places: Array, rho: Array, phi: Array) -> Array:
        """Their sum (n, m, 3) at `places` (n, m, 3) in radians, which are at every pair of ρ (n,) and φ (m,)."""
        outward, around = self.grid.weights(rho, phi)
        # Only the differences from the path to their middle are small enough for single precision.
        middle = np.mean(self.centres, axis=0)
        path = length(offsets := places.reshape(-1, 3) - middle)
        there, reach, total = rows_of(offsets), single(path), np.zeros((2, 3, len(path)), single)
        for centre, coarse in zip(self.centres, self.fields, strict=True):
            if 4 * len(rho) < self.grid.rings:
                slow = (outward @ coarse).reshape(-1, self.grid.radials) @ around.T
            else:
                slow = outward @ (coarse.reshape(-1, self.grid.radials) @ around.T).reshape(6, -1, len(phi))
            real, imaginary = slow.reshape(total.shape)
            excess = single((centre - middle) @ (centre - middle)) - single(2 * (centre - middle)) @ there
            excess /= reach + np.sqrt(reach * reach + excess)
            cos, sin = np.cos(excess), np.sin(excess)
            total[0] += real * cos + imaginary * sin
            total[1] += imaginary * cos - real * sin
        field = np.empty((3, len(path)), np.complex64)
        field.real, field.imag = total
        return (field * phasors(-path)).T.reshape(places.shape)


class CurrentSource(Source):
    """Currents that lie within an `extent`, and illuminate `target` with rays that seem to come from `centre_m`.

    If it `is_reused`, it is asked so often that its whole field is worth keeping on one grid.
    """

    count: int  # of the currents' samples
    softening = 0.0  # as for `green`

    def __init__(self, extent: Extent, target: Mirror, centre_m: Array, wavenumber: float, is_reused: bool) -> None:
        self._is_reused = is_reused
        self._origin_m, self._target, self.centre_m, self.wavenumber = extent.centre_m, target, centre_m, wavenumber
        self._probes = target.kept(_probes)
        self.ripple = float(_RIPPLE_SHARE * extent.radius_m / length(self._probes - extent.centre_m).mean())

    @property
    @abstractmethod
    def _currents(self) -> tuple[Array, Array, Edge | None]:
        """Places (n, 3) in radians from the extent's centre, the currents there, and the rim if it has any."""

    def expect(self, count: int) -> None:
        """Also does the work that several threads would otherwise wait for."""
        self._is_reused |= count > _WHOLE_PAYS * self._whole_grid.size > 20 * _SMALL_WHOLE
        if self._is_reused or count * self.count > _MAX_DIRECT_PAIRS:
            getattr(self, "_whole" if self._uses_whole else "_patches")

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        if self._uses_whole:
            return self._whole.at(self._places(points.position_m), rho, phi)
        return self._summed(points.position_m, rho, phi)

    def direct(self, position_m: Array) -> Array:
        """ηH (..., 3) at any points."""
        return self._direct(np.arange(len(self._everything)), position_m)

    def fast(self, position_m: Array, rho: Array, phi: Array) -> Array:
        """ηH (n, m, 3) at the target's points on every pair of ρ (n,) and φ (m,)."""
        return self._patches.at(self._places(position_m), rho, phi)

    @property
    def _uses_whole(self) -> bool:
        return self._is_reused or self._whole_grid.size < _SMALL_WHOLE

    def _summed(self, position_m: Array, rho: Array, phi: Array) -> Array:
        is_small = len(rho) * len(phi) * self.count < _MAX_DIRECT_PAIRS or self.count < 4 * _PATCH_SAMPLES
        return self.direct(position_m) if is_small else self.fast(position_m, rho, phi)

    def _places(self, position_m: Array) -> Array:
        return self.wavenumber * (position_m - self._origin_m)

    @cached_property
    def _everything(self) -> Array:
        """The places (n, 3) of the currents, and then those of the rim. A group is a list of indices of these."""
        points, _, edge = self._currents
        return np.vstack([points, self._places(edge.position_m)]) if edge else points

    def _direct(self, group: Array, position_m: Array) -> Array:
        (points, current, edge), flat = self._currents, position_m.reshape(-1, 3)
        samples, on_rim = group[group < len(points)], group[group >= len(points)] - len(points)
        field = self.wavenumber * near_sum(points[samples], current[samples], self._places(flat), self.softening)
        if edge and len(on_rim):
            field += edge.magnetic(flat, on_rim)
        return field.reshape(position_m.shape)

    @cached_property
    def _whole_grid(self) -> CoarseGrid:
        points = self._currents[0]
        return self._grid([_MARGIN * points[outermost(points)]], [np.zeros(3)])

    @cached_property
    def _whole(self) -> _Patches:
        """All the currents as one patch, on a finer grid."""
        grid, centre = self._whole_grid, np.zeros(3)
        nodes_m = self._target.on(grid.rho, grid.phi).position_m
        return _Patches(grid, [centre], [self._slow(self._summed(nodes_m, grid.rho, grid.phi), nodes_m, centre)])

    @cached_property
    def _patches(self) -> _Patches:
        return self._cut_up(np.arange(len(self._everything)))

    def _cut_up(self, members: Array) -> _Patches:
        places, count = self._everything, min(max(4, len(members) // _PATCH_SAMPLES), _MAX_PATCHES)
        groups = [members[some] for some in compact_groups(places[members], count)]
        centres = [(places[group].min(axis=0) + places[group].max(axis=0)) / 2 for group in groups]
        grid = self._grid([places[group[outermost(places[group])]] for group in groups], centres)
        rho, phi = grid.rho, grid.phi
        nodes_m = self._target.on(rho, phi).position_m

        def slow_field(index: int) -> Array:
            is_face = (group := groups[index]) < len(self._currents[0])
            if is_face.sum() < max(4 * _PATCH_SAMPLES, _MAX_DIRECT_PAIRS / grid.size):
                return self._slow(self._direct(group, nodes_m), nodes_m, centres[index])
            # A rim's pattern has sharp features, which a still coarser grid would miss.
            field = self._cut_up(group[is_face]).at(self._places(nodes_m), rho, phi)
            return self._slow(field + self._direct(group[~is_face], nodes_m), nodes_m, centres[index])

        is_large = len(members) * grid.size > 5 * _MAX_DIRECT_PAIRS
        return _Patches(grid, centres, threaded_map(slow_field, range(len(groups)), is_large))

    def _slow(self, field: Array, nodes_m: Array, centre: Array) -> Array:
        slow = field.transpose(2, 0, 1) * phasors(length(self._places(nodes_m) - centre))
        return np.array([slow.real, slow.imag], single, order="C")

    def _grid(self, patches: list[Array], centres: list[Array]) -> CoarseGrid:
        return patch_grid(self._target, self._origin_m, self.wavenumber, patches, centres)


def patch_grid(target: Mirror, origin_m: Array, k: float, patches: list[Array], centres: list[Array]) -> CoarseGrid:
    """Chosen by how fast the paths from a patch's points and from its centre diverge along the target."""
    there_m, tangents = target.kept(_tangents)
    there = k * (there_m - origin_m)
    rates = [
        np.abs(tangents @ (unit(there[:, None] - points) - unit(there - centre)[:, None]).swapaxes(1, 2))
        for points, centre in zip(patches, centres, strict=True)
    ]
    return CoarseGrid.for_rates(*1.1 * k * np.concatenate(rates, axis=2).max(axis=(0, 2)))


def _probes(mirror: Mirror) -> Array:
    return mirror.on(np.array([0.5, 1]), full_turn(16)).position_m.reshape(-1, 3)


def _tangents(mirror: Mirror) -> tuple[Array, Array]:
    points, tangents = mirror.tangents(np.linspace(0, 1, 5), full_turn(16))
    return points.position_m.reshape(-1, 3), tangents.reshape(-1, 2, 3)


class MirrorSource(CurrentSource):
    """The currents that a `scatterer`'s own source induces on it."""

    def __init__(self, scatterer: Scatterer, target: Mirror, centre_m: Array, is_reused: bool = False) -> None:
        super().__init__(scatterer.extent, target, centre_m, scatterer.source.wavenumber, is_reused)
        self._scatterer = scatterer
        self.sampling: Sampling = choose_sampling(
            scatterer.mirror, scatterer.source, lambda at: unit(self._probes - at[..., None, :])
        ).refined(scatterer.is_fine)
        self.count = self.sampling.size

    @cached_property
    def _currents(self) -> tuple[Array, Array, Edge | None]:
        scatterer = self._scatterer
        position, current = map(np.concatenate, zip(*scatterer.currents(self.sampling), strict=True))
        edge = next(iter(scatterer.edges(self.sampling)), None)
        return self.wavenumber * (position - scatterer.centre_m), current, edge


def compact_groups(points: Array, count: int) -> list[Array]:
    """Indices of about `count` groups of similar width, by halving the widest across its longest axis."""
    groups, widths = [np.arange(len(points))], [np.inf]
    while len(groups) < count:
        group, _ = groups.pop(index := int(np.argmax(widths))), widths.pop(index)
        some = points[group[:: 1 + len(group) // 200]]
        along = points[group] @ np.linalg.eigh(np.cov(some.T))[1][:, -1]
        is_low = along < (along.min() + along.max()) / 2
        for half in (group[is_low], group[~is_low]):
            groups.append(half)
            widths.append(float(length(np.ptp(points[half], axis=0))))
    return groups
