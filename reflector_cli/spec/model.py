"""The spec's tables and keys. A field's description completes the sentence "it must be ...".

Keys that only some kinds of feed, contour or density take are None here; `rules` fills in their defaults.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

MAX_RINGS = 384
MAX_RADIALS = 1536
MAX_POLYGON_POINTS = 200_000
MAX_TAPER_DB = 60
MAX_BEAMS = 500
MAX_FREQUENCIES = 1000  # in one list
DEFAULT_YIELD_PERCENT = 90
MAIN = "main"  # the beam that the top-level tables describe

Polarization = Literal["x", "y", "rhcp", "lhcp"]
_TWO = Field(min_length=2, max_length=2)
_Exponent = Annotated[float, Field(ge=0, le=1e5)]
_Taper = Annotated[float, Field(ge=0, le=MAX_TAPER_DB)]
_Length = Annotated[float, Field(ge=1e-4, le=1e4)]
_Distance = Annotated[float, Field(ge=-1e4, le=1e4)]
_HalfWidth = Annotated[float, Field(ge=0.01, le=80)]
_Pair = Annotated[list[float], _TWO]
_Names = Annotated[list[Annotated[str, Field(min_length=1)]], Field(min_length=1, max_length=10_000)]
_Angle = Annotated[float, Field(ge=-360, le=360)]
_Box = Annotated[list[_Angle], Field(min_length=4, max_length=4)]
_Place = Annotated[list[_Angle], _TWO]
_Corners = Annotated[list[_Pair], Field(min_length=3, max_length=MAX_POLYGON_POINTS)]
_Offset = Annotated[float, Field(ge=-100, le=100)]
_Triple = Annotated[list[_Offset], Field(min_length=3, max_length=3)]
_Elevations = Annotated[list[Annotated[float, Field(ge=0, le=90)]], Field(min_length=1, max_length=1000)]
_ELEVATIONS = "a list of elevations from 0 to 90, such as [10, 20, 40]"
_PATH = Field(None, min_length=1, description="a path in quotes")
_METRES = Field(None, description="a length from 0.0001 to 10000 metres")
_DIAMETER = Field(None, description="a diameter from 0.0001 to 10000 metres")
_ROUGHNESS = Field(None, ge=0, le=100, description="an rms error from 0 to 100 mm, along the surface's normal")
_DIRECTIVITY = Field(None, ge=-200, le=200, description="a directivity from -200 to 200 dBi")
_BEAMWIDTH = Field(None, gt=0, lt=180, description="an angle between 0 and 180")
_Band = Annotated[list[Annotated[float, Field(gt=0)]], _TWO, AfterValidator(sorted)]
_Bands = Annotated[list[_Band], Field(min_length=1, max_length=MAX_FREQUENCIES // 2)]
_BANDS = Field(None, description="a list of bands, each [lowest, highest] in GHz, such as [[11.7, 12.2], [14, 14.5]]")


def _polar_first(angles_deg: list[float]) -> list[float]:
    if not 0 <= angles_deg[0] <= 180:
        raise ValueError
    return angles_deg


_Turn = Annotated[list[_Angle], Field(min_length=2, max_length=3), AfterValidator(_polar_first)]
# A diameter below a micrometre is none. Refusing it would also refuse the results that already have one.
_SizeOrNone = Annotated[float, Field(ge=0, le=1e4), AfterValidator(lambda size_m: size_m * (size_m >= 1e-6))]


@dataclass(frozen=True)
class Keys:
    """The keys that one kind of feed, contour or density takes. Of `either`, one at most is given."""

    required: tuple[str, ...] = ()
    optional: Mapping[str, object] = field(default_factory=dict)
    either: tuple[str, ...] = ()

    @property
    def names(self) -> set[str]:
        return {*self.required, *self.optional, *self.either}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class FeedSpec(Section):
    model: str = Field("cosine", description="the name of a feed model")
    n: _Exponent | Annotated[list[_Exponent], _TWO] | None = Field(
        None, description="a number from 0 to 100000, or two of them, [x, y]"
    )
    edge_taper_db: _Taper | Annotated[list[_Taper], _TWO] | None = Field(
        None, description="from 0 to 60, in dB below the feed's peak; a cosine feed also takes two values, [x, y]"
    )
    taper_angle_deg: float | None = Field(None, ge=0.1, le=120, description="an angle from 0.1 to 120")
    theta_0_deg: float | None = Field(
        None, gt=-180, lt=180, description="an angle between -180 and 180, unless reflector.focal_length_m is given"
    )
    theta_c_deg: float | None = Field(None, ge=0.5, lt=90, description="a half-angle of at least 0.5 and below 90")
    tilt_deg: float = Field(0.0, gt=-90, lt=90, description="an angle between -90 and 90")
    polarization: Polarization | Annotated[list[Polarization], Field(min_length=1)] | None = Field(
        None, description='"x", "y", "rhcp" or "lhcp", or a list of them such as ["x", "y"]'
    )
    shift_m: _Triple | None = Field(None, description="[x, y, z] in the beam's frame, within 100 metres")
    file: str | None = _PATH
    set: int | None = Field(None, ge=1, description="a whole number, counted from 1")
    phase_centre_m: _Offset | _Triple | None = Field(
        None, description="a distance along the feed's axis, or [x, y, z], within 100 metres"
    )
    beam_direction_deg: _Turn | None = Field(
        None, description="[θ, φ] in the axes of the feed's file, with θ from 0 to 180; or [θ, φ, roll]"
    )
    frequency_ghz: float | None = Field(None, gt=0, le=1e6, description="a frequency above 0")
    taper_frequency_ghz: float | None = Field(None, ge=1e-6, le=1e6, description="a frequency from 1e-6 to 1e6 GHz")
    aperture_m: _Length | None = _DIAMETER
    length_m: _Length | None = _METRES
    wall: Literal["corrugated", "smooth"] | None = Field(None, description='"corrugated" or "smooth"')
    design: Literal["corrugated", "choked"] | None = Field(None, description='"corrugated" or "choked"')
    waveguide_m: _Length | None = _DIAMETER
    band_ghz: _Band | None = Field(None, description="[lowest, highest] in GHz")
    body_m: _SizeOrNone | None = Field(None, description="a diameter in metres, or 0 for no body")
    loss_db: float | None = Field(None, ge=0, le=30, description="a loss from 0 to 30 dB, as a positive number")
    ideal: bool | None = Field(None, description="true or false")

    @property
    def polarizations(self) -> list[Polarization]:
        """Those that are asked for, which may be none."""
        return [self.polarization] if isinstance(self.polarization, str) else list(self.polarization or ())


class CoverageSpec(Section):
    shape: str = Field("circle", description="the name of a shape")
    alpha_0_deg: float = Field(0.0, ge=-180, le=180, description="an angle from -180 to 180")
    alpha_c_deg: _HalfWidth | Annotated[list[_HalfWidth], _TWO] | None = Field(
        None, description="a half-angle from 0.01 to 80, or for an ellipse two of them, [x, y]"
    )
    exponent: float | None = Field(None, ge=2, le=20, description="a number from 2 to 20")
    rotation_deg: float | None = Field(None, ge=-360, le=360, description="an angle from -360 to 360")
    points: _Corners | None = Field(
        None, description=f"a list of 3 to {MAX_POLYGON_POINTS} corners, each [x_deg, y_deg]"
    )
    file: str | None = _PATH
    select: _Names | None = Field(None, description='a list of names, such as ["Brazil"] or ["ISO_A3=BRA"]')
    box_deg: _Box | None = Field(None, description="[west, south, east, north]")
    satellite_longitude_deg: float | None = Field(
        None, ge=-360, le=360, description="a longitude from -360 to 360, east positive"
    )
    aim_deg: _Pair | None = Field(None, description="[longitude, latitude]")
    pointing_error_deg: float | None = Field(None, ge=0, le=20, description="an angle from 0 to 20")
    density: str | None = Field(None, description="the name of a density")
    psi: float | None = Field(None, ge=-14, le=14, description="a number from -14 to 14")
    edge_taper_db: float | None = Field(None, ge=-60, le=60, description="from -60 to 60, in dB below the centre")
    horizon_deg: float | None = Field(None, ge=-90, le=90, description="an angle from -90 to 90")
    density_file: str | None = _PATH


class ReflectorSpec(Section):
    diameter_m: _Length | Annotated[list[_Length], _TWO] | None = Field(
        None, description="a length from 0.0001 to 10000 metres, or two lengths [x, y] for an elliptical aperture"
    )
    focal_length_m: _Length | None = _METRES
    offset_m: _Distance | None = Field(
        None, description="a distance within 10000 metres, 0 for a front-fed dish; or give reflector.clearance_m"
    )
    clearance_m: _Distance | None = Field(None, description="a distance within 10000 metres")
    width_m: _Length | None = Field(None, description="the rim's short axis, from side to side, in metres")
    height_m: _Length | None = Field(None, description="the rim's long axis, from top to bottom, in metres")
    depth_m: _Length | None = Field(None, description="the greatest depth below the rim's plane, in metres")
    exponent: float | None = Field(None, ge=2, le=20, description="a number from 2 to 20")
    hole_m: _SizeOrNone | None = Field(None, description="a diameter in metres, or 0 for no hole")
    rim_file: str | None = _PATH
    surface_file: str | None = _PATH
    feed_position_m: Annotated[list[_Distance], Field(min_length=3, max_length=3)] | None = Field(
        None, description="[x, y, z] in the surface's axes, in metres"
    )
    units: Literal["m", "cm", "mm", "in"] | None = Field(None, description='"m", "cm", "mm" or "in"')
    rays: Literal["crossing", "diverging"] = Field("crossing", description='"crossing" or "diverging"')
    surface_rms_mm: float | None = _ROUGHNESS
    correlation_m: _Length | None = _METRES


class SubreflectorSpec(Section):
    kind: Literal["cassegrain", "gregorian", "ring-focus"] | None = Field(
        None, description='"cassegrain", "gregorian" or "ring-focus"'
    )
    diameter_m: _Length | None = _DIAMETER
    eccentricity: float | None = Field(
        None, ge=0.01, le=100, description="from 0.01 to 100: below 1 for a Gregorian, above 1 for a Cassegrain"
    )
    foci_distance_m: _Length | None = _METRES
    axis_tilt_deg: float | None = Field(None, ge=-180, le=180, description="an angle from -180 to 180")
    half_angle_deg: float | None = Field(None, ge=0.5, lt=90, description="a half-angle of at least 0.5 and below 90")
    surface_file: str | None = _PATH
    surface_rms_mm: float | None = _ROUGHNESS
    correlation_m: _Length | None = _METRES


class StrutsSpec(Section):
    count: int = Field(ge=0, le=16, description="a whole number from 0 to 16")
    diameter_m: _Length | None = _DIAMETER
    foot_radius_m: _Length | None = Field(None, description="a distance from 0.0001 to 10000 metres")
    rotation_deg: float = Field(0.0, ge=-360, le=360, description="an angle from -360 to 360")


class ShroudSpec(Section):
    length_m: _SizeOrNone = Field(description="a length in metres, or 0 for no shroud")
    lining: Literal["absorber", "metal"] = Field("absorber", description='"absorber" or "metal"')
    frequency_ghz: float | None = Field(None, ge=1e-6, le=1e6, description="a frequency from 1e-6 to 1e6 GHz")


class IlluminationSpec(Section):
    psi: float | None = Field(None, ge=-7, le=7, description="a number from -7 to 7")
    edge_taper_db: float | None = Field(None, ge=-30, le=30, description="from -30 to 30, in dB below the centre")
    file: str | None = _PATH


class NoiseSpec(Section):
    elevations_deg: _Elevations = Field(description=_ELEVATIONS)
    receiver_k: float = Field(0.0, ge=0, le=1e6, description="a noise temperature from 0 to 1000000 kelvin")
    up: Literal["+x", "-x", "+y", "-y"] | None = Field(None, description='"+x", "-x", "+y" or "-y"')
    water_vapour_g_m3: float | None = Field(None, ge=0, le=35, description="a density at the site, from 0 to 35 g/m³")
    altitude_m: float | None = Field(None, ge=-500, le=15_000, description="a height from -500 to 15000 metres")
    sky_file: str | None = _PATH


class GridSpec(Section):
    J: int | None = Field(None, ge=4, le=MAX_RINGS, description=f"a whole number from 4 to {MAX_RINGS}")
    K: int | None = Field(
        None, ge=8, le=MAX_RADIALS, multiple_of=2, description=f"an even whole number from 8 to {MAX_RADIALS}"
    )


class SolverSpec(Section):
    scheme: Literal["astigmatic", "paper"] = Field("astigmatic", description='"astigmatic" or "paper"')
    tolerance: float = Field(1e-9, gt=0, le=0.1, description="a number above 0 and at most 0.1")
    max_iterations: int = Field(300, ge=1, le=10_000, description="a whole number from 1 to 10000")


class _Frequencies(Section):
    frequencies_ghz: Sequence[float] | None = None
    bands_ghz: _Bands | None = _BANDS

    @property
    def listed_ghz(self) -> list[float]:
        """The frequencies, and then any other edges of the bands."""
        listed = [*(self.frequencies_ghz or ())]
        return [*listed, *dict.fromkeys(edge for band in self.bands_ghz or () for edge in band if edge not in listed)]


class AnalysisSpec(_Frequencies):
    frequencies_ghz: list[Annotated[float, Field(gt=0)]] = Field(
        default_factory=list,
        max_length=MAX_FREQUENCIES,
        description="a list of frequencies above 0, such as [1.8, 7.2]",
    )
    yield_percent: float | None = Field(None, ge=50, le=99.9, description="a percentage from 50 to 99.9")

    @property
    def share(self) -> float:
        """Of the rough antennas, that must meet the goals."""
        return (self.yield_percent or DEFAULT_YIELD_PERCENT) / 100


BAND_KEYS = ("frequencies_ghz", "bands_ghz")
# The ways to give a goal's region. Keys in the same group can be combined.
REGION_KEYS = [
    ("file", "select", "box_deg"),
    ("points",),
    ("stations",),
    ("outside_deg",),
    ("line",),
    ("within_deg",),
    ("within_db",),
]


class DemandKeys(Section):
    """A goal has exactly one of these."""

    min_dbi: float | None = _DIRECTIVITY
    max_dbi: float | None = _DIRECTIVITY
    isolation_db: float | None = Field(
        None, ge=0, le=200, description="from 0 to 200, in dB below the minimum in the coverage"
    )
    xpd_db: float | None = Field(None, ge=0, le=200, description="from 0 to 200, in dB of co-polar over cross-polar")
    axial_ratio_db: float | None = Field(None, ge=0.001, le=40, description="an axial ratio from 0.001 to 40 dB")
    ci_db: float | None = Field(
        None, ge=-200, le=200, description="from -200 to 200, in dB of this beam over the others"
    )
    mask: str | None = Field(
        None,
        min_length=1,
        description='"itu-s465", "itu-s580", "itu-s1855", "fcc-25.209", "etsi-class-2", "etsi-class-3", '
        '"etsi-class-4", "fcc-101.115-a", "fcc-101.115-b" or the path of a CSV or NSMA file, in quotes',
    )
    ripple_db: float | None = Field(
        None, gt=0, le=100, description="above 0 and at most 100, in dB from the lowest to the highest"
    )
    sidelobe_db: float | None = Field(
        None, ge=-200, lt=0, description="negative, in dB relative to the peak, such as -25"
    )
    max_beamwidth_x_deg: float | None = _BEAMWIDTH
    max_beamwidth_y_deg: float | None = _BEAMWIDTH
    min_gain_dbi: float | None = Field(None, ge=-200, le=200, description="a gain from -200 to 200 dBi")
    g_over_t_db: float | None = Field(None, ge=-200, le=200, description="a G/T from -200 to 200 dB/K")
    return_loss_db: float | None = Field(None, gt=0, le=80, description="a positive number up to 80, such as 20")


class GoalSpec(_Frequencies, DemandKeys):
    file: str | None = _PATH
    select: _Names | None = Field(None, description=CoverageSpec.model_fields["select"].description)
    box_deg: _Box | None = Field(None, description="[west, south, east, north]")
    points: _Corners | None = Field(None, description=f"a list of 3 to {MAX_POLYGON_POINTS} corners, each a pair")
    stations: str | None = _PATH
    outside_deg: float | None = Field(None, gt=0, lt=180, description="an angle between 0 and 180")
    line: Annotated[list[_Place], Field(min_length=2, max_length=10_000)] | None = Field(
        None, description="a list of 2 to 10000 points, each a pair of angles, such as [[-10, 0], [10, 0]]"
    )
    within_deg: float | None = Field(None, gt=0, lt=180, description="an angle between 0 and 180")
    within_db: float | None = Field(None, gt=0, le=20, description="above 0 and at most 20, in dB below the peak")
    to_deg: float | None = Field(None, gt=0, le=180, description="an angle above 0 and at most 180")
    arc_plane: Literal["x", "y"] | None = Field(None, description='"x" or "y"')
    planes_deg: Annotated[list[_Angle], Field(min_length=1, max_length=360)] | None = Field(
        None, description="a list of up to 360 angles from -360 to 360, from x toward y, such as [0, 90]"
    )
    allow_db: float | None = Field(None, ge=0, le=100, description="from 0 to 100, in dB above the mask")
    allow_percent: float | None = Field(None, ge=0, le=100, description="a percentage from 0 to 100")
    skew_deg: float | None = Field(None, ge=0, le=90, description="an angle from 0 to 90")
    receiving: bool | None = Field(None, description="true or false")
    log_angle: bool | None = Field(None, description="true or false")
    frequencies_ghz: list[Annotated[float, Field(gt=0)]] | None = Field(
        None,
        min_length=1,
        max_length=MAX_FREQUENCIES,
        description="a list of frequencies above 0, such as [11.7, 12.2]",
    )
    elevations_deg: _Elevations | None = Field(None, description=_ELEVATIONS)
    beams: _Names | None = Field(None, description='a list of the names of beams, such as ["main", "high"]')

    def applies_to(self, beam: str) -> bool:
        return beam in (self.beams or [beam])

    @property
    def demand_key(self) -> str:
        """The spec's rules ensure that a goal has exactly one."""
        return next(key for key in DemandKeys.model_fields if getattr(self, key) is not None)

    @property
    def gives_region(self) -> bool:
        return any(getattr(self, key) for way in REGION_KEYS for key in way)


