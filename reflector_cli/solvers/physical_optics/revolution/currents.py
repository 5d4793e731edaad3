"""The currents on all the bodies of revolution. The round trips between them are one small system of equations."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.recent import Recent
from reflector_cli.solvers.physical_optics.blockage.body import RIM_RADIANS
from reflector_cli.solvers.physical_optics.blockage.coupling import SOFTENING
from reflector_cli.solvers.physical_optics.revolution.profile import Profile, RoundFeed
from reflector_cli.solvers.physical_optics.revolution.rim import Rim
from reflector_cli.solvers.physical_optics.revolution.ring_sums import far_field, ring_coupling

# By reciprocity, the coupling in one direction is the transpose of that in the other, with these signs on each side.
_SIGNS = np.array([1, -1, 1], np.float32)[:, None, None]


class Lighting(NamedTuple):
    """Which bodies illuminate which, as in `RoundTrips`. A subreflector is the first, and the main reflector the last.

    `sides` is by the indices of a target and a source, and `feed_sides` by a target's. Each is 1 where the wave arrives
    on the target's front, and −1 on its back. On the main reflector, the rays of the first wave come from `focus`, and
    those of the later ones from `centre`.
    """

    feed: RoundFeed
    is_dual: bool
    has_edges: bool
    sides: dict[tuple[int, int], Array | float]
    feed_sides: dict[int, float]
    focus: complex
    centre: complex

    @property
    def first(self) -> int:
        """The index of the mirror that the feed points at."""
        return 0 if self.is_dual else -1

    def from_feed(self, profiles: Sequence[Profile]) -> list[Array]:
        """Its direct wave on each body. One call of the feed serves them all."""
        lit, found = [*self.feed_sides], [np.zeros((3, len(one.places), 2), complex) for one in profiles]
        waves, end = self.feed.magnetic(np.concatenate([profiles[one].places for one in lit])), 0
        for one in lit:
            start, end = end, end + len(profiles[one].places)
            found[one] = self.feed_sides[one] * waves[:, start:end]
        return found


class Radiator(NamedTuple):
    """The `current` on rings, and rims with their incident waves (2, 2): E/k and ηH/k along φ̂, for each pattern."""

    places: Array
    current: Array
    rims: Sequence[tuple[Rim, Array]] = ()

    def far(self, theta: Array, of_rim: Callable[[Rim, Array], Array] = Rim.far) -> Array:
        field = far_field(self.places, self.current, theta)
        return sum((_under(of_rim(rim, theta), wave) for rim, wave in self.rims), field)


def _under(matrix: Array, wave: Array) -> Array:
    """A `Rim`'s field, for this incident wave. One product is quicker than a stack of them."""
    return (matrix.reshape(-1, 2) @ wave).reshape(matrix.shape)


class Couplings(dict[tuple[int, int], Array]):
    """A `ring_coupling` for each pair of bodies' indices, to the lower from the higher."""

    def field(self, target: int, source: int, current: Array) -> Array:
        """ηH/k on the target, from a current on the source."""
        matrix = self[min(source, target), max(source, target)]
        matrix, current = matrix.reshape(3 * matrix.shape[1], -1), current.astype(np.complex64)
        if target < source:
            return (matrix @ current.reshape(-1, 2)).reshape(3, -1, 2)
        return -_SIGNS * ((_SIGNS * current).reshape(-1, 2).T @ matrix).T.reshape(3, -1, 2)

    def transposed(self, target: int, source: int, weights: Array) -> Array:
        """What a unit of each current on the source adds to Σ weights·`field`."""
        return -_SIGNS * self.field(source, target, _SIGNS * weights)


