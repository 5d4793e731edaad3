"""The data that a spec's files hold. A result stores them, so that it does not need the files.

A table's `note` says what was left out or assumed in reading its file, with one line for each matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array

# Where a table's polarisation comes from: its "own" components; or the spec, when its E and H "planes" turn with the
# polarisation, or a "scalar" pattern stays as it is.
Sense = Literal["own", "planes", "scalar"]
# One polygon: its exterior ring and then its holes, each (n, 2).
Rings = list[Array]
_PORTS = "", "H", "V", "rhcp", "lhcp"


@dataclass(frozen=True)
class FeedTable:
    """A feed's far field in its own frame, at any level.

    `field` is complex, (θ, φ, 2), at `theta_deg` rising from 0 and an even number of φ evenly spaced from 0. Its
    components are Ludwig-3 x and y; unless `is_polarized`, those that the feed has when polarised along x.
    `unknown_share` of its power is in a field that the file leaves open, between its cuts or where two disagree.
    """

    theta_deg: Array
    field: Array
    has_phase: bool
    frequency_ghz: float | None = None
    note: str | None = None
    sense: Sense = "own"
    format: str | None = None
    unknown_share: float | None = None

    @property
    def is_polarized(self) -> bool:
        return self.sense == "own"


@dataclass(frozen=True)
class ProfileTable:
    """A horn's wall: `rows` (n, 2) of radius and z in metres, and the `lines` (n,) of its file that they come from.

    A design has no lines, and `made_for` says what was asked of it.
    """

    rows: Array
    lines: Array | None = None
    note: str | None = None
    made_for: str | None = None


@dataclass(frozen=True)
class RegionTable:
    """Polygons as rows of `points` (n, 2), in (x_deg, y_deg) or (longitude, latitude).

    `ring` (n,) numbers each point's ring, and `polygon` (rings,) each ring's polygon. A polygon's first ring is its
    exterior, and the others are holes. `note` says what was left out in reading the file.
    """

    points: Array
    ring: Array
    polygon: Array
    note: str | None = None

    @staticmethod
    def of_ring(points: Array) -> "RegionTable":
        return RegionTable(points, np.zeros(len(points), int), np.zeros(1, int))

    @staticmethod
    def of_polygons(polygons: Sequence[Rings], note: str | None = None) -> "RegionTable":
        rings = [ring for polygon in polygons for ring in polygon]
        return RegionTable(
            points=np.concatenate(rings),
            ring=np.repeat(np.arange(len(rings)), [len(ring) for ring in rings]),
            polygon=np.repeat(np.arange(len(polygons)), [len(polygon) for polygon in polygons]),
            note=note,
        )

    def polygons(self) -> list[Rings]:
        polygons: dict[int, Rings] = {}
        rings = np.split(self.points, np.flatnonzero(np.diff(self.ring)) + 1)
        for owner, ring in zip(self.polygon, rings, strict=True):
            polygons.setdefault(owner, []).append(ring)
        return list(polygons.values())


@dataclass(frozen=True)
class OutlineTable:
    """A smooth convex contour in the beam's chart: its `centre` (2,), `whitening` (2, 2) and `harmonics` (complex).

    With q = whitening·(X − centre) at polar angle γ, the contour is s = |q|·Re Σ harmonics[m]·e^{imγ} = 1.
    """

    centre: Array
    whitening: Array
    harmonics: Array

    def inverse_radius(self, turn: Array) -> tuple[Array, Array]:
        """That series, and its derivative by γ, at `turn` = e^{iγ}."""
        by_angle = 1j * np.arange(len(self.harmonics)) * self.harmonics
        return np.polyval(self.harmonics[::-1], turn).real, np.polyval(by_angle[::-1], turn).real


class EnvelopeCut(NamedTuple):
    """`points` (n, 2) are angles that ascend within ±180°, to the right or upward, and limits in dBi.

    It is for any frequency if `frequency_ghz` is 0, and for any polarisation if it names no `port`.
    """

    frequency_ghz: float
    is_elevation: bool
    port: str
    is_cross: bool
    points: Array

    @staticmethod
    def packed(cuts: Sequence["EnvelopeCut"]) -> Array:
        """Rows (n, 7): a cut's index, its four fields, and one of its points."""
        heads = ((index, *one[:2], _PORTS.index(one.port), one.is_cross) for index, one in enumerate(cuts))
        return np.array([(*head, *point) for head, one in zip(heads, cuts, strict=True) for point in one.points], float)

    @staticmethod
    def unpacked(rows: Array) -> list["EnvelopeCut"]:
        each = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
        return [EnvelopeCut(x[0, 1], bool(x[0, 2]), _PORTS[int(x[0, 3])], bool(x[0, 4]), x[:, 5:]) for x in each]


