"""A feed whose pattern comes from a file."""

import numpy as np

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds import JONES, LIGHT_M_GHZ, Feed, PhaseCentre
from reflector_cli.antenna.frames import direction, frame_at, spherical_angles
from reflector_cli.antenna.polar_spline import PolarSpline
from reflector_cli.antenna.spec import FeedSpec, Keys
from reflector_cli.antenna.tables import Tables

_LEAST_STEPS = 4
# Between neighbouring samples, the field may change by this share of the larger: 10 dB, or 40° of phase.
_WIDEST_JUMP = 0.7
# A null is a dip this far under the pattern beyond it and this far under the peak, or any point as deep as the last.
_NULL_DIP_DB, _NULL_DEPTH_DB, _DEEPEST_DB = 6, 20, 50
# A sixteenth of a wavelength.
_ALLOWED_PHASE_DEG = 22.5


class TableFeed(Feed):
    """A cubic spline through the table's complex field, scaled so that the power in the table is all that there is."""

    keys = Keys(required=("file",), optional=dict.fromkeys(("set", "phase_centre_m", "frequency_ghz")))

    def __init__(self, spec: FeedSpec, tables: Tables) -> None:
        super().__init__(spec, tables)
        assert tables.feed is not None
        self._table, self._source = tables.feed, f'feed.file = "{spec.file}"'
        self._reach_deg = spec.theta_c_deg + abs(spec.tilt_deg)
        self._frequency_ghz = spec.frequency_ghz or self._table.frequency_ghz
        shift = spec.phase_centre_m or 0.0
        self.shift_m = np.array(shift if isinstance(shift, list) else [0, 0, shift], float)
        self._refuse_short_or_coarse()

        theta, field = np.radians(self._table.theta_deg), self._polarized(self._table.field)
        self._spline = PolarSpline(theta, np.ascontiguousarray(field).view(float), degree=3)
        fine = np.linspace(0, theta[-1], 4 * len(theta) + 1)
        ring_power = (self._spline.on(fine, full_turn(72)) ** 2).sum(axis=-1).mean(axis=1)
        simpson = np.r_[1, np.tile([4, 2], 2 * len(theta))[:-1], 1] * fine[1] / 3
        self._scale = np.sqrt(2 / (simpson @ (ring_power * np.sin(fine))))

        if self._table.note:
            self._note(self._table.note)
        if (
            self._table.theta_deg[-1] < 170
            and (end_db := 10 * np.log10(ring_power[-1] / ring_power.max() + 1e-30)) > -30
        ):
            self._note(
                f"ends at θ = {self._table.theta_deg[-1]:g}°, only {-end_db:.0f} dB down. The power past that is not "
                "counted, so the spillover is too low and every directivity too high"
            )
        cone = direction(np.linspace(0, np.radians(spec.theta_c_deg), 161)[:, None], full_turn(72))
        cone = cone @ frame_at(spec.tilt_deg)
        in_cone = self._tabulated(cone)
        self._refuse_null(cone, in_cone)
        self._refuse_jumps(field)
        if self._table.has_phase:
            self._find_polarization(spec, in_cone)
            self._find_phase_centre(cone, in_cone @ JONES[self.polarization].conj())
        elif self.shift_m.any():
            raise InputError(
                f"feed.phase_centre_m = {shift}: {self._source} has no phase to correct; leave the key out"
            )

    def components(self, local: Array, wavenumber: float) -> Array:
        field = self._tabulated(local)
        if not self.shift_m.any():
            return field
        # The table's phase belongs to its own frequency, so that is the one to undo it at, where it is known.
        own = 2 * np.pi * self._frequency_ghz / LIGHT_M_GHZ if self._frequency_ghz else wavenumber
        return field * np.exp(-1j * own * (local @ self.shift_m))[..., None]

    def _tabulated(self, local: Array) -> Array:
        return self._scale * self._spline.at(*spherical_angles(local)).view(complex)

    def _polarized(self, field: Array) -> Array:
        """A table without phase is held as polarised along x; a quarter turn of the feed gives y."""
        if self._table.has_phase:
            return field
        quarter_turned = np.roll(field, field.shape[1] // 4, axis=1)[..., ::-1] * [-1, 1]
        x, y = JONES[self.polarization]
        return x * field + y * quarter_turned

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._source}: {text}")

    def _refuse_short_or_coarse(self) -> None:
        theta = self._table.theta_deg
        if theta[-1] < self._reach_deg - 1e-3:
            raise InputError(
                f"{self._source}: ends at θ = {theta[-1]:g}°, inside the cone, which reaches {self._reach_deg:g}°; "
                "export a wider pattern, or narrow feed.theta_c_deg"
            )
        step = np.diff(theta)[theta[:-1] < self._reach_deg].max()
        if step > 1.001 * self._reach_deg / _LEAST_STEPS:
            raise InputError(
                f"{self._source}: is too coarse, with steps of {step:g}° in θ; a cone that reaches "
                f"{self._reach_deg:g}° needs {self._reach_deg / _LEAST_STEPS:.3g}° or less"
            )

    def _refuse_jumps(self, field: Array) -> None:
        inside = field[self._table.theta_deg <= self._reach_deg]
        sizes = np.linalg.norm(inside, axis=-1)
        # Where the field is weak, a jump does no harm.
        scale = np.maximum(np.maximum(sizes[1:], sizes[:-1]), 0.1 * sizes.max())
        jumps = (np.linalg.norm(np.diff(inside, axis=0), axis=-1) / scale).max(axis=1)
        if jumps.max() > _WIDEST_JUMP:
            start, end = self._table.theta_deg[jumps.argmax() :][:2]
            raise InputError(
                f"{self._source}: is too coarse: the field's level or phase jumps between θ = {start:g}° and {end:g}°. "
                "Export it in finer steps, with the origin at the feed's phase centre"
            )

    def _refuse_null(self, cone: Array, field: Array) -> None:
        level = 20 * np.log10(np.linalg.norm(field, axis=-1) + 1e-30)
        beyond = np.maximum.accumulate(level[::-1])[::-1]
        depth = np.maximum(level.max(), -_DEEPEST_DB) - level
        nulls = ((beyond - level > _NULL_DIP_DB) & (depth > _NULL_DEPTH_DB)) | (depth > _DEEPEST_DB)
        if nulls.any():
            theta = np.degrees(spherical_angles(cone[nulls])[0].min())
            remedy = "narrow feed.theta_c_deg" if theta > 0 else "the feed's beam must lie along the file's z axis"
            raise InputError(
                f"{self._source}: has a null inside the cone, from θ = {theta:.3g}°, "
                f"where there is no power to shape; {remedy}"
            )

    def _find_polarization(self, spec: FeedSpec, field: Array) -> None:
        shares = {
            name: np.sum(np.abs(field @ jones.conj()) ** 2) / np.sum(np.abs(field) ** 2)
            for name, jones in JONES.items()
        }
        self.polarization = max(shares, key=lambda name: round(shares[name], 6))
        if spec.polarization not in (None, self.polarization):
            self._note(f'is polarised "{self.polarization}", so feed.polarization = "{spec.polarization}" is not used')
        if (share := shares[self.polarization]) < 0.8:
            self._note(
                f'is not purely polarised: "{self.polarization}", taken as co-polar, has {share:.0%} of the power'
            )

    def _find_phase_centre(self, cone: Array, co_polar: Array) -> None:
        """The d whose k·d·û best fits the phase, weighted by amplitude and area."""
        phase = np.unwrap(np.angle(co_polar * co_polar[0, 0].conj()), axis=0).ravel()
        weights = np.sqrt(np.abs(co_polar) * np.arange(len(cone))[:, None]).reshape(-1, 1)
        terms = np.column_stack([np.ones(len(phase)), 2 * np.pi * cone.reshape(-1, 3)])
        wavelengths = np.linalg.lstsq(terms * weights, phase * weights[:, 0], rcond=None)[0][1:]
        metres = wavelengths * LIGHT_M_GHZ / self._frequency_ghz if self._frequency_ghz else None
        self.phase_centre = PhaseCentre(tuple(wavelengths.tolist()), None if metres is None else tuple(metres.tolist()))
        self._cone = cone

    def phase_notes(self, frequencies_ghz: list[float]) -> list[str]:
        if self.phase_centre is None:
            return []
        found = np.array(self.phase_centre.wavelengths)
        if self._frequency_ghz:
            frequencies_ghz = [self._frequency_ghz]
        if self.shift_m.any() and not frequencies_ghz:
            return [f"{self._source}: give feed.frequency_ghz to have feed.phase_centre_m checked against its phase"]
        misses = [found - self.shift_m * frequency / LIGHT_M_GHZ for frequency in frequencies_ghz] or [found]
        spread_deg = max(360 * np.ptp(self._cone @ miss) for miss in misses)
        if spread_deg <= _ALLOWED_PHASE_DEG:
            return []
        if self.phase_centre.metres is None:
            remedy = "Give feed.frequency_ghz, the file's frequency, to have it in metres for feed.phase_centre_m"
        else:
            remedy = f"Set feed.phase_centre_m = {(np.round(self.phase_centre.metres, 5) + 0.0).tolist()}"
        what = "feed.phase_centre_m" if self.shift_m.any() else "the file's origin"
        return [
            f"{self._source}: {what} is not at the phase centre, which leaves {spread_deg:.0f}° of phase across "
            f"the cone and defocuses the beam. The best fit is {(found.round(3) + 0.0).tolist()} wavelengths from the "
            f"origin. {remedy}"
        ]
