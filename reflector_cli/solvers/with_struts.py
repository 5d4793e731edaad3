"""A horn and its mirrors by full wave, with the field of struts by physical optics."""

from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.full_wave.solution import DrivenFullWave
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.rays.passing import coarse_rays
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.solution import Scattered


class WithStruts(DrivenFullWave):
    """`optics` is the same scene. No disc can stand for a horn's wall, but struts hardly change the waves round it."""

    def __init__(self, scene: Scene, optics: PhysicalOptics) -> None:
        super().__init__(scene)
        assert optics.blockage and optics.blockage.struts
        self._main, self._struts = optics.scatterers[-1], optics.blockage.struts
        self.extents.insert(-1, optics.blockage.extents[-1])

    @cached_property
    def _wave(self) -> complex:
        """The beam over that of the main reflector's first illumination, under which the struts were solved."""
        rays = coarse_rays(self.scene.mirrors, self.feed).reflected[:, 0]
        first, true = self._main.field(rays) @ self.frame.T, np.sum(super().scattered(rays @ self.frame.T)[0], axis=0)
        return complex(np.vdot(first, true) / np.vdot(first, first))

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        (*others, main), error = super().scattered(directions, on_progress)
        flat = directions.reshape(-1, 3) @ self.frame
        own, shadows = (
            self._wave * (one(flat) @ self.frame.T).reshape(directions.shape)
            for one in (self._struts.of_struts, self._struts.of_shadows)
        )
        return Scattered([*others, own, main + shadows], error)
