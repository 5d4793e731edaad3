"""`PhysicalOptics` for an antenna of revolution. Each of its parts takes its field from the rings."""

from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.blockage.field import Blockage, Trips, with_feeds_as_one
from reflector_cli.solvers.physical_optics.mirror_source import MirrorSource
from reflector_cli.solvers.physical_optics.revolution.currents import Couplings
from reflector_cli.solvers.physical_optics.revolution.ring_sums import ring_coupling
from reflector_cli.solvers.physical_optics.revolution.scene import RoundScene
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.solution import Estimate
from reflector_cli.solvers.sources import Source


class RoundOptics(PhysicalOptics):
    """For a scene that `is_round`."""

    # The power has only the harmonics 0 and 2.
    radials = 3, 3
    is_round = True

    @cached_property
    def rings(self) -> RoundScene:
        return RoundScene(self.scene, self.source)

    @cached_property
    def trip_gain(self) -> float:
        return self.rings.solved.currents.trip_gain

    def _scatterer(self, index: int, source: Source) -> Scatterer:
        return _RoundScatterer(self, index, source)

    def _coupling(self, mirror: Mirror, is_reused: bool) -> MirrorSource:
        return _RoundSource(self, mirror)

    def _blockage(self) -> Blockage:
        return _RoundBlockage(self)


class _RoundScatterer(Scatterer):
    def __init__(self, optics: RoundOptics, index: int, source: Source) -> None:
        super().__init__(
            optics.scene.mirrors[index], source, optics.extents[index], optics.scene.terms, optics.scene.is_fine
        )
        self._rings, self._index = optics.rings, index

    def estimate(self, directions: Array, on_progress: Progress = None) -> Estimate:
        return Estimate(self._rings.clear[self._index](directions), self._rings.solved.error)

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        return super().field_with(sampling, directions, exact) if exact else self.field(directions)


class _RoundSource(MirrorSource):
    def __init__(self, optics: RoundOptics, target: Mirror) -> None:
        super().__init__(optics.scatterers[-1], target, optics.scene.geometry.focus_m)
        self._rings = optics.rings

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        found, frame, k = self._rings.solved.currents, self._rings.frame, self.wavenumber
        x, y, z = np.moveaxis(points.position_m @ frame.T, -1, 0)
        places, azimuth = k * (np.hypot(x[:, 0], y[:, 0]) + 1j * z[:, 0]), np.arctan2(y[-1], x[-1])
        coupling = Couplings({(0, 1): ring_coupling(found.first.places, places)})
        wave = coupling.field(1, 0, found.first.current) + found.fringe_on(places)
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        (out, up), round_ = k * wave[::2] @ [sin, -cos], k * wave[1] @ [cos, sin]
        return np.stack([out * cos - round_ * sin, out * sin + round_ * cos, up], axis=-1) @ frame


class _RoundBlockage(Blockage):
    def __init__(self, optics: RoundOptics) -> None:
        super().__init__(optics.scene, optics.scatterers[-1], optics.source)
        self._rings = optics.rings

    def _solved_trips(self, on_progress: Progress) -> Trips:
        return _RoundTrips(self._rings)


class _RoundTrips:
    def __init__(self, rings: RoundScene) -> None:
        self._rings = rings
        self.returned, self.share_from_behind = rings.solved.currents.returned, rings.solved.currents.share_from_behind
        self.rim_waves = rings.solved.currents.rim_waves

    def of_bodies(self, directions: Array) -> list[Array]:
        fields = [table(directions) for table in self._rings.added[:-1]]
        return with_feeds_as_one(fields, self._rings.solved.currents.lighting.is_dual)

    def of_main(self, directions: Array, on_progress: Progress = None) -> Estimate:
        return Estimate(self._rings.added[-1](directions), self._rings.solved.error)
