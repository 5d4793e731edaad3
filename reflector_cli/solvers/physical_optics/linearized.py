"""The field of physical optics after small changes of the mirrors, with its gradient. `refine` and `tolerance` use it.

The kernels of the sums stay those of the nominal antenna, so a change of a mirror acts only on its currents. What the
sums leave out, such as the edge currents, the feed's own field and all of blockage but its shadow, keeps its nominal
value. Arrays may have leading axes for many antennas at once. A gradient g by a complex quantity c means that a cost
changes by Re Σ g·dc.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot
from reflector_cli.numerics.low_rank import back_through, factors, through
from reflector_cli.numerics.near_sum import field_of, moments, near_kernel
from reflector_cli.numerics.station_sums import station_sum
from reflector_cli.solvers.currents import Sampling, currents
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

# From a gradient by the field (m, 2) to each mirror's gradients by its `Change.area` and its `Change.shift_m`.
PullBack = Callable[[Array], list[tuple[Array, Array | float]]]


class Samples:
    """One nominal mirror at every pair of `rho` and `phi`. `position_m` and the incident ηH, `magnetic`, are (n, 3)."""

    def __init__(self, scatterer: Scatterer, sampling: Sampling) -> None:
        self.rho, self.phi, weights = scatterer.mirror.nodes(*sampling)
        self.points, self._source = scatterer.mirror.on(self.rho, self.phi), scatterer.source
        self.position_m, self.area_m2 = self.points.position_m.reshape(-1, 3), self.points.area * weights
        self.magnetic = self._source.magnetic(self.points, self.rho, self.phi).reshape(-1, 3)
        self.centre_m = scatterer.centre_m

    @property
    def area(self) -> Array:
        """n̂·dA (n, 3) in m²."""
        return (self.points.normal * self.area_m2[..., None]).reshape(-1, 3)

    def phase_per_m(self, lines: Array, outgoing: Array | None = None) -> Array:
        """k·line·(ŝ − û), (n,): the phase in radians that a shift of a metre along unit `lines` (n, 3) adds.

        û is the incident ray, and ŝ is `outgoing`: by default the reflected ray.
        """
        incident = self._source.rays(self.points.position_m)
        leaving = self.points.reflect(incident) if outgoing is None else outgoing
        return self._source.wavenumber * dot(lines, (leaving - incident).reshape(-1, 3))


class Change(NamedTuple):
    """A mirror's new n̂·dA (n, 3), the factor (..., n, 1) on its incident field, and its shifts (n,) in metres."""

    area: Array
    gain: Array | float = 1.0
    shift_m: Array | float = 0.0


class Evaluation(NamedTuple):
    """The co-polar and cross-polar `field` (..., m, 2), and the `currents` (..., n, 3) on each mirror."""

    field: Array
    pull_back: PullBack
    currents: list[Array]


class Coupling:
    """The near field of one mirror's currents at points (n, 3), where the nominal `current` gives ηH = `magnetic`."""

    def __init__(
        self, source: Samples, targets_m: Array, magnetic: Array, current: Array, wavenumber: float, uses: float
    ) -> None:
        self._k, real = wavenumber, current.real.dtype
        self._points, self._targets = (
            (wavenumber * (one - source.centre_m)).astype(real) for one in (source.position_m, targets_m)
        )
        self._kernel = factors(near_kernel(self._targets, self._points), uses)
        self._rest = magnetic.astype(current.dtype) - self._summed(current)

    def _summed(self, current: Array) -> Array:
        return self._k * field_of(through(self._kernel, moments(self._points, current)), self._targets)

    def __call__(self, current: Array) -> Array:
        return self._summed(current) + self._rest

    def relative_changes(self, current: Array, changes: Array) -> Array:
        """Roughly how the field changes, as fractions (targets, c), if the current changes by the fractions (n, c).

        Only the current's main component is followed.
        """
        main = current @ np.linalg.eigh(current.conj().T @ current)[1][:, -1]
        sums = through(
            self._kernel, (main[:, None] * np.column_stack([np.ones(len(main)), changes])).astype(np.complex64)
        )
        power = np.abs(sums[:, :1]) ** 2
        return sums[:, 1:] * (sums[:, :1].conj() / (power + 1e-4 * power.mean()))

    def transpose(self, by_field: Array) -> Array:
        by_moments = back_through(self._kernel, self._k * np.hstack([cross(self._targets, by_field), -by_field]))
        return by_moments[:, :3] + cross(self._points, by_moments[:, 3:])


