"""The far field of all that is in the way, and of the currents that it induces on the main reflector."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Protocol

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, length, transverse, unit
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.solvers.physical_optics.blockage.body import extent_of
from reflector_cli.solvers.physical_optics.blockage.coupling import SampledSource
from reflector_cli.solvers.physical_optics.blockage.round_trips import RoundTrips
from reflector_cli.solvers.physical_optics.blockage.struts import StrutField, struts_extent
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.rays.rays import Rays, onward, trim_subreflector
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.solution import Estimate, Scattered
from reflector_cli.solvers.sources import FeedSource, Source, SumSource

# The blocked peak is taken as this fraction of the clear field along the beam. It sets the scale of the allowed error.
_PEAK_SHARE = 0.7


class Trips(Protocol):
    """The field of the round trips. Its attributes are as in `RoundTrips`."""

    returned: complex
    share_from_behind: float
    rim_waves: list[float]

    def of_bodies(self, directions: Array) -> list[Array]:
        """As `Blockage.scattered`, for any subreflector, and then for all the feeds' bodies together."""

    def of_main(self, directions: Array, on_progress: Progress = None) -> Estimate:
        """The same for the currents that those bodies induce on the main reflector."""


def with_feeds_as_one(fields: Sequence[Array], mirrors: int) -> list[Array]:
    """From the fields of so many mirrors and then of the feeds' bodies, to those of `Trips.of_bodies`."""
    return [*fields[:mirrors], *([reduce(np.add, fields[mirrors:])] if fields[mirrors:] else [])]


class SampledTrips:
    """`Trips` for bodies of any shape. `main` is the main reflector under its first illumination."""

    def __init__(self, scene: Scene, main: Scatterer, feed: FeedSource, outgoing: Array, on_progress: Progress) -> None:
        found, frame, self._k = scene.obstacles, scene.geometry.beam_frame, feed.wavenumber
        trips = RoundTrips(scene.mirrors, found.bodies, feed, main.source.centre_m, outgoing, frame, scene.is_fine)
        trips.run(found.has_subreflector, on_progress)
        sources: list[Source] = [SampledSource(one, main.mirror, self._k, is_reused=True) for one in trips.induced]
        signs = [one.side for one in trips.induced]
        if trips.feed_side:
            sources, signs = [*sources, feed], [*signs, trips.feed_side]
        self._induced, self._unsettled, self._mirrors = trips.induced, trips.unsettled, len(scene.mirrors) - 1
        self.returned, self.share_from_behind, self.rim_waves = trips.returned, trips.share_from_behind, trips.rim_waves
        peak = _PEAK_SHARE * float(np.linalg.norm(main.field(outgoing[None])))
        terms = {"po", *scene.terms}
        self._relit = Scatterer(main.mirror, SumSource(sources, signs), main.extent, terms, scene.is_fine, peak)

    def of_bodies(self, directions: Array) -> list[Array]:
        fields = [fourier_sum(one.position_m, one.current, self._k * directions) for one in self._induced]
        return [transverse(one, directions) for one in with_feeds_as_one(fields, self._mirrors)]

    def of_main(self, directions: Array, on_progress: Progress = None) -> Estimate:
        field, error = self._relit.estimate(directions, on_progress)
        return Estimate(field, max(error, self._unsettled))


class Blockage:
    """`main` is the main reflector under its first illumination.

    `extents` has a member for each field that `scattered` gives, but for the last: that is the main reflector's.
    """

    def __init__(self, scene: Scene, main: Scatterer, feed: FeedSource) -> None:
        self._scene, self._main, self._feed, self._found = scene, main, feed, scene.obstacles
        self._bodies = scene.bodies[:-1] if self._found.has_subreflector or self._found.bodies else []
        mirrors, discs = self._bodies[: len(scene.mirrors) - 1], self._bodies[len(scene.mirrors) - 1 :]
        self.body_extents = [extent_of(group) for group in (mirrors, discs) if group]
        self.extents = [*self.body_extents, *([struts_extent(self._found.struts)] if self._found.struts else [])]
        self._trips: Trips | None = None

    @cached_property
    def _rays(self) -> Rays:
        first, *others = trim_subreflector(self._scene.mirrors)
        return onward(first.on(np.linspace(1e-3, 1, 25), full_turn(72)), others, self._feed.centre_m)

    @cached_property
    def _outgoing(self) -> Array:
        return unit(self._rays.reflected.mean(axis=(0, 1)))

    @cached_property
    def struts(self) -> StrutField | None:
        return StrutField(self._found.struts, self._main, self._rays) if self._found.struts else None

    def trips(self, on_progress: Progress = None) -> Trips | None:
        """None if only struts are in the way."""
        if self._bodies and not self._trips:
            self._trips = self._solved_trips(on_progress)
        return self._trips

    def _solved_trips(self, on_progress: Progress) -> Trips:
        return SampledTrips(self._scene, self._main, self._feed, self._outgoing, on_progress)

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        """Each field (n, 3), toward unit vectors (n, 3); all in the main frame."""
        fields, (main, error) = [], Estimate(np.zeros(directions.shape), 0.0)
        if trips := self.trips():
            fields, (main, error) = trips.of_bodies(directions), trips.of_main(directions, on_progress)
        if self.struts:
            # The struts were solved under the feed's own wave, but the wave that has gone round strikes them too.
            wave = 1 + (trips.returned if trips else 0)
            fields.append(wave * self.struts.of_struts(directions))
            main = main + wave * self.struts.of_shadows(directions)
        return Scattered([*fields, main], error)

    def field(self, directions: Array) -> Array:
        """The sum of those."""
        return np.sum(self.scattered(directions).fields, axis=0)

    def transmission(self, position_m: Array) -> Array:
        """About the factor (n,) by which the field of currents at these points is changed on its way along the beam.

        It is Fresnel's shadow of the bodies, by Kirchhoff's integral. The struts are left out.
        """
        k, factor = self._feed.wavenumber, np.ones(len(position_m), complex)
        # A feed's body lies in the shadow of a subreflector that is in the way.
        for body in self._bodies[:1] if self._found.has_subreflector else [one.disc for one in self._found.bodies]:
            factor -= _fresnel_shadow(body, position_m, self._outgoing, k)
        return factor


def _fresnel_shadow(body: Mirror, position_m: Array, toward: Array, wavenumber: float) -> Array:
    """1 deep in a body's shadow, and 0 far outside: the rim's form of Kirchhoff's integral, for small angles.

    From a point, the rim at the angle ψ round `toward` has the path excess δ, and the shadow is ∮ (1 − e^{−jkδ}) dψ/2π.
    """
    radius_m = body.extent(np.eye(3)).radius_m
    rim_m, found = body.rim_m(int(2 * wavenumber * radius_m) + 24), []
    across = [1, 1j, 0] @ frame_toward(toward)
    for some in np.array_split(position_m, 1 + len(position_m) * len(rim_m) // 500_000):
        offsets = rim_m - some[:, None]
        aside, open_ = offsets @ across, 1 - np.exp(-1j * wavenumber * (length(offsets) - offsets @ toward))
        turns = np.angle(np.roll(aside, -1, axis=1) * aside.conj())
        found.append((turns * (open_ + np.roll(open_, -1, axis=1))).sum(axis=1) / (4 * np.pi))
    outline = rim_m @ across
    return np.concatenate(found) * np.sign((outline.conj() * np.roll(outline, -1)).imag.sum())
