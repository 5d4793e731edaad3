"""The sheet that a close map is drawn on: the ground for a `geo` coverage, and otherwise view angles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.regions import Geo, rings_of
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Goal, Margin
from reflector_cli.views.overlays import GAP, draw_borders, draw_goals

_LEAST_POINTS, _MOST_POINTS = 241, 601


class Chart:
    """It holds the coverage, and each of the sets of view angles in `also`."""

    def __init__(self, design: Design, beamwidth_deg: float, also: Sequence[Array] = ()) -> None:
        shape = design.shape
        self._design, self._beamwidth_deg = design, beamwidth_deg
        self._earth = shape.view if isinstance(shape, Geo) else None
        self._rings = rings_of(shape.land) if isinstance(shape, Geo) else shape.edges(beamwidth_deg / 8)
        points = np.concatenate([*self._rings, *map(self.project, also)])
        points = points[np.isfinite(points)]
        margin = max(0.15 * max(np.ptp(points.real), np.ptp(points.imag)), 0 if self._earth else beamwidth_deg)
        lobes = max((np.abs(view).max() for view in also), default=0) * 2 / beamwidth_deg
        count = int(np.clip(6 * lobes, _LEAST_POINTS, _MOST_POINTS))
        self.x, y = (np.linspace(one.min() - margin, one.max() + margin, count) for one in (points.real, points.imag))
        self.y = y[np.abs(y) < 90] if self._earth else y
        self._stretch = 1 / np.cos(np.radians(self.y.mean())) if self._earth else 1.0
        self._slope = self._stretch * np.ptp(self.y) / np.ptp(self.x)

    def height(self, width: float) -> float:
        """Of a panel, in inches."""
        return float(np.clip((width - 1) * self._slope, 2.2, 4.6)) + 1

    def project(self, view_deg: Array) -> Array:
        if self._earth is None:
            return view_deg
        places = self._earth.unwrapped(np.array([self._earth.place(one) for one in view_deg]))
        return np.where(np.abs(self._earth.view_deg(places) - view_deg) < 1e-3, places, GAP)

    def levels_dbi(self, radiator: Radiator) -> Array:
        """Co-polar and cross-polar (y, x, 2), masked beyond the horizon."""
        places = np.add.outer(1j * self.y, self.x)
        levels = dbi(radiator.field(direction_of_view(self._earth.view_deg(places) if self._earth else places)))
        hidden = ~self._design.shape.sees(places)
        return np.ma.masked_array(levels, np.stack([hidden, hidden], axis=-1))

    def finish(self, axes: Axes, goals: Sequence[Goal], margins: Sequence[Margin], frequency_ghz: float) -> None:
        """Outlines and labels, over a panel that has its levels."""
        draw_borders(axes, self._design, self._earth.unwrapped if self._earth else self._design.shape.view_of)
        for index, ring in enumerate(self._rings):
            style = "-" if len(ring) > 1 else "+"
            axes.plot(ring.real, ring.imag, style, color="red", linewidth=1.2, label=None if index else "coverage")
        draw_goals(axes, goals, margins, frequency_ghz, self.project, self._beamwidth_deg / 8)
        is_fan = self._earth is None and not 1 / 3 < self._slope < 3
        axes.set_aspect("auto" if is_fan else self._stretch)
        if self._earth is None:
            axes.set(xlabel="α″ cos β″ (°)", ylabel="α″ sin β″ (°)")
            return
        axes.set(xlabel="longitude (° east)", ylabel="latitude (° north)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{180 - (180 - x) % 360:g}".replace("-", "−")))
