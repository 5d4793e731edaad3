"""All the beams of an antenna on one map."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.survey import HALF_POWER_DB
from reflector_cli.numerics.arrays import Array
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study
from reflector_cli.views.plots.canvas import BLUE, GREEN, ORANGE, VERMILION, drawable, panels, with_legend
from reflector_cli.views.plots.chart import chart_for
from reflector_cli.views.plots.overlays import joined
from reflector_cli.views.words.phrases import numbers_text

# A channel that is named after a colour gets it. The others take the rest in turn.
_COLOURS = {
    "blue": BLUE,
    "red": VERMILION,
    "green": GREEN,
    "orange": ORANGE,
    "purple": "#cc79a7",
    "cyan": "#56b4e9",
    "yellow": "#c9b800",
    "black": "black",
}
_DASHES = "-", "--", ":", "-."
_SAMPLES, _MAX_SAMPLES = 12, 400  # per beamwidth, and on a side


class ClusterMap:
    """The half-power contour of each beam at its own frequency, in the colour of its channel."""

    def __init__(self, study: Study, beams: Sequence[tuple[Beam, float]]) -> None:
        self.beams, self._beamwidth_deg = beams, study.field(*beams[0]).solution.beamwidth_deg
        self._contours = [_contours(study.field(*job)) for job in beams]
        outlines = [beam.shape.outline(np.inf) for beam, _ in beams]
        lines = [line for _, own in self._contours for line in own]
        self._chart = chart_for(beams[0][0], self._beamwidth_deg / 2, [*outlines, *lines])

    @property
    def title(self) -> str:
        frequencies = numbers_text(sorted({frequency for _, frequency in self.beams})[:6])
        return f"half-power contours at {frequencies} GHz"

    def figure(self) -> Figure:
        figure, ((axes,),) = panels(1, 1, 8, 1.15 * self._chart.height(8))
        self.draw(axes)
        axes.set_title(self.title)
        return with_legend(figure, axes)

    def draw(self, axes: Axes) -> None:
        beams, chart, contours = self.beams, self._chart, self._contours
        axes.set(xlim=chart.x[[0, -1]], ylim=chart.y[[0, -1]])
        chart.draw_base(axes)
        colours, width_deg = _channel_colours([beam for beam, _ in beams]), self._beamwidth_deg
        peaks_deg, is_few = [peak_deg for peak_deg, _ in contours], len(beams) <= len(_DASHES)
        for index, ((beam, frequency), (peak_deg, lines)) in enumerate(zip(beams, contours, strict=True)):
            if not beam.target.is_pencil:
                edge = joined(map(chart.project, beam.shape.edges(width_deg / 8)))
                axes.plot(edge.real, edge.imag, color="0.45", linewidth=0.7, label="coverage")
            # A few beams differ by their dashes. Many are named at their peaks, with dashes only where they coincide.
            layer = index if is_few else sum(abs(peak_deg - other) < width_deg / 2 for other in peaks_deg[:index])
            line, colour = joined(map(chart.project, lines)), colours[beam.channels.of(beam.name)]
            label = _label(beam, frequency, is_few)
            axes.plot(line.real, line.imag, _DASHES[layer % len(_DASHES)], color=colour, linewidth=1.5, label=label)
            if not is_few and np.isfinite(at := chart.project(np.array([peak_deg]))[0]):
                name = axes.annotate(
                    drawable(beam.name, 10), (at.real, at.imag), (0, -10 * layer), textcoords="offset points"
                )
                name.set(ha="center", va="center", fontsize=9 if len(beams) < 20 else 7, parse_math=False)
        axes.grid()


def at_mid_band(beams: Sequence[Beam], patterns: Sequence[Pattern]) -> list[tuple[Beam, float]]:
    """Each beam that has patterns, with the middle one of their frequencies."""
    middles = []
    for beam in one_of_each_name(beams):
        band = sorted({one.frequency_ghz for one in patterns if one.beam == beam.name})
        middles += [(beam, band[(len(band) - 1) // 2])] if band else []
    return middles


def _label(beam: Beam, frequency_ghz: float, with_name: bool) -> str:
    channel = beam.channels.names[beam.name]
    parts = [drawable(beam.name), f"{frequency_ghz:g} GHz"] if with_name else []
    return ", ".join([*parts, f"channel {drawable(channel)}"] if channel else parts) or "no channel"


def _channel_colours(beams: Sequence[Beam]) -> dict[str, str]:
    channels = dict.fromkeys(beam.channels.of(beam.name) for beam in beams)
    free = cycle([colour for name, colour in _COLOURS.items() if name not in channels] or _COLOURS.values())
    return {channel: _COLOURS.get(channel) or next(free) for channel in channels}


def _contours(field: BeamField) -> tuple[complex, list[Array]]:
    """The peak, and the lines of view angles at half its power."""
    (low, high), size = field.lobe_box, np.diff(field.lobe_box)[0] / field.solution.beamwidth_deg
    x = np.linspace(low.real, high.real, min(int(_SAMPLES * size.real), _MAX_SAMPLES))
    y = np.linspace(low.imag, high.imag, min(int(_SAMPLES * size.imag), _MAX_SAMPLES))
    contours = contour_generator(x, y, field.map.levels_dbi(np.add.outer(1j * y, x))[..., 0], line_type="Separate")
    return field.peak.view_deg, [
        np.asarray(line) @ [1, 1j] for line in contours.lines(field.peak.value - HALF_POWER_DB)
    ]
