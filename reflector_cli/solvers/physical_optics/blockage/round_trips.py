"""The currents on the subreflector and on the feeds' bodies, as each body illuminates the others in turn.

A round trip runs from the main reflector out to the subreflector and back, and passes the feeds' bodies on both ways.
Each body's currents are 2n̂ × H on the side that faces the source, so its forward field is its shadow.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import FeedBody
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.solvers.currents import Sampling, choose_sampling
from reflector_cli.solvers.physical_optics.blockage.body import Body, side_of
from reflector_cli.solvers.physical_optics.blockage.coupling import (
    RoundCoupling,
    Sampled,
    SampledSource,
    direct_field,
    highest_harmonic,
)
from reflector_cli.solvers.physical_optics.blockage.patches import PatchCoupling
from reflector_cli.solvers.physical_optics.scatterer import COMPASS, outermost
from reflector_cli.solvers.sources import FeedSource, PointRays

# The trips end when one changes the main reflector's currents by less than this, in root mean square.
# The second of each is for a fine scene.
_SETTLED, _MAX_TRIPS = (2e-3, 2e-4), (40, 120)
_MIXED_TRIPS = 10
_SPARE_RINGS = 5  # for all the discs together

_ROUND_WAVELENGTHS = 0.25  # mirrors that are this near to their mean profiles are coupled as mirrors of revolution
_CENTRED_RADIANS = 0.01
_RIPPLE = 0.3  # radians; waves from the rims arrive this far from the rays

# On the main reflector of a dual, the feed's direct field is left out if it is below this fraction of the total.
_MIN_DIRECT = 3e-4


# The change that a trip made, and each body's `parts` after it.
_Trip = tuple[Array, list[dict[object, Array]]]


class RoundTrips:
    """`outgoing` (3,) is the mean direction of the rays that leave the main reflector, and `frame` is the beam's.

    `mirrors` ends with the main reflector, and `focus_m` is where the rays to that seem to come from. After `run`,
    `induced` has a member for each `Body` but the main reflector, and `feed_side` is as `Sampled.side`, or 0 if the
    feed's direct field on the main reflector is negligible or belongs to another term. `unsettled` is the
    relative change that the last trip made, if the trips did not converge. `returned` is the part of the first mirror's
    added currents that is a copy of the feed's own, as a factor of those. `share_from_behind` is about the share of
    the main reflector's power that arrives on its back. `rim_waves` has the `Body.rim_wave` of the added currents, for
    each of `induced`.
    """

    def __init__(
        self,
        mirrors: Sequence[Mirror],
        bodies: Sequence[FeedBody],
        source: FeedSource,
        focus_m: Array,
        outgoing: Array,
        frame: Array,
        is_fine: bool,
    ) -> None:
        self._source, self._outgoing, self._k, self._is_fine = source, outgoing, source.wavenumber, is_fine
        self._discs = [*self._grouped(bodies, mirrors[-1])]
        self._sub = self._body(mirrors[:1], self._for_subreflector(mirrors[0])) if len(mirrors) > 1 else None
        self._first = None if self._sub is None else self._sub.lit_by(source)
        self._others = [*filter(None, [self._sub]), *self._discs]
        alone = [*(one.mirror for one in self._others if len(one.mirrors) == 1), mirrors[-1]]
        self._round = {one for one in alone if self._is_round(one, frame)}
        self._main, self._frame = self._body(mirrors[-1:], self._for_main(mirrors[-1], focus_m)), frame
        self._couplings: dict[tuple[Body, Body], RoundCoupling | PatchCoupling | None] = {}
        self.induced: list[Sampled] = []
        self.rim_waves: list[float] = []
        self.feed_side, self.unsettled, self.returned, self.share_from_behind = 0.0, 0.0, 0j, 0.0

    def _body(self, mirrors: Sequence[Mirror], sampling: Sampling, side: float = 1.0) -> Body:
        return Body(mirrors, sampling.refined(self._is_fine), self._k, side)

    def _grouped(self, bodies: Sequence[FeedBody], main: Mirror) -> Iterator[Body]:
        """Discs do not illuminate each other, so all those that the same waves reach are one body."""
        groups, feed_m = defaultdict(list), self._source.centre_m
        for disc, _, is_lit in bodies:
            groups[side_of(main, disc.centre_m), is_lit, self._for_disc(disc.radius_m, len(bodies))].append(disc)
        for (side, is_lit, sampling), discs in groups.items():
            body = self._body(discs, sampling, side)
            if is_lit:
                body.parts[self._source] = body.lit_by(self._source, body.facing(feed_m - body.points.position_m))
            yield body

    def run(self, has_subreflector: bool, on_progress: Progress = None) -> None:
        """`has_subreflector` says whether that is in the way of the rays from the main reflector."""
        main, sub, discs = self._main, self._sub, self._discs
        main.parts[self._source] = main.lit_by(self._source, side := side_of(main.mirror, self._source.centre_m))
        if sub and self._first is not None:
            sub.parts[self._source] = self._first
            self._inward()
            self.feed_side = side * (main.size(main.parts[self._source]) > _MIN_DIRECT * main.size(main.current))
        scale, bodies = main.size(main.current), [one for one in (main, sub, *discs) if one]
        trips: list[_Trip] = []
        for trip in range(_MAX_TRIPS[self._is_fine]):
            before = main.current
            self._outward(has_subreflector)
            self._inward()
            change = main.amplitudes(main.current - before) / scale
            if np.linalg.norm(change) < _SETTLED[self._is_fine]:
                break
            trips = [*trips[1 - _MIXED_TRIPS :], (change, [dict(body.parts) for body in bodies])]
            _mix(bodies, trips)
            if on_progress:
                on_progress(1 - 0.7 ** (trip + 1))
        else:
            self.unsettled = float(np.linalg.norm(change))
        first = sub or main
        own, total = (first.amplitudes(one) for one in (first.parts[self._source], first.current))
        self.returned = complex(np.vdot(own, total) / np.vdot(own, own)) - 1
        behind = [main.parts[disc] for disc in discs if disc.side < 0]
        behind += [main.parts[self._source]] if side < 0 else []
        self.share_from_behind = (main.size(sum(behind, 0 * before)) / main.size(main.current)) ** 2
        if sub:
            del sub.parts[self._source]
        self.induced = [one.sampled for one in self._others]
        self.rim_waves = [one.rim_wave(one.current) for one in self._others]

    def _outward(self, has_subreflector: bool) -> None:
        """From the main reflector to the subreflector."""
        for disc in self._discs:
            self._light(disc, self._main, disc.facing(-self._outgoing * disc.side))
        if sub := self._sub:
            if has_subreflector:
                self._light(sub, self._main, sub.facing(-self._outgoing))
            for disc in self._discs:
                self._light(sub, disc, 1.0)

    def _inward(self) -> None:
        """From the subreflector to the main reflector."""
        if sub := self._sub:
            for disc in self._discs:
                self._light(disc, sub, disc.facing(sub.mirror.centre_m - disc.points.position_m))
            self._light(self._main, sub, 1.0)
        for disc in self._discs:
            self._light(self._main, disc, disc.side)

    def _light(self, target: Body, source: Body, side: Array | float) -> None:
        pair = (target, source) if source is self._main or target is self._sub else (source, target)
        if pair not in self._couplings:
            self._couplings[pair] = self._coupling(*pair)
        if coupling := self._couplings[pair]:
            current = target.induced(self._k * coupling(pair.index(source), source.current), side)
        elif pair == (self._sub, self._main):
            current = target.lit_by(SampledSource(source.sampled, target.mirror, self._k), side)
        else:
            current = target.induced(self._k * direct_field(source.rings, source.current, target.rings), side)
        target.parts[source] = current

    def _coupling(self, first: Body, second: Body) -> RoundCoupling | PatchCoupling | None:
        """One that is worth keeping for all the trips."""
        if {first.mirror, second.mirror} <= self._round:
            return RoundCoupling(first.rings, second.rings, self._frame, max(first.softening, second.softening))
        if second is self._main and len(first.mirrors) > 1 and PatchCoupling.pays(first.rings):
            found = PatchCoupling(first.rings, second.rings, second.mirror, second.rho, second.phi, self._k)
            return found if found.is_accurate else None
        return None

    def _is_round(self, mirror: Mirror, frame: Array) -> bool:
        error_m = mirror.profile_m(frame, np.linspace(mirror.hole, 1, 17))[1]
        is_centred = self._k * np.hypot(*frame[:2] @ mirror.centre_m) < _CENTRED_RADIANS
        return is_centred and self._k * error_m < 2 * np.pi * _ROUND_WAVELENGTHS

    def _for_disc(self, radius_m: float, count: int) -> Sampling:
        """For waves that come from any direction, and leave in any.

        One of only a few can afford more, for a mirror that is close to it.
        """
        size, spare = self._k * radius_m, _SPARE_RINGS // count
        edge = size ** (1 / 3)
        return Sampling(math.ceil(size / 2 + edge / 4) + spare, math.ceil(1.5 * size + 2 * edge) + 2 + 2 * spare)

    def _for_subreflector(self, mirror: Mirror) -> Sampling:
        """For the waves of the feed and of the main reflector, toward any direction."""
        far_m = mirror.centre_m - 1e6 * self._outgoing
        sources = self._source, PointRays(far_m, self._k, _RIPPLE)
        return reduce(Sampling.at_least, (choose_sampling(mirror, one, lambda _: unit(COMPASS)) for one in sources))

    def _for_main(self, mirror: Mirror, focus_m: Array) -> Sampling:
        """For the waves of each other body, toward each of them. Mirrors of revolution need only their harmonics."""
        others = [one for body in self._others for one in body.mirrors]
        centres_m = _outermost([focus_m, *(one.centre_m for body in self._discs for one in body.mirrors)])

        def toward(targets: Sequence[Mirror]) -> Sampling:
            probes = _outermost([*(point for one in targets for point in one.rim_m(8)), focus_m])
            # The wave from any point of a body is as hard to sample as the wave toward it.
            ripple = max((one.extent(np.eye(3)).radius_m for one in targets), default=0) / 2
            sources = (
                PointRays(at, self._k, ripple / np.linalg.norm(mirror.rim_m(8) - at, axis=1).min()) for at in centres_m
            )
            found = (choose_sampling(mirror, one, lambda at: unit(probes - at[..., None, :])) for one in sources)
            return reduce(Sampling.at_least, found)

        sampling = toward(others)
        if not {mirror, self._others[0].mirror} <= self._round:
            return sampling
        first = self._first
        if first is None:
            first = Body([mirror], Sampling(8, 2 * sampling.radials), self._k).lit_by(self._source)
        off_axis = [one for one in others if one not in self._round]
        return Sampling(
            sampling.rings, 2 * highest_harmonic(first) + (2 * toward(off_axis).radials if off_axis else 16)
        )


def _outermost(points: Sequence[Array]) -> Array:
    """Those (n, 3) that reach furthest along each of 26 headings."""
    return np.array(points)[outermost(np.array(points))]


def _mix(bodies: Sequence[Body], trips: Sequence[_Trip]) -> None:
    """Give the bodies the combination of the last trips' currents whose changes cancel best.

    A flat body at the focus makes a resonator with the dish, and the plain series then converges slowly. This is
    Anderson's acceleration (J. ACM 12(4), 1965).
    """
    *earlier, last = (change for change, _ in trips)
    if not earlier:
        return
    weights = np.linalg.lstsq(np.transpose([last - one for one in earlier]), last, rcond=1e-6)[0]
    weights = np.append(weights, 1 - weights.sum())
    for index, body in enumerate(bodies):
        for source in body.parts:
            body.parts[source] = np.tensordot(weights, [parts[index][source] for _, parts in trips], 1)
