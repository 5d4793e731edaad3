"""A scene's mirrors, discs and shroud as sheets of revolution."""

from functools import partial
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.mirrors.mirror import Extent, Mirror
from reflector_cli.hardware.shroud import Shroud
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.full_wave.mesh import Sheet, segmented
from reflector_cli.solvers.scene import Scene


class Metal(NamedTuple):
    """`bodies` end with the main reflector, of which the shroud is a part."""

    geometry: Geometry
    bodies: tuple[Mirror, ...]
    shroud: Shroud | None

    @property
    def is_lined(self) -> bool:
        return bool(self.shroud and self.shroud.gap_m)

    def profile_m(self, body: Mirror, shares: Array) -> Array:
        return body.profile_m(self.geometry.beam_frame, body.hole + (1 - body.hole) * shares)[0]

    def extents(self) -> list[Extent]:
        frame = self.geometry.beam_frame
        *others, main = (body.extent(frame) for body in self.bodies)
        if self.shroud:
            points_m = self.profile_m(self.bodies[-1], np.linspace(0, 1, 9))
            points_m = np.append(points_m, points_m[-1] + 1j * self.shroud.length_m)
            z_m = (points_m.imag.min() + points_m.imag.max()) / 2
            main = Extent(z_m * frame[2], float(np.abs(points_m - 1j * z_m).max()), main.narrow_radius_m)
        return [*others, main]

    def sheets(self, wavenumber: float, density: float) -> list[Sheet]:
        def of_body(body: Mirror, shares: Array) -> Array:
            return wavenumber * self.profile_m(body, shares)

        *others, main = (
            Sheet(segmented(partial(of_body, body), density), index) for index, body in enumerate(self.bodies)
        )
        if not (shroud := self.shroud):
            return [*others, main]
        wall = segmented(lambda shares: main.nodes[-1] + 1j * wavenumber * shroud.length_m * shares, density)
        # A sheet of 377 Ω that is a quarter of a wavelength from metal absorbs a wave that meets it squarely.
        lining = [Sheet(wall - wavenumber * shroud.gap_m, main.body, 1.0)] if shroud.gap_m else []
        return [*others, Sheet(np.r_[main.nodes, wall[1:]], main.body), *lining]


def metal_of(scene: Scene) -> Metal:
    """Without the disc that physical optics has for a feed of metal."""
    return Metal(scene.geometry, (*(scene.mirrors if scene.feed.metal else scene.bodies),), scene.obstacles.shroud)
