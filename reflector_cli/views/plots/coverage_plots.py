"""The beam close over its coverage, on the ground where that is land; and the progress of a refinement."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.provenance import Refinement
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.views.plots.canvas import BLUE, panels, with_legend
from reflector_cli.views.plots.chart import chart_for
from reflector_cli.views.plots.levels import draw_levels
from reflector_cli.views.plots.overlays import heading, landmarks_of, margins_of
from reflector_cli.views.scale import FREE, Scale

_MIN_RANGE_DB, _SIDELOBES_DB, _MAX_RANGE_DB = 16, 36, 60
# The map widens for a goal within this many times the coverage's reach, or twice as many beamwidths. With a more
# distant goal the beam would be too small to read, so the map only names that goal.
_NEAR = 6


class Footprints:
    """One beam's field in each named antenna, on one chart and colour scale that hold the worst points of `margins`."""

    def __init__(self, fields: Mapping[str, BeamField], margins: Sequence[Margin] = ()) -> None:
        self._fields = fields
        self._surveys = [field.survey() for field in fields.values()]
        last = list(fields.values())[-1]
        goals = last.beam.goals_at(last.frequency_ghz)
        self._goals = [goal for goal in goals if goal.demand.is_of_field and not goal.has_own_region]
        near = self._near_goals(last, margins)
        self.chart = chart_for(last.beam, last.solution.beamwidth_deg, near + self._round_moved_peaks(last))
        self._ends = self._colour_ends(last, near)

    def _near_goals(self, field: BeamField, margins: Sequence[Margin]) -> list[Array]:
        """The view angles of each goal's region and worst point, without those that are too far away to show."""
        beam, frequency_ghz = field.beam, field.frequency_ghz
        names = {goal.name for goal in self._goals}
        wanted = [landmarks_of(goal.region(frequency_ghz)) for goal in self._goals]
        for margin in margins_of(beam, margins):
            if margin.name in names and margin.frequency_ghz == frequency_ghz:
                wanted.append(np.array([complex(*margin.view_deg)]))
        coverage_deg = np.abs(beam.coverage.outline(np.inf) - beam.axis_deg).max()
        reach_deg = _NEAR * max(coverage_deg, 2 * field.solution.beamwidth_deg)
        near = [points[np.abs(points - beam.axis_deg) < reach_deg] for points in wanted]
        return [points for points in near if len(points)]

    def _round_moved_peaks(self, field: BeamField) -> list[Array]:
        """A feed that is off the focus may have moved the beam out of the coverage."""
        beamwidth_deg = field.solution.beamwidth_deg
        peaks = np.array([complex(*survey.peak_deg) for survey in self._surveys])
        moved = peaks[field.beam.target.distance_deg(peaks, 0j) > beamwidth_deg / 2]
        return [peak + beamwidth_deg * np.array([1, 1j, -1, -1j]) for peak in moved]

    def _colour_ends(self, field: BeamField, near: list[Array]) -> tuple[float, float]:
        """The floor and the top in dBi, which hold the levels in the coverage and at the `near` goals."""
        top = np.ceil(max(survey.peak_dbi for survey in self._surveys) + 0.01)
        depth = top - np.floor(min(survey.min_coverage_dbi for survey in self._surveys)) + 3
        if near and any(goal.demand.co_polar_sense < 0 for goal in self._goals):
            # An upper limit is usually among the sidelobes.
            depth = max(depth, _SIDELOBES_DB)
        elif near and not all(goal.is_over_coverage for goal in self._goals):
            lowest_dbi = np.floor(field.map.levels_dbi(np.concatenate(near))[:, 0].min())
            depth = max(depth, min(top - lowest_dbi, _SIDELOBES_DB))
        return top - np.clip(depth, _MIN_RANGE_DB, _MAX_RANGE_DB), top

    def draw(self, axes: Axes, name: str, scale: Scale, margins: Sequence[Margin]) -> None:
        chart, field = self.chart, self._fields[name]
        levels = chart.levels_dbi(field)[..., 0]
        minimum = field.survey().min_coverage_dbi
        draw_levels(axes, chart.x, chart.y, levels, *scale.ends(*self._ends), scale.top_dbi is None)
        if levels.min() < minimum < levels.max():
            axes.contour(chart.x, chart.y, levels, [minimum], colors="black", linewidths=1.3, linestyles="dashed")
        chart.finish(axes, self._goals, margins_of(field.beam, margins), field.frequency_ghz)
        axes.plot([], [], "--", color="black", linewidth=1.3, label="contour of the minimum in the coverage")


def coverage_figure(fields: Mapping[str, BeamField], scale: Scale = FREE, margins: Sequence[Margin] = ()) -> Figure:
    """A panel for each named antenna, all on one colour scale. `margins` are those of the last."""
    footprints = Footprints(fields, margins)
    width = 4.6 if len(fields) > 1 else 6.4
    figure, (row,) = panels(1, len(fields), width, footprints.chart.height(width), bars=len(fields))
    for axes, (name, field) in zip(row, fields.items(), strict=True):
        footprints.draw(axes, name, scale, margins if axes is row[-1] else ())
        title = f"{heading(field.beam, field.frequency_ghz)}, at least {field.survey().min_coverage_dbi:.2f} dBi"
        axes.set_title(name + title)
    return with_legend(figure, row[-1])


def refinement_figure(refinement: Refinement) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 3.8)
    history = refinement.history_dbi
    before, after = refinement.merit_dbi
    axes.plot(np.arange(1, len(history) + 1), history, color=BLUE, label="at the optimiser's sample directions")
    axes.axhline(before, color="black", linestyle=":", label="before")
    axes.axhline(after, color="black", linestyle="--", linewidth=1, label="after, by the final check")
    frequencies = {one.frequency_ghz for one in refinement.band}
    is_scaled = len(frequencies) > 1 and any(one.efficiency for one in refinement.band)
    scaled = f"worst level, scaled to {min(frequencies, default=0):g} GHz (dBi)"
    axes.set(xlabel="evaluation", ylabel=scaled if is_scaled else "minimum relative to target shape (dBi)")
    axes.grid()
    return with_legend(figure)