class RingCurrents:
    """`currents` and the `incident` field that induces them have a member for each of the `profiles`.

    They leave out the `fringe` field, which a subreflector's rim sends to the main reflector and no further.
    `first_wave` is the main reflector's illumination with nothing in the way, and includes that.
    """

    def __init__(self, lighting: Lighting, profiles: Sequence[Profile]) -> None:
        self.lighting, self.profiles, self._main = lighting, profiles, len(profiles) - 1
        # A gradient needs the fields of the same rims again.
        self.couplings, self._of_rims = self.couplings_to(None, profiles[0]), Recent(16)
        self.direct = lighting.from_feed(profiles)
        self._eliminate()
        self.currents = self.solved([one.induced(wave) for one, wave in zip(profiles, self.direct, strict=True)])
        self.incident = [wave + self.from_bodies(index, self.couplings) for index, wave in enumerate(self.direct)]
        fed, self.first_wave = profiles[lighting.first], self.direct[lighting.first]
        self.first = Radiator(fed.places, fed.induced(self.first_wave), self.fed_rims(fed, self.first_wave))
        self.fringe = np.zeros(self.direct[-1].shape)
        if lighting.is_dual:
            self.fringe = self.fringe_on(profiles[-1].places)
            self.first_wave = self.fringe + self.couplings.field(self._main, 0, self.first.current)

    def couplings_to(self, index: int | None, moved: Profile) -> Couplings:
        """Those of one body, if it had other rings; or all of them. Only a feed's body may touch another."""
        places, found = [(moved if at == index else one).places for at, one in enumerate(self.profiles)], Couplings()
        for earlier, later in {(min(pair), max(pair)) for pair in self.lighting.sides if index in (None, *pair)}:
            is_apart = self.lighting.is_dual and (earlier, later) == (0, self._main)
            found[earlier, later] = ring_coupling(places[earlier], places[later], 0.0 if is_apart else SOFTENING)
        return found

    def from_bodies(self, target: int, couplings: Couplings) -> Array | int:
        sides = ((source, side) for (lit, source), side in self.lighting.sides.items() if lit == target)
        return sum(side * couplings.field(target, one, self.currents[one]) for one, side in sides)

    def source_of(self, mirror: int) -> complex:
        """Where the rays of a mirror's first wave come from."""
        return self.lighting.focus if mirror else self.lighting.feed.place

    def path_rates(self, mirror: int, lines: Array) -> Array:
        """The phase that those rays gain where they are reflected, for a unit shift of each ring along `lines`."""
        profile = self.profiles[mirror]
        rays = profile.places - self.source_of(mirror)
        return -2 * (rays / abs(rays) / profile.normals).real * (lines / profile.normals).real

    def fringe_on(self, places: Array) -> Array:
        waves = (_under(self.rim_near(rim, places), wave) for rim, wave in self.first.rims)
        return sum(waves, np.zeros((3, len(places), 2)))

    def rim_near(self, rim: Rim, places: Array) -> Array:
        return self._of_rims.answer(("near", rim, places.tobytes()), lambda: rim.near(places))

    def rim_far(self, rim: Rim, theta: Array) -> Array:
        return self._of_rims.answer(("far", rim, theta.tobytes()), lambda: rim.far(theta))

    def fed_rims(self, profile: Profile, magnetic: Array) -> list[tuple[Rim, Array]]:
        """Those of the first mirror, under the feed's wave."""
        feed = self.lighting.feed
        rims = profile.rims(feed.place) if self.lighting.has_edges else []
        return [(rim, np.array([feed.electric_round(rim.place), magnetic[1, end]])) for end, rim in rims]

    def lit_rims(self, profile: Profile, magnetic: Array, centre: complex) -> list[tuple[Rim, Array]]:
        """Those of any mirror, under a wave that is taken as plane."""
        found = []
        for end, rim in profile.rims(centre) if self.lighting.has_edges else []:
            out, round_, up = magnetic[:, end]
            found.append((rim, np.array([up * rim.ray.real - out * rim.ray.imag, round_])))
        return found

    @property
    def clear(self) -> list[Radiator]:
        """Each mirror under its first illumination."""
        return [self.first, *([self._on_main(self.first_wave, self.lighting.focus)] if self.lighting.is_dual else [])]

    @property
    def added(self) -> list[Radiator]:
        """What blockage adds on each body."""
        found = [Radiator(one.places, current) for one, current in zip(self.profiles[:-1], self.currents, strict=False)]
        if self.lighting.is_dual:
            found[0] = found[0]._replace(current=self.currents[0] - self.first.current)
        return [*found, self._on_main(self.later_waves, self.lighting.centre)]

    @property
    def whole(self) -> list[Radiator]:
        """The sum of `clear` and `added`, for each body."""
        found, main = [*map(Radiator, (one.places for one in self.profiles), self.currents)], self.profiles[-1]
        rims = self.lit_rims(main, self.later_waves, self.lighting.centre) if len(self.profiles) > 1 else []
        if self.lighting.is_dual:
            found[0] = found[0]._replace(rims=self.first.rims)
        rims += self.lit_rims(main, self.first_wave, self.lighting.focus) if self.lighting.is_dual else self.first.rims
        return [*found[:-1], Radiator(main.places, self.currents[-1] + main.induced(self.fringe), rims)]

    @property
    def later_waves(self) -> Array:
        """The rest of the main reflector's illumination."""
        return self.incident[-1] + self.fringe - self.first_wave

    @property
    def returned(self) -> complex:
        """As in `RoundTrips`."""
        first = self.lighting.first
        own, total = (self.profiles[first].amplitudes(one[first]) for one in (self.direct, self.incident))
        return complex(np.vdot(own, total) / np.vdot(own, own)) - 1

    @property
    def share_from_behind(self) -> float:
        """As in `RoundTrips`."""
        main, sides = self.profiles[-1], self.lighting.sides
        behind = self.direct[-1] * (self.lighting.feed_sides.get(self._main, 0) < 0)
        for source in (one for one in range(self._main) if np.all(sides[self._main, one] < 0)):
            behind = behind - self.couplings.field(self._main, source, self.currents[source])
        return float(np.linalg.norm(main.amplitudes(behind)) / np.linalg.norm(main.amplitudes(self.incident[-1]))) ** 2

    @property
    def rim_waves(self) -> list[float]:
        """As in `RoundTrips`."""
        found = []
        for profile, incident, direct in zip(self.profiles[:-1], self.incident, self.direct, strict=False):
            is_near = np.abs(profile.places - profile.places[-1]) < RIM_RADIANS
            power = np.linalg.norm(profile.amplitudes(incident - direct)[:, is_near]) ** 2 / 2
            found.append(float(np.sqrt(power / profile.areas[is_near].sum() * profile.places[-1].real)))
        return found

    def _on_main(self, magnetic: Array, centre: complex) -> Radiator:
        main = self.profiles[-1]
        return Radiator(main.places, main.induced(magnetic), self.lit_rims(main, magnetic, centre))

    def _eliminate(self) -> None:
        """The unknowns are the currents along each surface. The main reflector's are eliminated, as they are many."""
        self._ends = np.cumsum([0, *(2 * len(one.places) for one in self.profiles)])
        spans, count = [slice(*pair) for pair in zip(self._ends, self._ends[1:], strict=False)], self._ends[-2]
        self._to_others = np.zeros((count, self._ends[-1]), np.complex64)
        self._to_main = np.zeros((self._ends[-1] - count, count), np.complex64)
        for (earlier, later), coupling in self.couplings.items():
            source, target = self.profiles[later], self.profiles[earlier]
            half = target.along(coupling.reshape(3, len(target.places), -1))
            both = source.along(half.reshape(2 * len(target.places), 3, -1).transpose(1, 2, 0))
            onward = both.reshape(-1, both.shape[-1]).T.reshape(2, len(target.places), -1)
            back = both * (-_SIGNS[:2] * np.repeat(_SIGNS[:2], len(target.places)))
            for (lit, by), fields in (((earlier, later), onward), ((later, earlier), back)):
                if (lit, by) in self.lighting.sides:
                    block = self.profiles[lit].induced_along(fields, self.lighting.sides[lit, by])
                    rows = self._to_main if lit == self._main else self._to_others[spans[lit]]
                    rows[:, spans[by]] = block.reshape(len(rows), -1)
        trip = self._to_others[:, :count] + self._to_others[:, count:] @ self._to_main
        self._system = np.eye(count, dtype=np.complex64) - trip

    @property
    def trip_gain(self) -> float:
        """The most that a round trip leaves of any wave."""
        return float(np.abs(np.linalg.eigvals(np.eye(len(self._system)) - self._system)).max(initial=0))

    def solved(self, given: Sequence[Array], is_transposed: bool = False) -> list[Array]:
        """The currents on each body, from those that the feed induces; or the transpose of that."""
        flat = np.concatenate([one.along(own).reshape(-1, 2) for one, own in zip(self.profiles, given, strict=True)])
        others, main = np.split(flat.astype(np.complex64), self._ends[-2:-1])
        if len(others):
            inward, outward = self._to_main, self._to_others[:, len(others) :]
            inward, outward = (outward.T, inward.T) if is_transposed else (inward, outward)
            others = np.linalg.solve(self._system.T if is_transposed else self._system, others + outward @ main)
            main += inward @ others
        parts = np.split(np.concatenate([others, main], dtype=complex), self._ends[1:-1])
        return [one.in_space(own.reshape(2, -1, 2)) for one, own in zip(self.profiles, parts, strict=True)]
