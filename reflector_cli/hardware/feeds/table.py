"""A feed whose pattern comes from a file."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.hardware.feeds.checks import refuse_null, refuse_short_or_coarse, widest_jump
from reflector_cli.hardware.feeds.feed import JONES, Feed, FileFacts, PhaseCentre
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.feeds.near_field import NearField
from reflector_cli.hardware.feeds.phase import fitted_centre, offset_phase
from reflector_cli.hardware.feeds.pointing import centre_in_file_m, file_turn, pointing_fault, turned
from reflector_cli.hardware.feeds.rivals import Narrowed
from reflector_cli.hardware.feeds.whole_sphere import closed_behind, continued, zone_powers
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import frame_at, spherical_angles
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.spec.model import FeedSpec, Keys
from reflector_cli.spec.tables import FeedTable, Tables

# A sixteenth of a wavelength.
_ALLOWED_PHASE_DEG = 22.5
# A horn's taper in dB is roughly proportional to the frequency squared, so this fraction changes it by a tenth.
_NEAR_FREQUENCY = 0.05
_MAX_NARROWING = 2  # no horn works over a wider band, so its beam is not scaled further
# The loss of directivity to the power that is assumed beyond a table's end: for a warning, and for a refusal.
_NOTED_LOSS_DB, _MAX_LOSS_DB = 0.02, 1


@dataclass(frozen=True)
class NewFeedTable(FeedTable):
    """One that comes straight from its file. A stored result must open, so its table is refused for fewer faults."""


class TableFeed(Feed):
    """A cubic spline through the table's complex field, continued over the sphere and scaled to the directivity."""

    keys = Keys(
        required=("file",), optional=dict.fromkeys(("set", "phase_centre_m", "frequency_ghz", "beam_direction_deg"))
    )

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        self._cone = mount.directions(161, 72)
        assert tables.feed is not None
        self._source = f'feed.file = "{spec.file}"'
        self.file_turn = file_turn(spec)
        self.given_centre_m = self.file_turn @ centre_in_file_m(spec)
        if self.given_centre_m.any() and not tables.feed.has_phase:
            raise InputError(
                f"feed.phase_centre_m = {spec.phase_centre_m}: {self._source} has no phase to correct; "
                "leave the key out"
            )
        own = [] if spec.set else [tables.feed, *(tables.feed_band or ())]
        self._band = {table.frequency_ghz: table for table in own if table.frequency_ghz}
        self._own_ghz, self.has_near_field = tables.feed.frequency_ghz, tables.feed.has_phase
        self._feeds, self.has_fixed_size = {self._own_ghz: self}, bool(self._band)
        self._take(tables.feed, self._own_ghz or spec.frequency_ghz, True)

    def _at(self, frequency_ghz: float) -> "TableFeed":
        if not self._band:
            return self
        nearest = self._nearest(frequency_ghz)
        if nearest not in self._feeds:
            other = copy(self)
            other._source = f'feed.file = "{self.spec.file}" at {nearest:g} GHz'
            other._take(self._band[nearest], nearest, False)
            self._feeds[nearest] = other
        return self._feeds[nearest]

    def _nearest(self, frequency_ghz: float) -> float:
        return min(self._band, key=lambda own: (abs(own - frequency_ghz), own))

    def rival(self, frequency_ghz: float, mid_band_ghz: float) -> Feed:
        """Between two of its patterns, the directivity is interpolated. Beyond them, the aperture keeps its size."""
        own = self._at(frequency_ghz)
        factor = frequency_ghz / (own_ghz := own._frequency_ghz or mid_band_ghz)
        if beyond := [one for one in self._band if (one - frequency_ghz) * (frequency_ghz - own_ghz) > 0]:
            other_ghz = min(beyond, key=lambda one: abs(one - frequency_ghz))
            low, high = (one.power(one.frame[2]) for one in (own, self._at(other_ghz)))
            factor **= np.log(high / low) / (2 * np.log(other_ghz / own_ghz))
        return Narrowed(own, float(np.clip(factor, 1 / _MAX_NARROWING, _MAX_NARROWING)), 180 / own._step_deg)

    def components(self, local: Array, wavenumber: float) -> Array:
        if not self._is_centred_later:
            return self._tabulated(local)
        return self._tabulated(local) * np.exp(-1j * wavenumber * (local @ self.given_centre_m))[..., None]

    def _tabulated(self, local: Array) -> Array:
        return self._scale * self._spline.at(*spherical_angles(local)).view(complex)

    def _near_field(self, wavenumber: float) -> NearField | None:
        """One set of waves serves every frequency, unless the phase of the pattern changes with it."""
        return super()._near_field(wavenumber if self._is_centred_later else 0.0)

    @property
    def _is_centred_later(self) -> bool:
        """The table's phase belongs to its own frequency, so if that is known, the offset has been removed already."""
        return not self._frequency_ghz and bool(self.given_centre_m.any())

    def _spherical_waves(self, wavenumber: float) -> NearField:
        return NearField(lambda local: self.components(local, wavenumber), self._layers, 180 / self._step_deg)

    def _take(self, table: FeedTable, frequency_ghz: float | None, for_synthesis: bool) -> None:
        """Only the pattern for synthesis sets the co-polar sense, and must be free of nulls and point at the dish."""
        self._frequency_ghz, self.notes, self._near_fields = frequency_ghz, [], {}
        self.unknown_share = table.unknown_share or 0.0
        for note in (table.note or "").splitlines():
            self._note(note)
        offset = centre_in_file_m(self.spec) * (frequency_ghz or 0) / SPEED_OF_LIGHT
        centred = table.field / offset_phase(table.theta_deg[:, None], full_turn(table.field.shape[1]), offset)
        with prefixed(self._source):
            aside_deg = (self.spec.beam_direction_deg or [0])[0]
            refuse_short_or_coarse(table.theta_deg, self.mount, aside_deg)
            self._step_deg, whole = float(np.diff(table.theta_deg).min()), continued(table.theta_deg, centred)
            theta_deg, field = turned(table, *whole, self.file_turn)
            is_new = for_synthesis and isinstance(table, NewFeedTable)
            self._judge_pointing(*whole, is_new and not self.spec.beam_direction_deg)
            field = self._polarized(table, field)
            peak_dbi = self._fit(theta_deg, closed_behind(theta_deg, field, max(self.mount.reach_deg, 90)))
            in_cone = self._tabulated(self._cone)
            if for_synthesis:
                refuse_null(self._cone, in_cone, self.mount.to_narrow)
            if table.is_polarized:
                self._find_polarization(in_cone, for_synthesis)
            if table.has_phase:
                found = offset + fitted_centre(self._cone, in_cone @ JONES[self.polarization].conj()) @ self.file_turn
                metres = tuple((found * SPEED_OF_LIGHT / frequency_ghz).tolist()) if frequency_ghz else None
                self.phase_centre = PhaseCentre(tuple(found.tolist()), metres)
            self._refuse_jumps(theta_deg, field)
            self._judge_end(table.theta_deg[-1], *whole, is_new)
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
        theta = np.radians(theta_deg)
        self._spline = PolarSpline(theta, np.ascontiguousarray(field).view(float), degree=3)
        # Simpson's rule, with four parts to each of the table's steps.
        fine = np.interp(np.arange(4 * len(theta) - 3) / 4, np.arange(len(theta)), theta)
        power = (self._spline.on(fine, full_turn(72)) ** 2).sum(axis=-1)
        rings = power.mean(axis=1) * np.sin(fine)
        self._scale = np.sqrt(12 / (np.diff(fine[::2]) @ (rings[:-1:2] + 4 * rings[1::2] + rings[2::2])))
        return float(10 * np.log10(self._scale**2 * power.max()))

    def _judge_pointing(self, theta_deg: Array, field: Array, is_refused: bool) -> None:
        """In the file's axes. A squint may also be taken out by feed.tilt_deg."""
        axes = np.array([[0, 0, 1], frame_at(-self.spec.tilt_deg)[:, 2]]) @ self.file_turn
        if fault := pointing_fault(theta_deg, field, axes):
            if is_refused:
                raise InputError(f"{fault}. To use the file as it is, set feed.beam_direction_deg = [0, 0]")
            self._note(fault)

    def _judge_end(self, end_deg: float, theta_deg: Array, field: Array, is_new: bool) -> None:
        zones = zone_powers(theta_deg, field)
        self.assumed_loss_db = loss_db = float(10 * np.log10(zones.sum() / zones[theta_deg[:-1] < end_deg].sum()))
        if loss_db < _NOTED_LOSS_DB:
            return
        text = (
            f"ends at θ = {end_deg:g}°, before its power does. The highest level that is plausible beyond that angle "
            f"lowers the directivity by {loss_db:.2f} dB"
        )
        if is_new and loss_db > _MAX_LOSS_DB:
            raise InputError(f"{text}, and the limit is {_MAX_LOSS_DB} dB. Export the pattern out to 180°")
        self._note(f"{text}, and is assumed. For exact figures, export the pattern out to 180°")

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._source}: {text}")

    def _refuse_jumps(self, theta_deg: Array, field: Array) -> None:
        if (jump := widest_jump(theta_deg, field, self.mount.reach_deg)) is None:
            return
        remedy = "Export it in finer steps, with the origin at the feed's phase centre"
        if self.phase_centre and widest_jump(theta_deg, np.abs(field), self.mount.reach_deg) is None:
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
            if isinstance(asked := self.spec.polarization, list):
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
                used = f"so the one at {nearest:g} GHz is used"
                notes.append(f'feed.file = "{self.spec.file}": has no pattern near {frequency:g} GHz, {used}')
            notes += [*(feed.notes if nearest != self._own_ghz else []), *feed._phase_notes([])]
        return [*dict.fromkeys(notes)]

    def _phase_notes(self, frequencies_ghz: list[float]) -> list[str]:
        if self.phase_centre is None:
            return []
        found = self.file_turn @ self.phase_centre.wavelengths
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
