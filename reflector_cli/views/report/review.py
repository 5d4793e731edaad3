"""The tables and pictures of the design review. templates/report.html has its words, and their order."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from matplotlib.figure import Figure

from reflector_cli.design.beam import names_of
from reflector_cli.design.result import Result
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import Verdict
from reflector_cli.verdict.port_band import PortCurve
from reflector_cli.version import __version__
from reflector_cli.views.feed_figures import beam_rows
from reflector_cli.views.figures import as_built_rows, dimension_rows, refinement_rows, rejected_notes
from reflector_cli.views.gain_figures import budget_tables, losses_text, noise_rows, noise_text, return_loss_rows
from reflector_cli.views.goal_figures import (
    by_goal,
    demand_text,
    found_text,
    goal_table,
    margin_facts,
    worst_of_each_goal,
)
from reflector_cli.views.pattern_figures import pattern_rows, terms_text
from reflector_cli.views.plots import antenna_plots, beam_plots, cluster_plots, coverage_plots, dish_plots, goal_plots
from reflector_cli.views.plots.band_plots import band_figures
from reflector_cli.views.plots.built_plots import built_cuts_figure
from reflector_cli.views.plots.canvas import drawable
from reflector_cli.views.plots.horn_plot import horn_figure
from reflector_cli.views.plots.port_plots import port_figure
from reflector_cli.views.plots.shadow_plot import has_shadow, shadow_figure
from reflector_cli.views.report.page import DPI, Maker, Picture, filled, pictures_of
from reflector_cli.views.report.sheet import data_sheet
from reflector_cli.views.scale import Scale
from reflector_cli.views.verdict_figures import summary_rows, surface_rows
from reflector_cli.views.words.phrases import (
    beams_text,
    margin_text,
    status_text,
    worst_point_text,
)
from reflector_cli.views.words.sentences import sentences

# What the template needs for one section. An empty one is left out.
_Section = dict[str, object]


def report_html(
    title: str,
    study: Study,
    verdict: Verdict,
    patterns: Sequence[Pattern],
    circle: Pattern | None,
    scale: Scale,
    dish: Mapping[str, Picture],
    ports: Sequence[PortCurve] = (),
) -> str:
    """`circle` is a cut all the way round. A pattern with no grid has its figures, but no pictures of its own.

    `dish` is from `dish_pictures`.
    """
    result = study.result
    warnings = _warnings(result, verdict, [*patterns, circle] if circle else patterns)
    middles = cluster_plots.at_mid_band(result.beams, patterns)
    cluster = cluster_plots.ClusterMap(study, middles) if len(middles) > 1 else None
    drawn = [one for one in patterns if one.grid is not None]
    not_drawn = [one.beam_in(result) for one in patterns if one.grid is None]
    return filled(
        "report.html",
        title=title,
        version=__version__,
        result=result,
        verdict=verdict,
        warnings=warnings,
        sheet=data_sheet(study, verdict, patterns, len(warnings), cluster, scale, ports),
        goal_table=goal_table(result.beams, verdict.goals),
        summary_rows=[row for row in summary_rows(result, verdict) if row[0] != "assumed"],  # the sheet has those
        band_figures=band_figures(result.beams, verdict.goals),
        margin_table=_margin_table(result, verdict) if verdict.goals else [],
        surface_rows=surface_rows(result, verdict),
        gain=_gain(result, patterns) if patterns else {},
        noise={"text": noise_text(result), "rows": noise_rows(patterns)} if any(one.noise for one in patterns) else {},
        port={"rows": return_loss_rows(ports), "figure": partial(port_figure, ports)} if ports else {},
        beam_rows=beam_rows(result),
        horns=_horns(result),
        cluster=cluster,
        not_drawn=beams_text(names_of(not_drawn)) if not_drawn else "",
        goal_figures=(
            (
                goal.name,
                partial(goal_plots.goal_figure, study, beam, goal, margin, scale),
                [("required", demand_text(goal)), *margin_facts(goal, margin)],
            )
            for beam, goal, margin in worst_of_each_goal(result.beams, verdict.goals)
        ),
        built=_as_built(study, verdict, drawn, scale),
        refined=_refined(study, verdict, drawn, scale),
        footprints=_footprints({"": study}, verdict, drawn, scale),
        dish=dish,
        dish_rows=dimension_rows(study),
        far_field=_far_field(result, verdict, drawn, circle, scale) if drawn else {},
        spec=spec_to_toml(result.spec),
    )


def _warnings(result: Result, verdict: Verdict, patterns: Sequence[Pattern]) -> list[str]:
    warnings = *result.design.notes, *(text for one in patterns for text in one.warnings)
    outdated = result.design.beam.shape.outline_note if result.refinement else None
    shown = {"fails_check", *(one.kind for one in (*verdict.failures, *verdict.assumptions, *verdict.warnings))}
    return [warning for warning in sentences(warnings) if warning != outdated and warning.kind not in shown]


def _margin_table(result: Result, verdict: Verdict) -> list[tuple[str, ...]]:
    """Every beam and polarisation, with a header, and without the columns that are empty."""
    beams, goals, margins = zip(*by_goal(result.beams, verdict.goals), strict=True)
    columns = {
        "goal": [goal.name for goal in goals],
        "beam": [beam.name if beam.is_one_of_several else "" for beam in beams],
        "polarisation": [beam.polarization_text for beam in beams],
        "status": [*map(status_text, margins)],
        "margin (dB)": [margin_text(margin).replace(" ", "\N{NO-BREAK SPACE}") for margin in margins],
        "found": [*map(found_text, goals, margins)],
        "worst at": [*map(worst_point_text, margins)],
    }
    return list(zip(*([heading, *cells] for heading, cells in columns.items() if any(cells)), strict=True))


def _gain(result: Result, patterns: Sequence[Pattern]) -> _Section:
    return {
        "pattern_rows": pattern_rows(result, patterns),
        "terms": terms_text(patterns[0]),
        "losses": losses_text(result),
        "budgets": budget_tables(patterns),
    }


def _horns(result: Result) -> list[Maker]:
    """Each different one that is metal."""
    beams = {one.feed.metal: one for one in reversed(result.beams) if one.feed.metal}
    return [
        partial(horn_figure, one.feed, f"the horn of beam {drawable(one.name)}" if len(beams) > 1 else "the horn")
        for one in result.beams
        if one in beams.values()
    ]


def _footprints(
    studies: dict[str, Study], verdict: Verdict, patterns: Sequence[Pattern], scale: Scale
) -> Iterator[Maker]:
    def figure(one: Pattern) -> Figure:
        fields = {name: one.field_in(study) for name, study in studies.items()}
        return coverage_plots.coverage_figure(fields, scale, verdict.goals)

    for one in patterns:
        for study in studies.values():
            _ = one.field_in(study).peak  # solved now on every core, since a picture is made on one
        yield partial(figure, one)


def _as_built(study: Study, verdict: Verdict, patterns: Sequence[Pattern], scale: Scale) -> _Section:
    if not (found := study.result.as_built):
        return {}
    designed = study.earlier(found.designed_L, found.designed_heights)
    studies = {"as designed: ": designed, "as built: ": study}
    cuts = (partial(built_cuts_figure, study.result, designed, one, scale) for one in patterns)
    return {
        "rows": as_built_rows(found),
        "warnings": rejected_notes(found.rejected_targets),
        "error": partial(dish_plots.error_figure, study.result, designed.antenna),
        "footprints_and_cuts": zip(_footprints(studies, verdict, patterns, scale), cuts, strict=True),
    }


def _refined(study: Study, verdict: Verdict, patterns: Sequence[Pattern], scale: Scale) -> _Section:
    if not (refinement := study.result.refinement):
        return {}
    start = study.earlier(refinement.start_L, refinement.start_heights)
    return {
        "rows": refinement_rows(refinement),
        "footprints": _footprints({"before: ": start, "after: ": study}, verdict, patterns, scale),
        "progress": partial(coverage_plots.refinement_figure, refinement),
    }


def dish_pictures(result: Result) -> dict[str, Picture]:
    """Those that need no field."""
    # The rays of a pencil beam that is not exact scatter at random, which makes no useful picture.
    is_scattered = result.design.beam.target.is_pencil and not result.antenna.provenance.follows_rays
    figures = {
        "solid": partial(antenna_plots.solid_figure, result),
        "section": partial(antenna_plots.geometry_figure, result),
        "shadow": partial(shadow_figure, result) if has_shadow(result) else None,
        "mapping": None if is_scattered else partial(dish_plots.mapping_figure, result),
        "departure": partial(dish_plots.departure_figure, result),
        "history": partial(dish_plots.history_figure, result) if result.history else None,
    }
    wanted = {name: (figure, DPI) for name, figure in figures.items() if figure}
    return dict(zip(wanted, pictures_of([*wanted.values()]), strict=True))


def _far_field(
    result: Result, verdict: Verdict, patterns: Sequence[Pattern], circle: Pattern | None, scale: Scale
) -> _Section:
    with_go = result.antenna.provenance.follows_rays_of(result.beam)
    return {
        "senses": [one.polarization for one in patterns],
        "terms": terms_text(patterns[0]),
        "follows_peak": any(any(one.cut_centre_deg) for one in patterns),
        "cuts": partial(beam_plots.cuts_figure, result, patterns, with_go, scale, crop=True),
        "circle": partial(beam_plots.cuts_figure, result, [circle], False, scale) if circle else None,
        "maps": partial(beam_plots.maps_figure, result, patterns, scale, crop=True, margins=verdict.goals),
    }
