"""The beam close over its coverage, on the ground where that is land; and the progress of a refinement."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.provenance import Refinement
from reflector_cli.figures.beam_field import BeamField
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
        self._fields, surveys = fields, [one.survey() for one in fields.values()]
        beam, last, frequency_ghz = (field := [*fields.values()][-1]).beam, field.solution, field.frequency_ghz
        self._goals = [goal for goal in beam.goals_at(frequency_ghz) if not goal.has_own_region]
        names = {goal.name for goal in self._goals}
        worst = [one for one in margins_of(beam, margins) if one.name in names and one.frequency_ghz == frequency_ghz]
        wanted = [landmarks_of(goal.region(frequency_ghz)) for goal in self._goals]
        wanted += [np.array([complex(*margin.view_deg)]) for margin in worst]
        reach_deg = _NEAR * max(np.abs(beam.coverage.outline(np.inf) - beam.axis_deg).max(), 2 * last.beamwidth_deg)
        near = [part for one in wanted if len(part := one[np.abs(one - beam.axis_deg) < reach_deg])]
        # A feed that is off the focus may have moved the beam out of the coverage.
        peaks = np.array([complex(*found.peak_deg) for found in surveys])
        moved = peaks[beam.target.distance_deg(peaks, 0j) > last.beamwidth_deg / 2]
        round_moved = (peak + last.beamwidth_deg * np.array([1, 1j, -1, -1j]) for peak in moved)
        self.chart = chart_for(beam, last.beamwidth_deg, [*near, *round_moved])
        top = np.ceil(max(found.peak_dbi for found in surveys) + 0.01)
        depth = top - np.floor(min(found.min_coverage_dbi for found in surveys)) + 3
        if near and any(goal.demand.co_polar_sense < 0 for goal in self._goals):
            # An upper limit is usually among the sidelobes.
            depth = max(depth, _SIDELOBES_DB)
        elif near and not all(goal.is_over_coverage for goal in self._goals):
            depth = max(depth, min(top - np.floor(last.levels_dbi(np.concatenate(near))[:, 0].min()), _SIDELOBES_DB))
        self._ends = top - np.clip(depth, _MIN_RANGE_DB, _MAX_RANGE_DB), top

    def draw(self, axes: Axes, name: str, scale: Scale, margins: Sequence[Margin]) -> None:
        chart, field = self.chart, self._fields[name]
        levels, minimum = chart.levels_dbi(field)[..., 0], field.survey().min_coverage_dbi
        draw_levels(axes, chart.x, chart.y, levels, *scale.ends(*self._ends), scale.top_dbi is None)
        if levels.min() < minimum < levels.max():
            axes.contour(chart.x, chart.y, levels, [minimum], colors="black", linewidths=1.3, linestyles="dashed")
        chart.finish(axes, self._goals, margins_of(field.beam, margins), field.frequency_ghz)
        axes.plot([], [], "--", color="black", linewidth=1.3, label="contour of the minimum in the coverage")


def coverage_figure(fields: Mapping[str, BeamField], scale: Scale = FREE, margins: Sequence[Margin] = ()) -> Figure:
    """A panel for each named antenna, all on one colour scale. `margins` are those of the last."""
    footprints, width = Footprints(fields, margins), 4.6 if len(fields) > 1 else 6.4
    figure, (row,) = panels(1, len(fields), width, footprints.chart.height(width), bars=len(fields))
    for axes, (name, field) in zip(row, fields.items(), strict=True):
        footprints.draw(axes, name, scale, margins if axes is row[-1] else ())
        title = f"{heading(field.beam, field.frequency_ghz)}, at least {field.survey().min_coverage_dbi:.2f} dBi"
        axes.set_title(name + title)
    return with_legend(figure, row[-1])


def refinement_figure(refinement: Refinement) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 3.8)
    history, (before, after) = refinement.history_dbi, refinement.merit_dbi
    axes.plot(np.arange(1, len(history) + 1), history, color=BLUE, label="at the optimiser's sample directions")
    axes.axhline(before, color="black", linestyle=":", label="before")
    axes.axhline(after, color="black", linestyle="--", linewidth=1, label="after, by the final check")
    frequencies = {one.frequency_ghz for one in refinement.band}
    is_scaled = len(frequencies) > 1 and any(one.efficiency for one in refinement.band)
    scaled = f"worst level, scaled to {min(frequencies, default=0):g} GHz (dBi)"
    axes.set(xlabel="evaluation", ylabel=scaled if is_scaled else "minimum relative to target shape (dBi)")
    axes.grid()
    return with_legend(figure)
