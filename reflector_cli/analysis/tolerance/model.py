"""The field at a set of stations, for many slightly different antennas at once.

The sums' kernels are those of the nominal antenna. An error ε along the normal lengthens a ray's path by
2ε·cos(incidence), and a feed that is moved or turned lights the first mirror anew. The edge's and the feed's own terms
stay as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from reflector_cli.analysis.waves.currents import Sampling, currents
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.analysis.waves.low_rank import factors, phasor, plane_waves, through
from reflector_cli.analysis.waves.near_sum import field_of, moments, near_kernel
from reflector_cli.analysis.waves.polar_interpolation import CoarseGrid
from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.antenna.arrays import Array, dot, length, unit
from reflector_cli.antenna.frames import direction_of_view

# A feed's pattern changes smoothly as it moves, so the change is found here and interpolated.
_FEED_GRID = CoarseGrid(10, 21)


@dataclass(frozen=True)
class Draws:
    """For t trials: each mirror's errors (n, t) in metres, and the feed's shifts (metres) and tilts (radians), (t, 3).

    What is exact is None.
    """

    errors_m: list[Array | None]
    shifts_m: Array | None = None
    tilts: Array | None = None


class _Samples:
    """One mirror's. Arrays are (n, 1, ...), so that trials fit between."""

    def __init__(self, lit: LitMirror, sampling: Sampling) -> None:
        self.rho, self.phi, weights = sampling.nodes()
        points, self._k = lit.mirror.on(self.rho, self.phi), lit.source.wavenumber
        self.position_m = points.position_m.reshape(-1, 3)
        self._area = (points.normal * (points.area * weights)[..., None]).reshape(-1, 1, 3).astype(np.float32)
        self.magnetic = lit.source.magnetic(points, self.rho, self.phi).reshape(-1, 1, 3).astype(np.complex64)
        slant = -dot(points.normal, lit.source.rays(points.position_m))
        self._phase_a_metre = (2 * self._k * slant).reshape(-1, 1).astype(np.float32)

    def currents(self, magnetic: Array, errors_m: Array | None) -> Array:
        current = currents(self._area, magnetic, self._k)
        return current if errors_m is None else current * phasor(self._phase_a_metre * errors_m)[..., None]


class Model:
    """`samplings` has a member for each mirror. `whole` (m, 2) is the nominal field at the stations."""

    def __init__(self, radiator: Radiator, samplings: list[Sampling], stations_deg: Array, whole: Array) -> None:
        self._feed, self._k, frame = radiator.feed, radiator.wavenumber, radiator.design.beam_frame
        self._samples = [_Samples(lit, sampling) for lit, sampling in zip(radiator.lit, samplings, strict=True)]
        first, main = self._samples[0], self._samples[-1]
        self._nodes_m = radiator.mirrors[0].on(_FEED_GRID.rho, _FEED_GRID.phi).position_m
        self._outward, self._around = _FEED_GRID.weights(first.rho, first.phi)
        self._from_feed = (first.position_m - self._feed.position_m).astype(np.float32)
        self._r = length(self._from_feed)[:, None]
        self._spread = (
            np.exp(-1j * self._k * length(first.position_m - self._feed.position_m))[:, None] / self._r
        ).astype(np.complex64)
        self._pattern = self._patterns(np.zeros((1, 3)), np.zeros((1, 3)))

        self._relay, self._lacking = [], np.zeros(1, np.complex64)
        if first is not main:
            self._places = [
                (self._k * (one.position_m - radiator.lit[0].centre_m)).astype(np.float32)[:, None]
                for one in (first, main)
            ]
            self._relay = factors(near_kernel(self._places[1][:, 0], self._places[0][:, 0]))
            self._lacking = main.magnetic - self._relayed(first.currents(first.magnetic, None))

        in_beam, centre_m = direction_of_view(stations_deg), radiator.main.centre_m
        directions = in_beam @ frame
        self._kernel = factors(plane_waves(self._k * directions, main.position_m - centre_m))
        phases = np.exp(1j * self._k * (directions @ centre_m))
        self._polarizations = radiator.polarizations(in_beam) @ frame * phases[:, None, None]
        self._frozen: Array | float = 0.0
        self._frozen = whole - self.fields(Draws([None] * len(samplings)))

    def fields(self, draws: Draws) -> Array:
        """Co-polar and cross-polar field (t, m, 2)."""
        first, main = self._samples[0], self._samples[-1]
        magnetic = first.magnetic if draws.shifts_m is None and draws.tilts is None else self._moved_feed(draws)
        current = first.currents(magnetic, draws.errors_m[0])
        if self._relay:
            current = main.currents(self._relayed(current) + self._lacking, draws.errors_m[1])
        return np.einsum("mci,mti->tmc", self._polarizations, through(self._kernel, current)) + self._frozen

    def _relayed(self, current: Array) -> Array:
        return self._k * field_of(through(self._relay, moments(self._places[0], current)), self._places[1])

    def _moved_feed(self, draws: Draws) -> Array:
        """ηH (n, t, 3) on the first mirror."""
        count = len(next(part for part in (draws.shifts_m, draws.tilts) if part is not None))
        shifts, tilts = (np.zeros((count, 3)) if part is None else part for part in (draws.shifts_m, draws.tilts))
        change = np.ascontiguousarray(self._patterns(shifts, tilts) - self._pattern, np.complex64).view(np.float32)
        on_rings = (self._outward @ change.reshape(_FEED_GRID.rings, -1)).reshape(
            len(self._outward), _FEED_GRID.radials, -1
        )
        sampled = (self._around @ on_rings).view(np.complex64).reshape(-1, count, 3)
        # r′ − r, written so that it keeps its digits.
        rise = (dot(shifts, shifts) - 2 * self._from_feed @ shifts.T).astype(np.float32)
        further = rise / (self._r + np.sqrt(self._r**2 + rise))
        moved = phasor(-np.float32(self._k) * further) * (self._r / (self._r + further))
        return (self._samples[0].magnetic + sampled * self._spread[..., None]) * moved[..., None]

    def _patterns(self, shifts_m: Array, tilts: Array) -> Array:
        """ηH without its e^{−jkr}/r at the coarse nodes, (rings, radials, t, 3)."""
        turns = Rotation.from_rotvec(tilts).as_matrix()
        offset = np.einsum("rpti,tij->rptj", self._nodes_m[:, :, None] - self._feed.position_m - shifts_m, turns)
        return np.einsum("rptj,tij->rpti", self._feed.magnetic_field(unit(offset), length(offset), self._k), turns)
