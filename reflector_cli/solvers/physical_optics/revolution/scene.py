"""Whether a scene is one of revolution, and its bodies as rings."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.physical_optics.blockage.body import side_of
from reflector_cli.solvers.physical_optics.revolution.currents import Lighting, RingCurrents
from reflector_cli.solvers.physical_optics.revolution.profile import Profile, RoundFeed, profile_of, ring_nodes
from reflector_cli.solvers.physical_optics.revolution.table import FarTable
from reflector_cli.solvers.physical_optics.scatterer import WANTED_ERROR
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.sources import FeedSource

# How far a body may be from round, in radians, and how strong the feed's other harmonics may be. Each is about −75 dB.
_ROUND_RADIANS, _LOPSIDED = 1e-4, 2e-4
# In radians: the main reflector's radius, and its product with another body's, whose coupling then needs about 0.3 GB.
_MAX_RADIUS, _MAX_PRODUCT = 6e3, 3e6
# Few waves graze a mirror, so it seldom needs all its `ring_nodes`. The error is estimated from the solution before.
_FINENESS = 0.7, 0.8, 1.0, 1.4, 2.0, 2.8
_MAX_COUPLING = 2e7  # entries of the matrices between bodies
_PROBES = np.linspace(0, np.pi, 25)


def is_round(scene: Scene) -> bool:
    """Whether it is so but for any struts, with a feed that has only the first harmonic, and is not too large."""
    frame, k = scene.geometry.beam_frame, scene.wavenumber
    if k * np.hypot(*frame[:2] @ scene.feed.position_m) > _ROUND_RADIANS:
        return False
    if any(k * np.hypot(*frame[:2] @ body.centre_m) > _ROUND_RADIANS for body in scene.bodies):
        return False
    errors_m = (body.profile_m(frame, body.grid.rho.clip(body.hole))[1] for body in reversed(scene.bodies))
    return all(k * error_m < _ROUND_RADIANS for error_m in errors_m) and fits_rings(scene) and _has_one_harmonic(scene)


def fits_rings(scene: Scene) -> bool:
    """Whether it is small enough."""
    *others, main = (scene.wavenumber * body.extent(np.eye(3)).radius_m for body in scene.bodies)
    return main < _MAX_RADIUS and main * sum(others) < _MAX_PRODUCT


def _has_one_harmonic(scene: Scene) -> bool:
    frame, phi = scene.geometry.beam_frame, full_turn(17)
    rays = direction(np.linspace(0, np.pi, 62)[1:-1, None], phi) @ frame
    x, y, z = np.moveaxis(scene.feed.at(scene.frequency_ghz).field(rays, scene.wavenumber) @ frame.T, -1, 0)
    spectrum = np.abs(np.fft.fft([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi), z]))
    return bool(np.delete(spectrum, [1, -1], axis=-1).max() < _LOPSIDED * spectrum.max())


class Solved(NamedTuple):
    """`rho` is where each body's rings are, and the `error` is a fraction of the peak."""

    currents: RingCurrents
    rho: list[Array]
    error: float


class RoundScene:
    """`bodies` are those that carry currents, with the main reflector last."""

    def __init__(self, scene: Scene, source: FeedSource) -> None:
        self._scene, self.frame, self.wavenumber = scene, scene.geometry.beam_frame, scene.wavenumber
        found, self._feed = scene.obstacles, RoundFeed(source, self.frame)
        self.has_trips = "blockage" in scene.terms and bool(found.has_subreflector or found.bodies)
        self.bodies: list[Mirror] = scene.bodies if self.has_trips else [*scene.mirrors]

    @cached_property
    def solved(self) -> Solved:
        """With as many rings as it needs."""
        before, error, k = None, 1.0, self.wavenumber
        for fineness in _FINENESS[2 * self._scene.is_fine :]:
            nodes = [ring_nodes(body, self.frame, k, fineness) for body in self.bodies]
            profiles = [profile_of(body, self.frame, k, *own) for body, own in zip(self.bodies, nodes, strict=True)]
            found = RingCurrents(self._lighting(profiles), profiles)
            field = sum(one._replace(rims=()).far(_PROBES) for one in found.whole)
            if before is not None:
                error = float(np.abs(field - before).max() / max(np.abs(field).max(), 1e-30))
                if error <= WANTED_ERROR or sum(one.size for one in found.couplings.values()) > _MAX_COUPLING:
                    break
            before = field
        return Solved(found, [rho for rho, _ in nodes], error)

    @cached_property
    def clear(self) -> list[FarTable]:
        """For each mirror."""
        scale = "po" in self._scene.terms
        return [FarTable(one._replace(current=scale * one.current), self.frame) for one in self.solved.currents.clear]

    @cached_property
    def added(self) -> list[FarTable]:
        """For each body."""
        return [FarTable(one, self.frame) for one in self.solved.currents.added]

    def _lighting(self, profiles: list[Profile]) -> Lighting:
        scene, last, is_dual = self._scene, len(profiles) - 1, len(self._scene.mirrors) > 1
        sides: dict[tuple[int, int], Array | float] = {(last, 0): 1.0} if is_dual else {}
        feed_sides = {0 if is_dual else last: 1.0}
        if self.has_trips and is_dual:
            feed_sides[last] = side_of(scene.mirrors[-1], scene.feed.position_m)
            if scene.obstacles.has_subreflector:
                sides[0, last] = np.where(profiles[0].normals.imag <= 0, 1.0, -1.0)[:, None]
        for index, (disc, _, is_lit) in enumerate(scene.obstacles.bodies if self.has_trips else (), is_dual):
            side, up = side_of(scene.mirrors[-1], disc.centre_m), float(np.sign(disc.frame[2] @ self.frame[2]))
            sides[last, index], sides[index, last] = side, -side * up
            if is_dual:
                sides[0, index], sides[index, 0] = 1.0, disc.side_toward(scene.mirrors[0].centre_m)
            if is_lit:
                feed_sides[index] = disc.side_toward(scene.feed.position_m)
        focus = 1j * self.wavenumber * (scene.geometry.focus_m @ self.frame[2]) if is_dual else self._feed.place
        centre = 0.5j * (profiles[0].places.imag.min() + profiles[0].places.imag.max())
        return Lighting(self._feed, is_dual, "edge" in scene.terms, sides, feed_sides, focus, centre)
