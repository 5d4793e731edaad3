"""The field of physical optics after small changes of the mirrors, with its gradient. `refine` and `tolerance` use it.

The kernels of the sums stay those of the nominal antenna, so a change of a mirror acts only on its currents. What the
sums leave out, such as the edge currents, the feed's own field and all of blockage but its shadow, keeps its nominal
value. Arrays may have leading axes for many antennas at once, and are in single precision. A gradient g by a complex
quantity c means that a cost changes by Re Σ g·dc.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, full_turn, phasors, unit
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.numerics.low_rank import factors, plane_waves, through
from reflector_cli.numerics.station_sums import MovingSum, SeparableSum
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.kernels import CoarseNodes, NearKernel, Samples
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

# A fixed kernel may be wrong by this fraction of the phase that the shifts add. The next round corrects for it.
_MAX_PHASE_SPREAD = 0.02
_MIN_FOR_FIXED = 30  # stations; for fewer, the exact sum is as quick


class Change(NamedTuple):
    """A mirror's new n̂·dA (n, 3), the factor (..., n, 1) on its incident field, and its shifts (n,) in metres."""

    area: Array
    gain: Array | float = 1.0
    shift_m: Array = np.zeros(1, np.float32)


class Evaluation(NamedTuple):
    """The co-polar and cross-polar `field` (..., m, 2); and each mirror's incident ηH and `currents`, (..., n, 3)."""

    field: Array
    incident: list[Array]
    currents: list[Array]


class Coupling:
    """A kernel's field, corrected so that the nominal `current` gives exactly ηH = `magnetic`."""

    def __init__(self, kernel: NearKernel, magnetic: Array, current: Array) -> None:
        self.kernel, self._rest = kernel, np.asfortranarray(magnetic - kernel(current), np.complex64)

    def __call__(self, current: Array) -> Array:
        return self.kernel(current) + self._rest


class LinearizedField:
    """The field toward `directions` (m, 3), as the last few mirrors of `optics` change. `samples` are those mirrors',
    and `kernels` lead from each to the next.

    With the `nominal` changes, the field is `total` (m, 2) if that is given. Phases on the main reflector are those
    toward the mean direction.
    """

    def __init__(
        self,
        optics: PhysicalOptics,
        samples: Sequence[Samples],
        kernels: Sequence[NearKernel],
        nominal: Sequence[Change],
        directions: Array,
        total: Array | None = None,
    ) -> None:
        self._k = k = optics.wavenumber
        main, rays = samples[-1], directions @ optics.frame
        middle = rays.mean(axis=0)
        phase = phasors(k * (main.position_m @ middle))[:, None]
        if optics.blockage:
            # Otherwise the optimiser would send power into the shadow.
            phase *= optics.blockage.transmission(main.position_m)[:, None]
        self._phases: list[Array | float] = [*[1.0] * (len(samples) - 1), phase]
        self._incident = np.asfortranarray(samples[0].magnetic * self._phases[0], np.complex64)
        self.couplings = [
            Coupling(kernel, following.magnetic, currents(change.area, one.magnetic.astype(np.complex64), k))
            for kernel, one, following, change in zip(kernels, samples, samples[1:], nominal, strict=False)
        ]
        self._prepare(main, k * (rays - middle), middle)
        phases = optics.scale * np.exp(1j * k * ((rays - middle) @ main.centre_m))
        self._polarizations = (optics.polarizations(directions) @ optics.frame * phases[:, None, None]).astype(
            np.complex64, order="F"
        )
        self._rest: Array | float = 0.0
        if total is not None:
            found = self(nominal).field
            if optics.blockage:
                # Near the peak the rest of blockage follows the main field. If it stayed fixed, a change of the
                # main field's phase would seem to bring a gain.
                scale = np.vdot(found, total) / np.vdot(found, found)
                self._polarizations, found = np.complex64(scale) * self._polarizations, scale * found
            self._rest = total - found

    def __call__(self, changes: Sequence[Change], incident: Array | None = None) -> Evaluation:
        """`incident` (..., n, 3) replaces ηH on the first mirror."""
        fields = [changes[0].gain * (self._incident if incident is None else incident * self._phases[0])]
        found = [currents(changes[0].area, fields[0], self._k)]
        for coupling, change, phase in zip(self.couplings, changes[1:], self._phases[1:], strict=True):
            fields.append(change.gain * phase * coupling(found[-1]))
            found.append(currents(change.area, fields[-1], self._k))
        sums = self._summed(changes[-1].shift_m, found[-1])
        return Evaluation((self._polarizations * sums[..., None, :]).sum(axis=-1) + self._rest, fields, found)

    def _prepare(self, main: Samples, waves: Array, middle: Array) -> None:
        """For the sum from the main reflector. `waves` (m, 3) are in rad/m, less that of the `middle` direction."""
        self._factors = factors(plane_waves(waves, main.position_m - main.centre_m))

    def _summed(self, shift_m: Array, current: Array) -> Array:
        return through(self._factors, current.astype(np.complex64, copy=False))


