"""The coordinates of a close map: the ground for a `geo` coverage, and otherwise view angles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Area, rings_of
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.views.plots.overlays import GAP, draw_borders, draw_coverage, draw_goals, show_elevation

# On each side of a map: enough for smooth contours, and few enough to draw quickly.
_MIN_POINTS, _MAX_POINTS = 241, 601
_FAN_RATIO = 2.5  # a map that is so many times as long as it is wide gets a different scale on each axis


class Chart:
    """In view angles. It includes the coverage, and each of the sets of view angles in `also`."""

    def __init__(self, beam: Beam, beamwidth_deg: float, also: Sequence[Array] = ()) -> None:
        self._beam, self._beamwidth_deg = beam, beamwidth_deg
        self._rings, min_margin = self._coverage()
        points = np.concatenate([*self._rings, *map(self.project, also)])
        points = points[np.isfinite(points)]
        sizes = np.array([np.ptp(points.real), np.ptp(points.imag)])
        margins = np.full(2, max(0.15 * sizes.max(), min_margin))
        if min_margin and sizes.max() > _FAN_RATIO * (sizes.min() + 2 * min_margin):
            margins = np.maximum(0.15 * sizes, 3 * min_margin)
        lobes = max((np.abs(view).max() for view in also), default=0) * 2 / beamwidth_deg
        count = int(np.clip(6 * lobes, _MIN_POINTS, _MAX_POINTS))
        self.x, self.y = (
            np.linspace(along.min() - margin, along.max() + margin, count)
            for along, margin in zip((points.real, points.imag), margins, strict=True)
        )
        self._stretch = 1.0

    def height(self, width: float) -> float:
        """The height of a panel, in inches."""
        if self._is_fan:
            return 0.55 * width + 1
        return float(np.clip((width - 1) * (self._stretch * np.ptp(self.y) / np.ptp(self.x)), 2.2, 4.6)) + 1

    @property
    def _is_fan(self) -> bool:
        return not 1 / _FAN_RATIO < np.ptp(self.y) / np.ptp(self.x) < _FAN_RATIO

    @property
    def view_deg(self) -> Array:
        """Of its points, (y, x)."""
        return self._view_deg(np.add.outer(1j * self.y, self.x))

    def project(self, view_deg: Array) -> Array:
        return view_deg

    def levels_dbi(self, field: BeamField) -> Array:
        """The co-polar and cross-polar levels (y, x, 2), masked beyond the horizon."""
        hidden = ~self._beam.shape.sees(np.add.outer(1j * self.y, self.x))
        return np.ma.masked_array(field.drawn_dbi(self.view_deg), np.stack([hidden, hidden], axis=-1))

    def finish(self, axes: Axes, goals: Sequence[Goal], margins: Sequence[Margin], frequency_ghz: float) -> None:
        """Outlines and labels, over a panel that has its levels."""
        self.draw_base(axes)
        draw_coverage(axes, self._rings)
        draw_goals(axes, goals, margins, frequency_ghz, self.project, self._beamwidth_deg / 8)

    def _coverage(self) -> tuple[list[Array], float]:
        """Its rings on this chart, and the minimum margin round them."""
        return self._beam.shape.edges(self._beamwidth_deg / 8), self._beamwidth_deg

    def _view_deg(self, places: Array) -> Array:
        return places

    def draw_base(self, axes: Axes) -> None:
        draw_borders(axes, self._beam, self._beam.shape.view_of)
        axes.set(aspect="auto" if self._is_fan else 1, xlabel="x (°)", ylabel="y (°)")
        show_elevation(axes, self._beam.target, lambda x_deg: x_deg)


class _GroundChart(Chart):
    """In longitude and latitude."""

    _is_fan = False

    def __init__(self, satellite: SatelliteView, beam: Beam, beamwidth_deg: float, also: Sequence[Array]) -> None:
        self._satellite = satellite
        super().__init__(beam, beamwidth_deg, also)
        self.y = self.y[np.abs(self.y) < 90]
        self._stretch = 1 / np.cos(np.radians(self.y.mean()))

    def project(self, view_deg: Array) -> Array:
        places = self._satellite.unwrapped(self._satellite.places(view_deg))
        return np.where(np.abs(self._view_deg(places) - view_deg) < 1e-3, places, GAP)

    def _coverage(self) -> tuple[list[Array], float]:
        if (land := self._beam.shape.land) is not None:
            return rings_of(land), 0
        # A degree of view covers at least 5.6° of the ground.
        return [*map(self.project, super()._coverage()[0])], 5.6 * self._beamwidth_deg

    def _view_deg(self, places: Array) -> Array:
        return self._satellite.view_deg(places)

    def draw_base(self, axes: Axes) -> None:
        draw_borders(axes, self._beam, self._satellite.unwrapped)
        axes.set(aspect=self._stretch, xlabel="longitude (° east)", ylabel="latitude (° north)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{180 - (180 - x) % 360:g}".replace("-", "−")))


def _is_on_earth(beam: Beam) -> bool:
    return bool(Area(beam.shape.sky()).covers(beam.shape.outline(np.inf)).all())


def chart_for(beam: Beam, beamwidth_deg: float, also: Sequence[Array]) -> Chart:
    if (satellite := beam.shape.satellite) and (beam.shape.land is not None or _is_on_earth(beam)):
        return _GroundChart(satellite, beam, beamwidth_deg, also)
    return Chart(beam, beamwidth_deg, also)
