"""The far field of all that is in the way, and of the currents that it induces on the main reflector."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.hardware.mirrors.mirror import Extent, Mirror
from reflector_cli.numerics.arrays import Array, full_turn, length, transverse, unit
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.solvers.physical_optics.blockage.coupling import SampledSource
from reflector_cli.solvers.physical_optics.blockage.round_trips import Induced, RoundTrips
from reflector_cli.solvers.physical_optics.blockage.struts import StrutField, struts_extent
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.rays.rays import onward, trim_subreflector
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.solution import Estimate, Scattered
from reflector_cli.solvers.sources import FeedSource, Source, SumSource

# The blocked peak is taken as this fraction of the clear field along the beam. It sets the scale of the allowed error.
_PEAK_SHARE = 0.7
_MIN_FROM_BEHIND = 0.002  # of the power on the main reflector


class Blockage:
    """`scatterers` are the mirrors under their first illumination.

    `extents` has a member for each field that `scattered` gives, but for the last: that is the main reflector's.
    """

    def __init__(self, scene: Scene, scatterers: Sequence[Scatterer], feed: FeedSource) -> None:
        found, frame = scene.obstacles, scene.geometry.beam_frame
        self._scatterers, self._feed, self._found, self._frame = scatterers, feed, found, frame
        self._terms = {"po", *({"edge"} & {*scene.terms})}
        first, *others = trim_subreflector([one.mirror for one in scatterers])
        self._rays = onward(first.on(np.linspace(1e-3, 1, 25), full_turn(72)), others, feed.centre_m)
        self._outgoing = unit(self._rays.reflected.mean(axis=(0, 1)))
        self._has_trips = bool(found.has_subreflector or found.bodies)
        self._bodies = [
            *(one.mirror for one in scatterers[:-1] if self._has_trips),
            *(one.disc for one in found.bodies),
        ]
        self.body_extents: list[Extent] = [body.extent(frame) for body in self._bodies]
        self.extents = [*self.body_extents, *([struts_extent(found.struts)] if found.struts else [])]
        self._unsettled, self._returned, self._share_from_behind = 0.0, 0j, 0.0
        self._solution: tuple[list[Induced], Scatterer | None, StrutField | None] | None = None

    @property
    def is_lit_from_behind(self) -> bool:
        """Whether the back of the main reflector stops enough power to matter, as it can round a feed in its hole."""
        self.solved()
        return self._share_from_behind > _MIN_FROM_BEHIND

    def solved(self, on_progress: Progress = None) -> tuple[list[Induced], Scatterer | None, StrutField | None]:
        """The bodies' currents, the main reflector under their field, and the struts."""
        if self._solution is None:
            struts = StrutField(self._found.struts, self._scatterers[-1], self._rays) if self._found.struts else None
            self._solution = (*self._round_trips(on_progress), struts) if self._has_trips else ([], None, struts)
        return self._solution

    def _round_trips(self, on_progress: Progress) -> tuple[list[Induced], Scatterer]:
        main, k, mirrors = self._scatterers[-1], self._feed.wavenumber, [one.mirror for one in self._scatterers]
        outgoing = self._outgoing
        trips = RoundTrips(mirrors, self._found.bodies, self._feed, main.source.centre_m, outgoing, self._frame)
        trips.run(self._found.has_subreflector, on_progress)
        sources: list[Source] = [SampledSource(*one[:3], main.mirror, k, is_reused=True) for one in trips.induced]
        signs = [one.side for one in trips.induced]
        if trips.feed_side:
            sources, signs = [*sources, self._feed], [*signs, trips.feed_side]
        self._unsettled, self._returned = trips.unsettled, trips.returned
        self._share_from_behind = trips.share_from_behind
        peak = _PEAK_SHARE * float(np.linalg.norm(main.field(outgoing[None])))
        return trips.induced, Scatterer(main.mirror, SumSource(sources, signs), main.extent, self._terms, peak)

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        """Each field (n, 3), toward unit vectors (n, 3); all in the main frame."""
        fields, (main, error) = self.of_bodies(directions), self.of_main(directions, on_progress)
        if struts := self.solved()[2]:
            # The struts were solved under the feed's own wave, but the wave that has gone round strikes them too.
            wave = 1 + self._returned
            fields.append(wave * struts.of_struts(directions))
            main = main + wave * struts.of_shadows(directions)
        return Scattered([*fields, main], max(error, self._unsettled))

    def field(self, directions: Array) -> Array:
        """The sum of those."""
        return np.sum(self.scattered(directions).fields, axis=0)

    def of_bodies(self, directions: Array) -> list[Array]:
        """As `scattered`, for the subreflector and the feeds' bodies."""
        waves = self._feed.wavenumber * directions
        return [transverse(fourier_sum(one.position_m, one.current, waves), directions) for one in self.solved()[0]]

    def of_main(self, directions: Array, on_progress: Progress = None) -> Estimate:
        """As `scattered`, for the currents that those bodies induce on the main reflector."""
        relit = self.solved()[1]
        return relit.estimate(directions, on_progress) if relit else Estimate(np.zeros(directions.shape), 0.0)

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
