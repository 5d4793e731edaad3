"""What a beam should look like: a pencil, a contour with a density, or an illumination of the aperture."""

import math
from copy import copy

import numpy as np

from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.frames import about_centre, chart_of_view
from reflector_cli.requirements.coverage.densities import Density
from reflector_cli.requirements.coverage.illumination import ApertureIllumination

_FLAT_DB = 0.1  # a density that varies by less has no shape to keep


class Target:
    """A pencil beam along the axis, which the other targets change. View angles are complex, x_deg + i·y_deg."""

    # The figures and pictures of a pencil beam are about its peak; those of a contoured beam are about its coverage.
    is_pencil = True
    is_shaped = False  # whether geometrical optics has an equation to solve
    rim_tolerance_deg = 1e-3  # how far `check` allows a ray to miss, by default
    xpd_label = "minimum XPD inside the −1 dB contour"
    # A cut reaches down to this level, which is below the −10 dBi where the masks end. A map has this range.
    cut_floor_dbi, map_range_db = -20.0, 42
    centre_deg = 0j  # where a steered beam has moved it to

    def about(self, centre_deg: complex) -> "Target":
        other = copy(self)
        other.centre_deg = centre_deg
        return other

    def shape_db(self, view_deg: Array) -> Array:
        """The wanted directivity, relative to its lowest value in the true coverage."""
        return np.zeros(view_deg.shape)

    @property
    def has_shape(self) -> bool:
        """Whether the wanted directivity varies over the coverage."""
        return False

    def is_extrapolated(self, view_deg: Array) -> bool:
        """Whether any of these directions lies where a shape is wanted but not defined."""
        return False

    def band_shape_db(self, frequency_ghz: float, lowest_ghz: float) -> float:
        """The wanted directivity, relative to that at the lowest frequency. A pencil beam keeps its efficiency."""
        return 20 * math.log10(frequency_ghz / lowest_ghz)

    def elevation_deg(self, x_deg: Array) -> Array | None:
        """The elevation at these view angles along x, if the target has a horizon."""
        return None

    def distance_deg(self, view_deg: Array, peak_deg: complex) -> Array:
        """How far each direction is outside the main beam's centre: its peak, or its contour."""
        return np.abs(view_deg - peak_deg)

    def nominal_deg(self, central_ray_deg: Array) -> Array | complex:
        """Where the central ray should go, given where it goes from a feed at the focus."""
        return 0j

    def go_dbi(self, view_deg: Array, illumination: FeedIllumination) -> Array:
        """The directivity that geometrical optics gives; −inf where it gives no finite value."""
        return np.full(view_deg.shape, -np.inf)


class ApertureTarget(Target):
    """A pencil beam from two shaped mirrors, which give the aperture a flat phase and this `illumination`."""

    is_shaped = True

    def __init__(self, illumination: ApertureIllumination) -> None:
        self.illumination = illumination


class AnnulusTarget(ApertureTarget):
    """The same from mirrors of revolution, over a ring. They can correct only the feed's mean power round its axis."""


class ContourTarget(Target):
    """A beam that fills the contour of `density`. Its rays may miss by 1% of the contour's mean half-width."""

    is_pencil, is_shaped = False, True
    xpd_label = "minimum XPD"
    cut_floor_dbi, map_range_db = math.inf, 30

    def __init__(self, density: Density) -> None:
        self.density = density
        self.rim_tolerance_deg = 0.01 * math.degrees(2 * math.atan(density.contour.mean_radius()))

    def shape_db(self, view_deg: Array) -> Array:
        return self.density.height_db(about_centre(view_deg, self.centre_deg))

    @property
    def has_shape(self) -> bool:
        return self.density.range_db > _FLAT_DB

    def is_extrapolated(self, view_deg: Array) -> bool:
        return self.has_shape and bool((self.distance_deg(view_deg, 0j) > self.rim_tolerance_deg).any())

    def band_shape_db(self, frequency_ghz: float, lowest_ghz: float) -> float:
        return 0.0

    def elevation_deg(self, x_deg: Array) -> Array | None:
        return self.density.elevation_deg(x_deg)

    def distance_deg(self, view_deg: Array, peak_deg: complex) -> Array:
        return np.degrees(self.density.contour.beyond(chart_of_view(about_centre(view_deg, self.centre_deg))))

    def nominal_deg(self, central_ray_deg: Array) -> Array:
        return central_ray_deg

    def go_dbi(self, view_deg: Array, illumination: FeedIllumination) -> Array:
        chart, level = chart_of_view(view_deg), np.full(view_deg.shape, -np.inf)
        if (inside := self.density.gauge(chart)[0] <= 1).any():
            level[inside] = illumination.log_scale(self.density.log_integral) + self.density.log_shape(chart[inside])[0]
        return DB_PER_LOG * level
