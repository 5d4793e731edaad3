"""The record of how a goal was judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AllowanceUse:
    """How much of a mask's allowance is used in the cut at φ = `plane_deg`. `kind` is "angles" or "spillover".

    `used_db` is the highest excess over the envelope, at `theta_deg`. Only the first kind has percentages.
    """

    kind: str
    plane_deg: float
    frequency_ghz: float
    theta_deg: float
    used_db: float
    allowed_db: float
    used_percent: float | None = None
    allowed_percent: float | None = None

    @property
    def share(self) -> float:
        """The larger of the fractions that are used: of the excess, and of the angles."""
        return max(self.used_db / self.allowed_db, (self.used_percent or 0) / (self.allowed_percent or 100))

    def __str__(self) -> str:
        text = f"{self.used_db:.2f} dB of the {self.allowed_db:g} dB allowed"
        if self.used_percent is None:
            text += " for spillover"
        else:
            text += f", over {self.used_percent:.2f}% of the angles where {self.allowed_percent:g}% is allowed"
        text += ", which is too much" if self.share > 1 else ""
        return f"{text} (cut φ = {self.plane_deg:g}°, highest at θ = {self.theta_deg:.1f}°, {self.frequency_ghz:g} GHz)"


@dataclass(frozen=True)
class Margin:
    """A goal's margin in one beam and polarisation, at its worst point and frequency; negative if the goal is missed.

    `at_deg` is that place in the coverage's coordinates, so [longitude, latitude] where `on_earth`; `view_deg` is it in
    the beam's. For a goal over stations, `station` names the one there and `station_level` is its level. `cause` is a
    tested reason for a miss. `notes` says what was assumed or left out that could change the margin.

    `polarization` is the beam's co-polar sense. `value` is the ripple, sidelobe level, beamwidth, C/I, gain or G/T that
    was found. For a mask, `component` is the field that sets the margin, "co" or "cross", and `allowances` are those
    that it uses. For C/I, `interferer` names the strongest other beam at that place. For gain and G/T, `loss_db` is the
    directivity less the gain. For G/T, `system_k` is the system temperature at the worst elevation, `elevation_deg`.
    """

    name: str
    margin_db: float
    frequency_ghz: float
    at_deg: tuple[float, float]
    view_deg: tuple[float, float]
    on_earth: bool
    cause: str | None = None
    station: str | None = None
    station_level: float | None = None
    notes: tuple[str, ...] = ()
    beam: str = "main"
    polarization: str | None = None
    feed_polarization: str | None = None
    value: float | None = None
    component: str | None = None
    allowances: tuple[AllowanceUse, ...] = ()
    interferer: str | None = None
    loss_db: float | None = None
    elevation_deg: float | None = None
    system_k: float | None = None

    @property
    def place_text(self) -> str:
        place = place_text(complex(*self.at_deg), self.on_earth)
        if self.station:
            place = f'station "{self.station}" (level {self.station_level:g}), {place}'
        return f"{place}, {self.frequency_ghz:g} GHz" + (", in the cross-polar field" if self.is_cross_polar else "")

    @property
    def is_cross_polar(self) -> bool:
        return self.component == "cross"

    def miss_text(self, names_polarization: bool, names_beam: bool = False) -> str:
        cause = f": {self.cause.rstrip('.')}" if self.cause else ""
        feed = f" with the feed in {self.feed_polarization} polarisation," if names_polarization else ""
        beam = f' in the beam "{self.beam}"' if names_beam else ""
        place = self.place_text + ("" if self.elevation_deg is None else f", elevation {self.elevation_deg:g}°")
        return f'the goal "{self.name}" is missed{beam} by {-self.margin_db:.2f} dB{feed} at {place}{cause}'


def place_text(place_deg: complex, on_earth: bool) -> str:
    x, y = place_deg.real, place_deg.imag
    return f"longitude {x:z.2f}, latitude {y:z.2f}" if on_earth else f"x = {x:z.2f}°, y = {y:z.2f}°"


def miss_texts(margins: tuple[Margin, ...]) -> list[str]:
    are_several = len({margin.feed_polarization for margin in margins}) > 1
    names_beam = any(margin.beam != "main" for margin in margins)
    return [margin.miss_text(are_several, names_beam) for margin in margins if not margin.margin_db >= 0]
