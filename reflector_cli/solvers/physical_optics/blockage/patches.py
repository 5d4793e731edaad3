"""The near field between many feeds' bodies and the main reflector, in both directions, by way of a coarse grid.

As in `mirror_source`, a patch's field varies slowly over the mirror once the path from its centre is taken out. The
field in the other direction is the transpose of that interpolation. Lengths are in radians.
"""

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, length, phasors
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.solvers.physical_optics.blockage.coupling import SOFTENING, Rings
from reflector_cli.solvers.physical_optics.mirror_source import compact_groups, patch_grid

_PATCH_SAMPLES, _MIN_PATCHES = 300, 2
_MIN_GAP = 4  # between a patch and the mirror, in its own radii


class PatchCoupling:
    """`main` samples the `mirror` at every pair of `rho` and `phi`. It is called as a `RoundCoupling` is."""

    def __init__(self, discs: Rings, main: Rings, mirror: Mirror, rho: Array, phi: Array, wavenumber: float) -> None:
        self._shape, points = discs.points.shape, discs.points.reshape(-1, 3)
        self._groups = compact_groups(points, len(points) // _PATCH_SAMPLES)
        centres = [(points[one].min(axis=0) + points[one].max(axis=0)) / 2 for one in self._groups]
        grid = patch_grid(mirror, np.zeros(3), wavenumber, [points[one] for one in self._groups], centres)
        self._outward, self._around = (one.astype(np.complex64) for one in grid.weights(rho, phi))
        nodes = wavenumber * mirror.on(grid.rho, grid.phi).position_m
        self._patches = [(points[one] - at, nodes - at) for one, at in zip(self._groups, centres, strict=True)]
        self._phases = [(phasors(length(nodes - at)), phasors(-length(main.points - at))) for at in centres]

    @staticmethod
    def pays(discs: Rings) -> bool:
        return discs.points[..., 0].size >= _MIN_PATCHES * _PATCH_SAMPLES

    @property
    def is_accurate(self) -> bool:
        """It is not for feeds that stand in the mirror's hole."""
        return all(length(nodes).min() > _MIN_GAP * length(points).max() for points, nodes in self._patches)

    def __call__(self, source: int, current: Array) -> Array:
        return self._to_discs(current) if source else self._to_main(current.reshape(-1, 3))

    def _to_main(self, current: Array) -> Array:
        field = np.zeros((3, len(self._outward), len(self._around)), np.complex64)
        for group, (points, nodes), (slowing, path) in zip(self._groups, self._patches, self._phases, strict=True):
            coarse = near_sum(points, current[group], nodes.reshape(-1, 3), SOFTENING).T.reshape(3, *slowing.shape)
            field += self._outward @ (coarse * slowing).astype(np.complex64) @ self._around.T * path
        return np.moveaxis(field, 0, -1)

    def _to_discs(self, current: Array) -> Array:
        field, current = np.empty(self._shape, complex), np.moveaxis(current, -1, 0).astype(np.complex64, order="C")
        for group, (points, nodes), (slowing, path) in zip(self._groups, self._patches, self._phases, strict=True):
            coarse = self._outward.T @ (current * path) @ self._around * slowing
            field.reshape(-1, 3)[group] = near_sum(nodes.reshape(-1, 3), coarse.reshape(3, -1).T, points, SOFTENING)
        return field
