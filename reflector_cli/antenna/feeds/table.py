"""A feed whose pattern comes from a file."""

from copy import copy

import numpy as np

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.errors import InputError, prefixed
from reflector_cli.antenna.feeds.checks import refuse_null, refuse_short_or_coarse, widest_jump
from reflector_cli.antenna.feeds.feed import JONES, Feed, FileFacts, PhaseCentre
from reflector_cli.antenna.feeds.mount import Mount
from reflector_cli.antenna.feeds.near_field import NearField
from reflector_cli.antenna.feeds.phase import fitted_centre, offset_phase
from reflector_cli.antenna.frames import spherical_angles
from reflector_cli.antenna.polar_spline import PolarSpline
from reflector_cli.antenna.spec.model import FeedSpec, Keys
from reflector_cli.antenna.tables import FeedTable, Tables

# A sixteenth of a wavelength.
_ALLOWED_PHASE_DEG = 22.5
# A horn's taper in dB is roughly proportional to the frequency squared, so this fraction changes it by a tenth.
_NEAR_FREQUENCY = 0.05
_HELD_PAST_END = np.radians(1.0)
_CONTINUED = 0.4  # for its near field, a short table fades out over this fraction of its range of θ


class TableFeed(Feed):
    """A cubic spline through the table's complex field, scaled so that the power in the table is all that there is."""

    keys = Keys(required=("file",), optional=dict.fromkeys(("set", "phase_centre_m", "frequency_ghz")))
    _to_fix_size = "Use a file that has a pattern for each frequency, or judge each pattern as a beam of its own"

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        self._mount, self._cone = mount, mount.directions(161, 72)
        assert tables.feed is not None
        self._spec, self._source = spec, f'feed.file = "{spec.file}"'
        shift = spec.phase_centre_m or 0.0
        self.given_centre_m = np.array(shift if isinstance(shift, list) else [0, 0, shift], float)
        if self.given_centre_m.any() and not tables.feed.has_phase:
            raise InputError(
                f"feed.phase_centre_m = {shift}: {self._source} has no phase to correct; leave the key out"
            )
        own = [] if spec.set else [tables.feed, *(tables.feed_band or ())]
        self._band = {table.frequency_ghz: table for table in own if table.frequency_ghz}
        self._own_ghz, self.has_near_field = tables.feed.frequency_ghz, tables.feed.has_phase
        self._feeds, self.has_fixed_size = {self._own_ghz: self}, bool(self._band)
        # Results of earlier releases may hold a spec's frequency that overrides the file's.
        stated, filed = spec.frequency_ghz, tables.feed.frequency_ghz
        self._take(tables.feed, filed if stated and filed and abs(stated / filed - 1) < 0.01 else stated or filed, True)

    def without_near_field(self) -> "TableFeed":
        if not self.has_near_field:
            return self
        other = copy(self)
        other.has_near_field, other._feeds = False, {self._own_ghz: other}
        return other

    def _at(self, frequency_ghz: float) -> "TableFeed":
        if not self._band:
            return self
        nearest = self._nearest(frequency_ghz)
        if nearest not in self._feeds:
            other = copy(self)
            other._source = f'feed.file = "{self._spec.file}" at {nearest:g} GHz'
            other._take(self._band[nearest], nearest, False)
            self._feeds[nearest] = other
        return self._feeds[nearest]

    def _nearest(self, frequency_ghz: float) -> float:
        return min(self._band, key=lambda own: (abs(own - frequency_ghz), own))

    def components(self, local: Array, wavenumber: float) -> Array:
        return self._centred(self._tabulated(local), local, wavenumber)

    def _centred(self, field: Array, local: Array, wavenumber: float) -> Array:
        if not self._is_centred_later:
            return field
        return field * np.exp(-1j * wavenumber * (local @ self.given_centre_m))[..., None]

    def _tabulated(self, local: Array) -> Array:
        (theta, phi), end = spherical_angles(local), np.radians(self.known_to_deg)
        # The last ring is used a little beyond the table's end, since shaping may move the rim there.
        scale = self._scale * (theta <= end + _HELD_PAST_END)
        return scale[..., None] * self._spline.at(np.minimum(theta, end), phi).view(complex)

    def _near_field(self, wavenumber: float) -> NearField | None:
        """One set of waves serves every frequency, unless the phase of the pattern changes with it."""
        return super()._near_field(wavenumber if self._is_centred_later else 0.0)

    @property
    def _is_centred_later(self) -> bool:
        """The table's phase belongs to its own frequency, so if that is known, the offset has been removed already."""
        return not self._frequency_ghz and bool(self.given_centre_m.any())

    def _spherical_waves(self, wavenumber: float) -> NearField:
        """A table that stops abruptly would diffract at its end. So it is continued, with the slope that it has."""
        end = np.radians(self.known_to_deg)
        last, slope = (self._spline.on(np.array([end]), full_turn(72), (order, 0)) for order in (0, 1))
        rate = min(np.sum(last * slope) / (np.sum(last**2) + 1e-300), 0)
        width = min(_CONTINUED * end, (np.pi - end) / 3 + 1e-9)

        def continued(local: Array) -> Array:
            theta, phi = spherical_angles(local)
            past = np.maximum(theta - end, 0)
            fading = np.exp(rate * past - (past / width) ** 2)[..., None]
            return self._centred(
                self._scale * self._spline.at(theta - past, phi).view(complex) * fading, local, wavenumber
            )

        return NearField(continued, 180 / self._step_deg)

    def _take(self, table: FeedTable, frequency_ghz: float | None, for_synthesis: bool) -> None:
        """Only the pattern for synthesis sets the co-polar sense, and must be free of nulls."""
        self._frequency_ghz, self.notes, self._near_fields = frequency_ghz, [], {}
        for note in (table.note or "").splitlines():
            self._note(note)
        offset = self.given_centre_m * (frequency_ghz or 0) / SPEED_OF_LIGHT
        centred = table.field / offset_phase(table.theta_deg[:, None], full_turn(table.field.shape[1]), offset)
        field = self._polarized(table, centred)
        with prefixed(self._source):
            refuse_short_or_coarse(table.theta_deg, self._mount)
            peak_dbi = self._fit(table.theta_deg, field)
            in_cone = self._tabulated(self._cone)
            if for_synthesis:
                refuse_null(self._cone, in_cone, self._mount.to_narrow)
            if table.is_polarized:
                self._find_polarization(in_cone, for_synthesis)
            if table.has_phase:
                found = offset + fitted_centre(self._cone, in_cone @ JONES[self.polarization].conj())
                metres = tuple((found * SPEED_OF_LIGHT / frequency_ghz).tolist()) if frequency_ghz else None
                self.phase_centre = PhaseCentre(tuple(found.tolist()), metres)
            self._refuse_jumps(table.theta_deg, field)
        band = tuple(sorted(self._band))
        self.file_facts = FileFacts(table.format, frequency_ghz, band, table.has_phase, table.is_polarized, peak_dbi)

    def _polarized(self, table: FeedTable, field: Array) -> Array:
        """A table with no polarisation of its own is stored for x. A quarter turn of the feed gives y."""
        if table.is_polarized:
            return field
        x, y = JONES[self.polarization]
        if table.sense == "scalar":
            return field[..., :1] * [x, y]
        return x * field + y * np.roll(field, field.shape[1] // 4, axis=1)[..., ::-1] * [-1, 1]

    def _fit(self, theta_deg: Array, field: Array) -> float:
        """Set the spline and its scale. Returns the peak directivity in dBi."""
        theta, self.known_to_deg = np.radians(theta_deg), float(theta_deg[-1])
        self._step_deg = float(np.diff(theta_deg).min())
        self._spline = PolarSpline(theta, np.ascontiguousarray(field).view(float), degree=3)
        fine = np.linspace(0, theta[-1], 4 * len(theta) + 1)
        power = (self._spline.on(fine, full_turn(72)) ** 2).sum(axis=-1)
        ring_power = power.mean(axis=1)
        simpson = np.r_[1, np.tile([4, 2], 2 * len(theta))[:-1], 1] * fine[1] / 3
        self._scale = np.sqrt(2 / (simpson @ (ring_power * np.sin(fine))))
        if theta_deg[-1] < 170 and (end_db := 10 * np.log10(ring_power[-1] / ring_power.max() + 1e-30)) > -30:
            self._note(
                f"ends at θ = {theta_deg[-1]:g}°, only {-end_db:.0f} dB below its peak. The power beyond that is not "
                "counted, so the spillover is too low and every directivity too high"
            )
        return float(10 * np.log10(self._scale**2 * power.max()))

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._source}: {text}")

    def _refuse_jumps(self, theta_deg: Array, field: Array) -> None:
        if (jump := widest_jump(theta_deg, field, self._mount.reach_deg)) is None:
            return
        remedy = "Export it in finer steps, with the origin at the feed's phase centre"
        if self.phase_centre and widest_jump(theta_deg, np.abs(field), self._mount.reach_deg) is None:
            remedy = f"The file's origin may be far from the phase centre. {self._centre_advice()}. Or e{remedy[1:]}"
        raise InputError(
            f"is too coarse: the field's level or phase jumps between θ = {jump[0]:g}° and {jump[1]:g}°. {remedy}"
        )

    def _find_polarization(self, field: Array, is_free: bool) -> None:
        shares = {
            name: np.sum(np.abs(field @ jones.conj()) ** 2) / (np.sum(np.abs(field) ** 2) + 1e-300)
            for name, jones in JONES.items()
        }
        if is_free:
            self.polarization = max(shares, key=lambda name: round(shares[name], 6))
            if isinstance(asked := self._spec.polarization, list):
                raise InputError(
                    f'holds only the polarisation "{self.polarization}", so it cannot be judged for the list in '
                    "feed.polarization. Leave that key out, and give each other port a [beams.NAME] with its feed.file"
                )
            if asked not in (None, self.polarization):
                self._note(f'is polarised "{self.polarization}", so feed.polarization = "{asked}" is not used')
        if (share := shares[self.polarization]) < 0.8:
            self._note(
                f'is not purely polarised: "{self.polarization}", taken as co-polar, has {share:.0%} of the power'
            )

    def frequency_notes(self, frequencies_ghz: list[float]) -> list[str]:
        notes = [] if frequencies_ghz and self._band else self._phase_notes(frequencies_ghz)
        for frequency in frequencies_ghz if self._band else []:
            feed, nearest = self._at(frequency), self._nearest(frequency)
            if abs(nearest / frequency - 1) > _NEAR_FREQUENCY:
                notes.append(
                    f'feed.file = "{self._spec.file}": has no pattern near {frequency:g} GHz, so the one at '
                    f"{nearest:g} GHz is used, and the taper may be wrong. Export the feed at this frequency too"
                )
            notes += [*(feed.notes if nearest != self._own_ghz else []), *feed._phase_notes([])]
        return list(dict.fromkeys(notes))

    def _phase_notes(self, frequencies_ghz: list[float]) -> list[str]:
        if self.phase_centre is None:
            return []
        found = np.array(self.phase_centre.wavelengths)
        if self._frequency_ghz:
            frequencies_ghz = [self._frequency_ghz]
        if self.given_centre_m.any() and not frequencies_ghz:
            return [f"{self._source}: give feed.frequency_ghz to have feed.phase_centre_m checked against its phase"]
        misses = [found - self.given_centre_m * frequency / SPEED_OF_LIGHT for frequency in frequencies_ghz] or [found]
        spread_deg = max(360 * np.ptp(self._cone @ miss) for miss in misses)
        if spread_deg <= _ALLOWED_PHASE_DEG:
            return []
        what = "feed.phase_centre_m" if self.given_centre_m.any() else "the file's origin"
        return [
            f"{self._source}: {what} is not at the phase centre, which leaves {spread_deg:.0f}° of phase across "
            f"the cone and defocuses the beam. {self._centre_advice()}"
        ]

    def _centre_advice(self) -> str:
        assert self.phase_centre is not None
        wavelengths, metres = self.phase_centre
        fit = f"The best fit is {(np.round(wavelengths, 3) + 0.0).tolist()} wavelengths from the origin"
        if metres is None:
            return f"{fit}. Give feed.frequency_ghz, the file's frequency, to have it in metres for feed.phase_centre_m"
        return f"{fit}. Set feed.phase_centre_m = {(np.round(metres, 5) + 0.0).tolist()}"
