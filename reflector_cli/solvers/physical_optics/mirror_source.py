"""A subreflector's currents, as the source that illuminates the main reflector.

The direct sum costs the fourth power of the size. So a large subreflector is cut into patches. Without the phase of the
path from its centre, a patch's field varies slowly over the main reflector: it is summed on a coarse grid there, and
interpolated.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Extent, Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.numerics.polar_interpolation import CoarseGrid
from reflector_cli.solvers.currents import Sampling, choose_sampling
from reflector_cli.solvers.physical_optics.edge import Edge
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.sources import Source

# With fewer pairs than this, the direct sum is as fast.
_MAX_DIRECT_PAIRS = 2e7
# About this many samples make a patch, which balances the coarse sums against the interpolation.
_PATCH_SAMPLES = 200
# Waves from the subreflector's rim are weak, and are resolved only this far, as a fraction of its angular size.
_RIPPLE_SHARE = 0.5

_MARGIN = 1.2  # on the size of a whole body, for the grid that keeps its field
# That grid is also used for a sum with so many times its points, as for wide angles, unless the sum is quick anyway.
_WHOLE_PAYS, _MIN_FOR_WHOLE = 2, 100_000

# Each patch's centre, and its slow field on the coarse grid as (re or im, xyz, rings, radials).
_Patches = list[tuple[Array, Array]]


class CurrentSource(Source):
    """Currents that lie within an `extent`, and illuminate `target` with rays that seem to come from `centre_m`.

    If it `is_reused`, it is asked so often that its whole field is worth keeping on one grid.
    """

    count: int  # of the currents' samples
    softening = 0.0  # as for `green`

    def __init__(self, extent: Extent, target: Mirror, centre_m: Array, wavenumber: float, is_reused: bool) -> None:
        self._is_reused = is_reused
        self._origin_m, self._target, self.centre_m, self.wavenumber = extent.centre_m, target, centre_m, wavenumber
        self._probes = target.on(np.array([0.5, 1]), full_turn(16)).position_m.reshape(-1, 3)
        self.ripple = float(_RIPPLE_SHARE * extent.radius_m / length(self._probes - extent.centre_m).mean())

    @property
    @abstractmethod
    def _currents(self) -> tuple[Array, Array, Edge | None]:
        """Places (n, 3) in radians from the extent's centre, the currents there, and the rim if it has any."""

    def expect(self, count: int) -> None:
        if count > _MIN_FOR_WHOLE and count > _WHOLE_PAYS * self._whole_grid.rings * self._whole_grid.radials:
            self._is_reused = True

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        if self._is_reused:
            return self._interpolated(*self._whole, points.position_m, rho, phi)
        is_small = points.area.size * self.count < _MAX_DIRECT_PAIRS and "_patches" not in vars(self)
        return self.direct(points.position_m) if is_small else self.fast(points.position_m, rho, phi)

    def direct(self, position_m: Array) -> Array:
        """ηH (..., 3) at any points."""
        return self._part(position_m.reshape(-1, 3), slice(None), slice(None)).reshape(position_m.shape)

    def fast(self, position_m: Array, rho: Array, phi: Array) -> Array:
        """ηH (n, m, 3) at the target's points on every pair of ρ (n,) and φ (m,)."""
        return self._interpolated(*self._patches, position_m, rho, phi)

    def _interpolated(self, grid: CoarseGrid, patches: _Patches, position_m: Array, rho: Array, phi: Array) -> Array:
        outward, around = grid.weights(rho, phi)
        there = (self.wavenumber * (position_m - self._origin_m)).astype(np.float32)
        square, total = dot(there, there), np.zeros((2, 3, len(rho), len(phi)), np.float32)
        for centre, coarse in patches:
            on_rings = (outward @ coarse).reshape(-1, grid.radials)
            real, imaginary = (on_rings @ around.T).reshape(total.shape)
            distance = np.sqrt(square - 2 * (there @ centre) + centre @ centre)
            cos, sin = np.cos(distance), np.sin(distance)
            total[0] += real * cos + imaginary * sin
            total[1] += imaginary * cos - real * sin
        return np.moveaxis(total[0] + 1j * total[1].astype(float), 0, -1)

    def _part(self, position_m: Array, samples: Array | slice, rim_points: Array | slice) -> Array:
        points, current, edge = self._currents
        field = self.wavenumber * near_sum(
            points[samples], current[samples], self.wavenumber * (position_m - self._origin_m), self.softening
        )
        has_rim = edge and (isinstance(rim_points, slice) or len(rim_points))
        return field + edge.magnetic(position_m, rim_points) if edge and has_rim else field

    @cached_property
    def _whole_grid(self) -> CoarseGrid:
        points = self._currents[0]
        return self._grid([(_MARGIN * points[:: 1 + len(points) // 997], np.zeros(3))])

    @cached_property
    def _whole(self) -> tuple[CoarseGrid, _Patches]:
        """All the currents as one patch, on a finer grid."""
        grid, centre = self._whole_grid, np.zeros(3)
        nodes = self._target.on(grid.rho, grid.phi).position_m
        field = self.fast(nodes, grid.rho, grid.phi) if self.count > 4 * _PATCH_SAMPLES else self.direct(nodes)
        return grid, [self._slow(grid, nodes.reshape(-1, 3), field.reshape(-1, 3), centre)]

    def _slow(self, grid: CoarseGrid, nodes_m: Array, field: Array, centre: Array) -> tuple[Array, Array]:
        path = length(self.wavenumber * (nodes_m - self._origin_m) - centre)
        slow = (field * np.exp(1j * path)[:, None]).T.reshape(3, grid.rings, grid.radials)
        return centre.astype(np.float32), np.array([slow.real, slow.imag], np.float32)

    @cached_property
    def _patches(self) -> tuple[CoarseGrid, _Patches]:
        (points, _, edge), k, origin = self._currents, self.wavenumber, self._origin_m
        rim = k * (edge.position_m - origin) if edge else np.empty((0, 3))
        everything = np.vstack([points, rim])
        groups = _compact_groups(everything, max(4, len(points) // _PATCH_SAMPLES))
        centres = [(everything[group].min(axis=0) + everything[group].max(axis=0)) / 2 for group in groups]
        thinned = (everything[group[:: 1 + len(group) // 60]] for group in groups)
        grid = self._grid(list(zip(thinned, centres, strict=True)))
        nodes, patches = self._target.on(grid.rho, grid.phi).position_m.reshape(-1, 3), []
        for group, centre in zip(groups, centres, strict=True):
            field = self._part(nodes, group[group < len(points)], group[group >= len(points)] - len(points))
            patches.append(self._slow(grid, nodes, field, centre))
        return grid, patches

    def _grid(self, patches: list[tuple[Array, Array]]) -> CoarseGrid:
        """Chosen by how fast the paths from a patch's points and from its centre diverge along the target."""
        rho, phi = np.linspace(0.05, 1, 4), full_turn(12)
        there = self.wavenumber * (self._target.on(rho, phi).position_m.reshape(-1, 3) - self._origin_m)
        tangents = self.wavenumber * np.stack(
            [tangent.reshape(-1, 3) for tangent, _ in self._target.differences(rho, phi)], axis=-1
        )
        rates = [
            np.abs((unit(there[:, None] - points) - unit(there - centre)[:, None]) @ tangents).max(axis=(0, 1))
            for points, centre in patches
        ]
        return CoarseGrid.for_rates(*1.1 * np.max(rates, axis=0))


class MirrorSource(CurrentSource):
    """The currents that a `scatterer`'s own source induces on it."""

    def __init__(self, scatterer: Scatterer, target: Mirror, centre_m: Array, is_reused: bool = False) -> None:
        super().__init__(scatterer.extent, target, centre_m, scatterer.source.wavenumber, is_reused)
        self._scatterer = scatterer
        self.sampling: Sampling = choose_sampling(
            scatterer.mirror, scatterer.source, lambda at: unit(self._probes - at[..., None, :])
        )
        self.count = self.sampling.size

    @cached_property
    def _currents(self) -> tuple[Array, Array, Edge | None]:
        scatterer = self._scatterer
        position, current = map(np.concatenate, zip(*scatterer.currents(self.sampling), strict=True))
        edge = next(iter(scatterer.edges(self.sampling)), None)
        return self.wavenumber * (position - scatterer.centre_m), current, edge


def _compact_groups(points: Array, count: int) -> list[Array]:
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