@dataclass(frozen=True)
class GoalTable:
    """`places` (n, 2) are in the coverage's coordinates. `levels` (m, 2) holds the index of each place that has a level
    of its own, and that level. `mask` (n, 2) is theta_deg and max_dbi, and `mask_cross` (m, 2) holds the index of each
    of its rows that has a cross_dbi, and that level. `names` are the places', and `note` says what was left out or
    assumed in reading the file, with one line for each matter.

    An NSMA file gives packed `cuts`, and may give its antenna's `gain_dbi` and `band_ghz`.
    """

    name: str
    region: RegionTable | None = None
    places: Array | None = None
    levels: Array | None = None
    mask: Array | None = None
    names: tuple[str, ...] | None = None
    note: str | None = None
    mask_cross: Array | None = None
    cuts: Array | None = None
    gain_dbi: float | None = None
    band_ghz: tuple[float, ...] | None = None


@dataclass(frozen=True)
class MapTable:
    """All the features of the coverage's file, as `packed` bytes (n,) that `formats.regions.store` reads.

    Unless `is_whole`, they are only rough borders near the coverage: good to draw, but not to choose from.
    """

    packed: Array
    is_whole: bool


@dataclass(frozen=True)
class DensityTable:
    """Rows (n, 3) of x_deg, y_deg and gain_db, or (n, 2) of theta_deg and gain_db; over an aperture, s and power_db."""

    rows: Array
    note: str | None = None

    @property
    def is_radial(self) -> bool:
        return self.rows.shape[1] == 2


@dataclass(frozen=True)
class RimTable:
    """A rim's `points` (n, 2) in order round it: x and y in metres, in the beam's frame."""

    points: Array
    note: str | None = None


@dataclass(frozen=True)
class SurfaceTable:
    """A given surface in its own axes, in metres: `points` (n, 3), or (nx, ny, 3) on a regular grid.

    A result holds the surface itself, so it keeps only `centre_z_m`, the height over the aperture's centre.
    It is extrapolated for up to `continued_m` beyond any scattered points, which lie `misfit_rms_mm` from it. That
    is `continued_share` of its area, where it may be wrong by `continued_rms_mm`. `wave_mm` and `wave_m` are the
    amplitude and period of any regular wave in the misfit.
    """

    points: Array | None = None
    centre_z_m: float | None = None
    note: str | None = None
    continued_m: float | None = None
    misfit_rms_mm: float | None = None
    continued_share: float | None = None
    continued_rms_mm: float | None = None
    wave_mm: float | None = None
    wave_m: float | None = None


@dataclass(frozen=True)
class PairTable:
    """What was found from the points of two given mirrors. Vectors are (3,), in the beam's frame.

    The subreflector lies within `half_angle_deg` of `cone_axis`. Its rim is that circle, or the polygon with `corners`
    (n, 2), as x′/z′ and y′/z′. `coarse_r_m` holds its distances on a small grid, for placing a feed.
    `feed_axis` and `taper_angles_deg` (in x and y) are the feed's defaults; `aim` and `taper_place` say why, in words.
    `main_ellipse_m` is the centre's x and y in the file's axes and the semi-axes, if the main reflector's points end on
    an ellipse. The pair `is_spun` if both mirrors are bodies of revolution.
    """

    cone_axis: Array
    half_angle_deg: float
    coarse_r_m: Array
    focus_m: Array
    feed_axis: Array
    aim: str
    taper_angles_deg: tuple[float, ...]
    taper_place: str
    is_conic: bool
    has_tip: bool
    is_spun: bool
    corners: Array | None = None
    main_ellipse_m: tuple[float, ...] | None = None


@dataclass(frozen=True)
class SkyTable:
    """Rows (n, 2) of elevation_deg, rising from −90 to 90, and the brightness temperature in kelvin."""

    rows: Array
    note: str | None = None


@dataclass(frozen=True)
class BeamTable:
    """What a result keeps of one [beams.NAME]. `own` holds the files that it does not share with the main beam.

    `mid_band_ghz` is the frequency that its horn is made for. For the direction `steer_deg`, its feed is moved by
    `offset_m` (3,) and its frame is multiplied by `turn` (3, 3), both in the main frame. `miss_deg` is how far
    the peak was then from that direction, if that is worth a warning.
    """

    name: str
    own: "Tables | None" = None
    mid_band_ghz: float | None = None
    steer_deg: tuple[float, ...] | None = None
    offset_m: Array | None = None
    turn: Array | None = None
    miss_deg: float | None = None


@dataclass(frozen=True)
class Tables:
    feed: FeedTable | None = None
    region: RegionTable | None = None
    outline: OutlineTable | None = None
    density: DensityTable | None = None
    feed_band: tuple[FeedTable, ...] | None = None  # the file's patterns at other frequencies than `feed`'s
    rim: RimTable | None = None
    rim_outline: OutlineTable | None = None  # the smooth outline round `rim`, in metres
    goals: tuple[GoalTable, ...] | None = None  # for those goals that have files
    map: MapTable | None = None
    illumination: DensityTable | None = None
    surface: SurfaceTable | None = None
    beams: tuple[BeamTable, ...] | None = None
    sky: SkyTable | None = None
    subreflector: SurfaceTable | None = None
    pair: PairTable | None = None
    profile: ProfileTable | None = None
