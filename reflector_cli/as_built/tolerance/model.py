"""The field at a set of stations, for many slightly different antennas at once.

An error ε along the normal changes a ray's path by 2ε·cos(incidence). A feed that is moved or turned changes the field
on the first mirror. All of this is in single precision, for speed.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, dot, length, phasors, power_of, unit
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.polar_interpolation import CoarseGrid
from reflector_cli.solvers.currents import Sampling, currents
from reflector_cli.solvers.physical_optics.kernels import NearKernel, Nodes, Samples
from reflector_cli.solvers.physical_optics.linearized import Change, Coupling, Evaluation, LinearizedField
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

# A feed's pattern changes smoothly as it moves, so the change is computed on this grid and interpolated.
_FEED_GRID = CoarseGrid(10, 21)


class Draws(NamedTuple):
    """For t trials: each mirror's errors (n, t) in metres, and the feed's shifts (metres) and tilts (radians), (t, 3).

    A quantity with no error is None.
    """

    errors_m: Sequence[Array | None]
    shifts_m: Array | None = None
    tilts: Array | None = None

    @property
    def moves(self) -> tuple[Array, Array] | None:
        """The shifts and the tilts, if the feed has either."""
        if (given := self.tilts if self.shifts_m is None else self.shifts_m) is None:
            return None
        shifts_m, tilts = (0 * given if part is None else part for part in (self.shifts_m, self.tilts))
        return shifts_m, tilts


class Model:
    """`samplings` has a member for each mirror. `total` (m, 2) is the nominal field at the stations."""

    def __init__(self, optics: PhysicalOptics, samplings: list[Sampling], stations_deg: Array, total: Array) -> None:
        self._feed, self._k = optics.feed, optics.wavenumber
        samples = [Samples(*pair) for pair in zip(optics.scatterers, samplings, strict=True)]
        self._nominal = [Change(np.asfortranarray(one.area, np.float32)) for one in samples]
        self._phases_per_m = [one.phase_per_m(one.points.normal.reshape(-1, 3)).astype(np.float32) for one in samples]
        kernels = [self._kernel(one, following.position_m) for one, following in pairwise(samples)]
        self._field = LinearizedField(optics, samples, kernels, self._nominal, direction_of_view(stations_deg), total)

        self._first, main = samples[0], samples[-1]
        self._main_power = power_of(main.magnetic) * np.abs(main.area @ optics.frame[2]) / (4 * np.pi)

        first, from_feed = samples[0], samples[0].position_m - self._feed.position_m
        self._nodes_m = optics.scene.mirrors[0].on(_FEED_GRID.rho, _FEED_GRID.phi).position_m
        self._outward, self._around = _FEED_GRID.weights(first.rho, first.phi)
        self._from_feed, self._r = from_feed.astype(np.float32), length(from_feed).astype(np.float32)
        self._spread = (np.exp(-1j * self._k * length(from_feed)) / self._r).astype(np.complex64)
        self._magnetic = np.ascontiguousarray(first.magnetic.T[:, None], np.complex64)
        self._pattern = self._patterns(self._nodes_m, *np.zeros((2, 1, 3)))

    def __call__(self, draws: Draws) -> Evaluation:
        changes = list(self._nominal)
        for index, (rate, errors) in enumerate(zip(self._phases_per_m, draws.errors_m, strict=True)):
            if errors is not None:
                changes[index] = Change(changes[index].area, phasors(rate * np.ascontiguousarray(errors.T))[..., None])
        if not (moves := draws.moves):
            return self._field(changes)
        incident, gain = self._moved_feed(*moves)
        return self._field([Change(changes[0].area, changes[0].gain * gain), *changes[1:]], incident)

    def feed_fields(self, points_m: Array, shifts_m: Array, tilts: Array) -> Array:
        """ηH (t, n, 3) without its phase e^{−jkr}, at points (n, 3) that are as far from the feed as they were."""
        patterns = self._patterns(points_m[None], shifts_m, tilts)[:, :, 0]
        return np.moveaxis(patterns, 0, -1) / length(points_m - self._feed.position_m)[:, None]

    def coupling_to(self, points_m: Array, magnetic: Array) -> Coupling:
        """From the first mirror's currents to points (n, 3), at which they nominally give ηH = `magnetic`."""
        current = currents(self._nominal[0].area, self._first.magnetic.astype(np.complex64), self._k)
        return Coupling(self._kernel(self._first, points_m), magnetic, current)

    def _kernel(self, source: Samples, targets_m: Array) -> NearKernel:
        return NearKernel(Nodes(source.position_m), Nodes(targets_m), self._k, uses=np.inf)

    def scattered_shares(self, draws: Draws) -> Array:
        """(t,), or (1,): the share of the feed's power that the main reflector's errors take out of the beam."""
        if (errors_m := draws.errors_m[-1]) is None:
            return np.zeros(1)
        total = self._main_power.sum()
        return total - np.abs(phasors(self._phases_per_m[-1] * errors_m.T) @ self._main_power) ** 2 / total

    def _moved_feed(self, shifts_m: Array, tilts: Array) -> tuple[Array, Array]:
        """ηH (t, n, 3) on the first mirror at the nominal distances, and the factor (t, n, 1) for the new distances."""
        change = (self._patterns(self._nodes_m, shifts_m, tilts) - self._pattern).astype(np.complex64)
        sampled = ((self._outward @ change).reshape(-1, _FEED_GRID.radials) @ self._around.T).reshape(3, len(tilts), -1)
        # r′ − r, written so that it does not lose digits.
        rise = (dot(shifts_m, shifts_m)[:, None] - 2 * shifts_m @ self._from_feed.T).astype(np.float32)
        further = rise / (self._r + np.sqrt(self._r**2 + rise))
        gain = phasors(-np.float32(self._k) * further) * (self._r / (self._r + further))
        return np.moveaxis(self._magnetic + sampled * self._spread, 0, -1), gain[..., None]

    def _patterns(self, points_m: Array, shifts_m: Array, tilts: Array) -> Array:
        """ηH without its e^{−jkr}/r at points (rings, radials, 3), as (3, t, rings, radials)."""
        turns = scipy.spatial.transform.Rotation.from_rotvec(tilts).as_matrix()
        offset = np.einsum("rpti,tij->rptj", points_m[:, :, None] - self._feed.position_m - shifts_m, turns)
        return np.einsum("rptj,tij->itrp", self._feed.magnetic_field(unit(offset), length(offset), self._k), turns)
