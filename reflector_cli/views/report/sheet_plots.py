"""The data sheet's pictures: which there are, how they share rows, and their compact form."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.beam import Beam
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.mask import Mask
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.margin_at import margin_at
from reflector_cli.views.goal_figures import Judged
from reflector_cli.views.plots.antenna_plots import draw_geometry
from reflector_cli.views.plots.beam_plots import draw_cut
from reflector_cli.views.plots.canvas import (
    drawable,
    fit_legend,
    legend_entries,
    panels,
    place_axis_labels,
    set_margins,
)
from reflector_cli.views.plots.cluster_plots import ClusterMap
from reflector_cli.views.plots.coverage_plots import Footprints
from reflector_cli.views.plots.goal_cuts import draw_mask_cut, worst_plane_deg
from reflector_cli.views.plots.labels import POINT_LABEL
from reflector_cli.views.plots.levels import BAR_SHARE
from reflector_cli.views.plots.noise_plot import draw_noise
from reflector_cli.views.plots.overlays import margins_of
from reflector_cli.views.report.sheet_goals import counted
from reflector_cli.views.report.sheet_sizes import shortened
from reflector_cli.views.scale import Scale

_MAX_FOOTPRINTS, _MAX_LEGEND_ROWS = 2, 3
_POINTS, _NAME_MM = 7.5, 20
# In inches.
_LEFT, _RIGHT, _ABOVE, _BELOW, _BAR, _LEGEND_ROW = 0.54, 0.1, 0.08, 0.39, 0.8, 0.14
_TIGHT_LEGEND = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.2, "borderpad": 0.1}
# By how each label starts.
_SHORT_LABELS = {
    "limit of goal": "mask",
    "cross-polar limit of goal": "cross-polar mask",
    "contour of the minimum": "minimum in coverage",
    "with roughness": "with roughness",
    "allowed over": "allowance",
    "allowed for spillover": "for spillover",
    "target shape": "target shape",
}


class Panel(NamedTuple):
    caption: str
    draw: Callable[[Axes], None]
    is_map: bool = False
    has_bar: bool = False
    marked: str = ""  # the goal whose worst point it shows, if there is a choice


class Panels(NamedTuple):
    """`needed` are the mask, the footprints and the noise. The principal cuts fill any room that those leave."""

    needed: list[Panel]
    cuts: list[Panel]
    shows_beam: bool  # whether one of `needed` shows the beam

    @property
    def wanted(self) -> list[Panel]:
        """Those that the sheet must own up to leaving off. It needs the cuts too if nothing else shows the beam."""
        return self.needed if self.shows_beam else [*self.cuts, *self.needed]

    def rows(self, count: int) -> list[list[Panel]]:
        """At most `count` rows, which is 2 or fewer. A row holds two panels."""
        needed, cuts = self.needed, self.cuts
        if count < 2:
            only = needed[:2] if self.shows_beam else [*cuts[: 2 - len(needed)], *needed]
            return [only] if only and count else []
        if len(needed) > 2:
            return [needed[:-2], needed[-2:]]
        return [row for row in ([needed, cuts] if self.shows_beam else [cuts, needed]) if row]


def sheet_panels(
    study: Study,
    goals: Sequence[Judged],
    margins: Sequence[Margin],
    patterns: Sequence[Pattern],
    cluster: ClusterMap | None,
    scale: Scale,
) -> Panels:
    """Each is for the worst case of its own kind. `goals` has that of each goal."""
    if not patterns:
        section = Panel("Section through the xz-plane", partial(draw_geometry, result=study.result), is_map=True)
        return Panels(_mask(study, goals, scale) or [section], [], shows_beam=True)
    of_beam = [*_mask(study, goals, scale), *_maps(study, margins, patterns, cluster, scale)]
    return Panels([*of_beam, *_noise(study, goals, patterns)], _cuts(study, patterns, scale), bool(of_beam))


def _case(beam: Beam, frequency_ghz: float) -> str:
    name = f"beam {shortened(beam.name, _NAME_MM)}, " if beam.is_one_of_several else ""
    return f"{name}{frequency_ghz:g} GHz" + (f", {beam.polarizations[0]}" if beam.ports[1:] else "")


def _mask(study: Study, goals: Sequence[Judged], scale: Scale) -> list[Panel]:
    if not (masks := [one for one in goals if isinstance(one[1].demand, Mask)]):
        return []
    beam, goal, margin = min(masks, key=lambda one: one[2].rank)
    judge = cast(MaskJudge, judge_of(study, goal.ways[margin.way or ""][0], study.field(beam, margin.frequency_ghz)))
    if margin.clause not in (None, "mask"):
        margin = margin_at(study, beam, judge.goal, margin.frequency_ghz, study.cluster.spec.analysis.share)
    which = f"the worst of {len(masks)} masks" if masks[1:] else "its mask"
    end = f", checked only to {judge.demand.end_deg:g}°" if judge.demand.end_deg < 180 else ""
    return [
        Panel(
            f"Worst cut against {which}{end}: {_case(beam, margin.frequency_ghz)}",
            lambda axes: draw_mask_cut(axes, judge, margin, worst_plane_deg(judge, margin), scale),
            marked=goal.name if masks[1:] else "",
        )
    ]


def _maps(
    study: Study, margins: Sequence[Margin], patterns: Sequence[Pattern], cluster: ClusterMap | None, scale: Scale
) -> list[Panel]:
    names = [*dict.fromkeys(one.beam for one in patterns)]
    is_any_pencil = any(one.beam_in(study.result).target.is_pencil for one in patterns)
    contoured = [one for one in patterns if not one.beam_in(study.result).target.is_pencil]
    if cluster and (is_any_pencil or len(names) > _MAX_FOOTPRINTS):
        bare = ", without the goals' regions" if any(beam.goals for beam, _ in cluster.beams) else ""
        return [Panel(f"{len(cluster.beams)} beams: {cluster.title}{bare}", cluster.draw, is_map=True)]

    def footprint(name: str) -> Panel:
        one = min((one for one in contoured if one.beam == name), key=lambda one: one.min_coverage_dbi)
        beam = one.beam_in(study.result)
        own = [margin for margin in margins_of(beam, margins) if margin.frequency_ghz == one.frequency_ghz]
        marked = sorted(own, key=lambda margin: margin.rank)[:1]
        others = [goal for goal in beam.goals if not (goal.has_own_region or goal.is_over_coverage)]
        count = sum(one.frequency_ghz not in goal.frequencies_ghz for goal in others)
        unshown = f", without {counted(count, 'goal')} at other frequencies" if count else ""
        footprints = partial(Footprints, {"": one.field_in(study)}, own)
        return Panel(
            f"Footprint: {_case(beam, one.frequency_ghz)}{unshown}",
            lambda axes: footprints().draw(axes, "", scale, marked),
            is_map=True,
            has_bar=True,
            marked=marked[0].name if marked and len(beam.goals) > 1 else "",
        )

    return [footprint(name) for name in names] if contoured else []


def _noise(study: Study, goals: Sequence[Judged], patterns: Sequence[Pattern]) -> list[Panel]:
    """For the G/T goal that has the least margin, or else for the lowest G/T."""
    # A satellite's antenna looks at the Earth, and has no elevation to vary.
    if not (noisy := [one for one in patterns if one.noise and not one.beam_in(study.result).shape.satellite]):
        return []
    one = min(noisy, key=lambda one: min(noise.g_over_t_db for noise in one.noise))
    if worst := next((margin for _, goal, margin in goals if goal.demand.needs_noise), None):
        one = min(noisy, key=lambda one: (one.beam != worst.beam, abs(one.frequency_ghz - worst.frequency_ghz)))
    caption = f"Antenna noise against elevation: {_case(one.beam_in(study.result), one.frequency_ghz)}"
    elevations_deg = [noise.elevation_deg for noise in one.noise]
    return [Panel(caption, partial(draw_noise, field=one.field_in(study), listed=elevations_deg))]


def _cuts(study: Study, patterns: Sequence[Pattern], scale: Scale) -> list[Panel]:
    one = min((one for one in patterns if len(one.phi_deg)), key=lambda one: one.peak_dbi)
    beam = one.beam_in(study.result)
    return [
        Panel(
            f"Cut at φ = {phi:g}°: {_case(beam, one.frequency_ghz)}",
            partial(draw_cut, beam=beam, one=one, cut=cut, with_go=False, scale=scale, crop=True),
        )
        for cut, phi in enumerate(one.phi_deg)
    ]


def panel_figure(panel: Panel, width_mm: float, height_mm: float) -> Figure:
    """At its printed size, so that its text has the size that is set here."""
    width = width_mm / 25.4
    figure, ((axes,),) = panels(1, 1, width, height_mm / 25.4, legend=False)
    right = _BAR + BAR_SHARE * (width - _LEFT - _BAR) if panel.has_bar else _RIGHT
    # The drawing depends on the panel's size, so the legend's rows are guessed until it is made.
    set_margins(figure, _LEFT, right, _BELOW + 2 * _LEGEND_ROW, _ABOVE)
    panel.draw(axes)
    set_margins(figure, _LEFT, right, _BELOW + _add_legend(figure, axes, panel.marked) * _LEGEND_ROW, _ABOVE)
    place_axis_labels(axes, below=0.21, left=0.4)
    axes.set_title("")
    # A worst point's label would hide much of so small a picture, and the table of goals has its margin.
    for label in [text for text in axes.texts if text.get_label() == POINT_LABEL]:
        label.remove()
    for part in (axes, *axes.child_axes):
        part.tick_params(labelsize=_POINTS, length=2.5, pad=2)
        for text in (part.xaxis.label, part.yaxis.label, *part.texts):
            text.set_fontsize(_POINTS)
    return figure


def _add_legend(figure: Figure, axes: Axes, marked: str) -> int:
    """Returns the number of its rows. One that would crowd out the picture is left out."""
    labels = _SHORT_LABELS | ({"worst point": f"worst point of {drawable(marked, 16)}"} if marked else {})
    named = {
        next((short for start, short in labels.items() if label.startswith(start)), label): handle
        for label, handle in legend_entries(axes).items()
    }
    if not (rows := fit_legend(figure, named, _MAX_LEGEND_ROWS, fontsize=_POINTS, **_TIGHT_LEGEND)):
        figure.legends.clear()
    return rows