class LinearizedField:
    """The field toward `directions` (m, 3), as the last few mirrors of `optics` change. `samples` are those mirrors'.

    With the `nominal` changes, the field is `total` (m, 2) if that is given. Their precision is that of all the sums.
    The main reflector's points move along `lines` (n, 3), if given, and their phase toward each direction follows. Its
    `Change.gain` then holds only the phase toward the mean direction. `uses` is about how often it will be evaluated.
    """

    def __init__(
        self,
        optics: PhysicalOptics,
        samples: Sequence[Samples],
        nominal: Sequence[Change],
        directions: Array,
        total: Array | None = None,
        lines: Array | None = None,
        uses: float = np.inf,
    ) -> None:
        self._k = k = optics.wavenumber
        main, waves, precision = samples[-1], directions @ optics.frame, np.result_type(nominal[0].area, 1j)
        # Where points move, phases are referred to the mean direction, so that they suit single precision.
        middle = np.zeros(3) if lines is None else waves.mean(axis=0)
        factor = np.exp(1j * k * (main.position_m @ middle))
        if optics.blockage:
            # Otherwise the optimiser would send power into the shadow.
            factor *= optics.blockage.transmission(main.position_m)
        phase = factor[:, None].astype(precision)
        self._phases: list[Array | float] = [*[1.0] * (len(samples) - 1), phase]
        self._incident = np.asfortranarray(samples[0].magnetic * self._phases[0], precision)
        self.couplings = [
            Coupling(
                one,
                following.position_m,
                following.magnetic,
                currents(change.area, change.gain * one.magnetic.astype(precision), k),
                k,
                uses,
            )
            for one, following, change in zip(samples, samples[1:], nominal, strict=False)
        ]
        self._points, self._lines = main.position_m - main.centre_m, lines
        self._waves = (k * (waves - middle)).astype(np.float32)
        self._sum = station_sum(self._points, lines, k * (waves - middle), k)
        phases = np.exp(1j * k * ((waves - middle) @ main.centre_m))
        self._polarizations = optics.polarizations(directions) @ optics.frame * (optics.scale * phases[:, None, None])
        self._rest: Array | float = 0.0
        if total is not None:
            found = self(nominal)[0]
            if optics.blockage:
                # Near the peak the rest of blockage follows the main field. If it stayed fixed, a change of the
                # main field's phase would seem to bring a gain.
                scale = np.vdot(found, total) / np.vdot(found, found)
                self._polarizations, found = scale * self._polarizations, scale * found
            self._rest = total - found

    def __call__(self, changes: Sequence[Change], incident: Array | None = None) -> Evaluation:
        """`incident` (..., n, 3) replaces ηH on the first mirror."""
        fields = [changes[0].gain * (self._incident if incident is None else incident * self._phases[0])]
        found = [currents(changes[0].area, fields[0], self._k)]
        for coupling, change, phase in zip(self.couplings, changes[1:], self._phases[1:], strict=True):
            fields.append(change.gain * (coupling(found[-1]) * phase))
            found.append(currents(change.area, fields[-1], self._k))
        sums, transpose = self._sum(changes[-1].shift_m, found[-1])

        def pull_back(by_field: Array) -> list[tuple[Array, Array | float]]:
            # The current is a triple product, so each of its gradients is the same function of the other two factors.
            by_current, by_shift = transpose(np.einsum("mc,mci->mi", by_field, self._polarizations))
            gradients = [(currents(fields[-1], by_current, self._k), by_shift)]
            for index in range(len(self.couplings), 0, -1):
                by_incident = changes[index].gain * currents(by_current, changes[index].area, self._k)
                by_current = self.couplings[index - 1].transpose(by_incident * self._phases[index])
                gradients.insert(0, (currents(fields[index - 1], by_current, self._k), 0.0))
            return gradients

        return Evaluation(np.einsum("mci,...mi->...mc", self._polarizations, sums) + self._rest, pull_back, found)

    def terms(self, stations: Array, weights: Array, current: Array, shift_m: Array) -> tuple[Array, Array, Array]:
        """Each sample's part of Σ weights·field at `stations` (s,), with `weights` (s, 2): real and imaginary (s, n).

        The third array is the phase, in radians, that a metre of shift adds to that toward the mean direction.
        """
        assert self._lines is not None
        waves, rows = self._waves[stations], np.einsum("sc,sci->si", weights, self._polarizations[stations])
        phase = waves @ (self._points + shift_m[:, None] * self._lines).astype(np.float32).T
        cos, sin = np.cos(phase), np.sin(phase)
        parts = np.ascontiguousarray(current, np.complex64).view(np.float32).T
        real, imaginary = (
            np.ascontiguousarray(turn * rows.conj(), np.complex64).view(np.float32) @ parts for turn in (1, 1j)
        )
        return real * cos - imaginary * sin, real * sin + imaginary * cos, waves @ self._lines.T.astype(np.float32)