class BeamSpec(Section):
    """The last three hold the keys that it overrides, as they were given."""

    steer_deg: Annotated[list[Annotated[float, Field(ge=-60, le=60)]], _TWO] | None = Field(
        None, description="[x, y], two angles from -60 to 60"
    )
    channel: str | None = Field(None, pattern=r"\S", max_length=100, description='a name in quotes, such as "red"')
    feed: dict[str, Any] | None = None
    coverage: dict[str, Any] | None = None
    analysis: dict[str, Any] | None = None

    def has_feed_of(self, other: "BeamSpec") -> bool:
        """Whether the two ask for the same feed at the same place, in any polarisation."""
        own, theirs = ({**(one.feed or {}), "polarization": None, "loss_db": None} for one in (self, other))
        return own == theirs and self.steer_deg == other.steer_deg


class Spec(Section):
    """A whole spec, checked and with its defaults filled in. `load_design` makes one."""

    feed: FeedSpec
    coverage: CoverageSpec
    reflector: ReflectorSpec
    grid: GridSpec
    solver: SolverSpec
    analysis: AnalysisSpec
    subreflector: SubreflectorSpec | None = None
    illumination: IlluminationSpec | None = None
    struts: StrutsSpec | None = None
    shroud: ShroudSpec | None = None
    noise: NoiseSpec | None = None
    goals: dict[str, GoalSpec] | None = None
    beams: dict[str, BeamSpec] | None = None

    def __repr__(self) -> str:
        return f"<Spec: {self.feed.model} feed, {self.coverage.shape} coverage>"

    @property
    def chooses_rays(self) -> bool:
        """Whether `reflector.rays` was given, and is not just the default."""
        return "rays" in self.reflector.model_fields_set

    @property
    def chooses_grid(self) -> bool:
        return self.grid.J is not None or self.grid.K is not None

    @property
    def gives_losses(self) -> bool:
        given = self.feed.loss_db, self.reflector.surface_rms_mm, self.subreflector and self.subreflector.surface_rms_mm
        return any(value is not None for value in given)

    def surface_rms_mm(self, part: str) -> float:
        """A subreflector is as rough as the main reflector, unless it has a figure of its own."""
        own = self.subreflector.surface_rms_mm if self.subreflector and part == "subreflector" else None
        return self.reflector.surface_rms_mm or 0.0 if own is None else own

    def correlation_m(self, part: str) -> float | None:
        own = self.subreflector.correlation_m if self.subreflector and part == "subreflector" else None
        return own or self.reflector.correlation_m

    def band_with(self, frequencies_ghz: Iterable[float]) -> list[float]:
        """What `analysis.frequencies_ghz` becomes for work at these frequencies. No goal loses one of its own."""
        is_in_use = any(not goal.listed_ghz for goal in (self.goals or {}).values())
        kept = self.analysis.frequencies_ghz if is_in_use else []
        edges = {edge for band in self.analysis.bands_ghz or () for edge in band}
        return list(dict.fromkeys([*kept, *(one for one in frequencies_ghz if one not in edges)]))

    def with_values(self, section: str, **values: object) -> "Spec":
        """A copy with values that the program itself worked out; they are not checked again."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})


SECTIONS: dict[str, type[Section]] = {
    "feed": FeedSpec,
    "coverage": CoverageSpec,
    "reflector": ReflectorSpec,
    "grid": GridSpec,
    "solver": SolverSpec,
    "analysis": AnalysisSpec,
    "subreflector": SubreflectorSpec,
    "illumination": IlluminationSpec,
    "struts": StrutsSpec,
    "shroud": ShroudSpec,
    "noise": NoiseSpec,
}
# Tables that have a meaning even when they are empty.
OPTIONAL_SECTIONS = ("subreflector", "illumination", "struts", "shroud", "noise")
# A goal's table is named GOAL + its name.
GOAL = "goals."
# Likewise a beam's, and the tables whose keys it may override.
BEAM, BEAM_TABLES = "beams.", ("feed", "coverage", "analysis")
# The keys of those tables that fix the mirrors or their frame.
SURFACE_KEYS = ("feed.theta_0_deg", "feed.theta_c_deg", "coverage.alpha_0_deg")


def model_of(table: str) -> type[Section]:
    return GoalSpec if table.startswith(GOAL) else BeamSpec if table.startswith(BEAM) else SECTIONS[table]