class MovingField(LinearizedField):
    """For one antenna at a time, with its derivatives. The main reflector's points move along `lines` (n, 3), and
    their phase toward each direction follows. Its `Change.gain` holds only the phase toward the mean direction.
    """

    def __init__(
        self,
        optics: PhysicalOptics,
        samples: Sequence[Samples],
        kernels: Sequence[NearKernel],
        directions: Array,
        total: Array | None,
        lines: Array,
    ) -> None:
        self._lines, nominal = lines, [Change(np.asfortranarray(one.area, np.float32)) for one in samples]
        super().__init__(optics, samples, kernels, nominal, directions, total)

    def _prepare(self, main: Samples, waves: Array, middle: Array) -> None:
        self._moving, self._fixed = MovingSum(main.position_m - main.centre_m, self._lines, waves), None
        spread = np.abs(self._lines[:: 1 + len(self._lines) // 50] @ waves.T).max() / self._k
        if spread < _MAX_PHASE_SPREAD and len(waves) >= _MIN_FOR_FIXED:
            headings = (np.exp(1j * full_turn(12))[:, None] * ([1, -1j, 0] @ frame_toward(unit(middle)))).real
            outermost = waves[(headings @ waves.T).argmax(axis=1)].T
            nodes = CoarseNodes(main, lambda at: (at - main.centre_m) @ outermost)
            self._fixed = nodes, SeparableSum(nodes.position_m - main.centre_m, waves, unit(middle))

    def _summed(self, shift_m: Array, current: Array) -> Array:
        return self._fixed[1](self._fixed[0].gather(current)) if self._fixed else self._moving(shift_m, current)

    def pull_back(
        self, changes: Sequence[Change], found: Evaluation, stations: Array, by_field: Array
    ) -> list[tuple[Array, Array | float]]:
        """From a gradient by the field (s, 2) at some stations to each mirror's by its area and by its shifts."""
        weights, by_shift = self._weights(stations, by_field), np.zeros(1, np.float32)
        if self._fixed:
            by_current = self._fixed[0].spread(self._fixed[1].transpose(stations, weights))
        else:
            by_current, by_shift = self._moving.transpose(changes[-1].shift_m, found.currents[-1], stations, weights)
        # The current is a triple product, so each of its gradients is the same function of the other two factors.
        gradients: list[tuple[Array, Array | float]] = [(currents(found.incident[-1], by_current, self._k), by_shift)]
        for index in range(len(self.couplings), 0, -1):
            by_incident = changes[index].gain * self._phases[index] * currents(by_current, changes[index].area, self._k)
            by_current = self.couplings[index - 1].kernel.transpose(by_incident)
            gradients.insert(0, (currents(found.incident[index - 1], by_current, self._k), 0.0))
        return gradients

    def terms(self, change: Change, current: Array, phase_per_m: Array, stations: Array, by_field: Array) -> Array:
        """`MovingSum.terms` for the main reflector, and a gradient by the field (s, 2) at each of some stations."""
        return self._moving.terms(change.shift_m, current, phase_per_m, stations, self._weights(stations, by_field))

    def _weights(self, stations: Array, by_field: Array) -> Array:
        return (by_field[..., None].astype(np.complex64) * self._polarizations[stations]).sum(axis=1)
