"""What the design review's page says, and in what order."""

from collections.abc import Sequence

from reflector_cli.design.beam import names_text
from reflector_cli.design.result import Result
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.studies.pattern import Pattern
from reflector_cli.verdict.check import Verdict
from reflector_cli.version import __version__
from reflector_cli.views.feed_figures import beam_rows
from reflector_cli.views.figures import (
    allowance_text,
    as_built_rows,
    by_goal,
    dimension_rows,
    found_text,
    refinement_rows,
    rejected_notes,
    verdict_rows,
)
from reflector_cli.views.gain_figures import budget_tables, losses_text, noise_rows, noise_text
from reflector_cli.views.pattern_figures import pattern_rows, terms_text
from reflector_cli.views.plots import antenna_plots, beam_plots, cluster_plots, coverage_plots, dish_plots, goal_plots
from reflector_cli.views.plots.shadow_plot import has_shadow, shadow_figure
from reflector_cli.views.report.page import Page
from reflector_cli.views.report.sheet import data_sheet
from reflector_cli.views.report.sheet_sizes import STYLE
from reflector_cli.views.scale import FREE, Scale


def report_html(
    title: str,
    result: Result,
    verdict: Verdict,
    patterns: Sequence[Pattern],
    circle: Pattern | None = None,
    scale: Scale = FREE,
) -> str:
    """`circle` is a cut all the way round. A pattern with no grid has its figures, but no pictures of its own."""
    warnings = _warnings(result, verdict, [*patterns, circle] if circle else patterns)
    middles = cluster_plots.at_mid_band(result.beams, patterns)
    cluster = cluster_plots.ClusterMap(result.antenna, middles) if len(middles) > 1 else None
    page = Page(title, data_sheet(title, result, verdict, patterns, len(warnings), cluster, scale), STYLE)
    page.paragraph(f"Design report by reflector {__version__}.")
    page.paragraph(*(("check: PASSED", "passed") if verdict.passed else ("check: FAILED", "failed")))
    _goal_table(page, result, verdict)
    for warning in warnings:
        page.paragraph(f"Warning: {warning}", "warning")

    page.section("Key figures")
    page.table(verdict_rows(result, verdict))
    if patterns:
        header, *rows = pattern_rows(result, patterns)
        page.table(rows, header)
        page.paragraph(terms_text(patterns[0]))
        _gain_and_noise(page, result, patterns)

    _beams(page, result, patterns, cluster)
    patterns = [one for one in patterns if one.grid is not None]
    _goal_pictures(page, result, verdict, scale)
    _as_built(page, result, verdict, patterns, scale)
    _coverage(page, result, verdict, patterns, scale)

    page.section(
        "Geometry", "The antenna seen from the front and one side, and its section through the main frame's xz-plane."
    )
    page.table(dimension_rows(result.antenna, result.beam))
    page.picture(antenna_plots.solid_figure(result), "The antenna in three dimensions, with the feed and rays")
    page.picture(antenna_plots.geometry_figure(result), "The antenna's section, with the feed and rays")
    if has_shadow(result):
        page.picture(shadow_figure(result), "The aperture seen along the beam, with its hole and shadows")
    _ray_mapping(page, result)
    _far_field(page, result, verdict, patterns, circle, scale)

    page.section(
        "Departure from the best-fitting quadric",
        "The main reflector's distance along its normal from a quadric with the same focus, seen along the beam.",
    )
    page.picture(dish_plots.departure_figure(result), "Map of the surface's departure from a quadric")
    if result.history:
        page.section("Convergence", "Newton's method on the equation of geometrical optics.")
        page.picture(dish_plots.history_figure(result), "Residual against Newton step")
    else:
        page.section("Convergence", "This surface needs no Newton steps.")
    page.section("Spec", "As stored in the result, with the defaults filled in.")
    page.listing(spec_to_toml(result.spec))
    return page.html()


def _warnings(result: Result, verdict: Verdict, patterns: Sequence[Pattern]) -> list[str]:
    warnings = *result.design.notes, *verdict.warnings, *(text for one in patterns for text in one.warnings)
    outdated = result.design.beam.shape.outline_note if result.refinement else None
    return [warning for warning in dict.fromkeys(warnings) if warning != outdated]


def _gain_and_noise(page: Page, result: Result, patterns: Sequence[Pattern]) -> None:
    page.section("Gain budget", losses_text(result.beam))
    for header, *rows in budget_tables(patterns):
        page.table(rows, header)
    if any(one.noise for one in patterns):
        page.section("Noise and G/T", noise_text(result))
        header, *rows = noise_rows(patterns)
        page.table(rows, header)


def _beams(page: Page, result: Result, patterns: Sequence[Pattern], cluster: cluster_plots.ClusterMap | None) -> None:
    if not (rows := beam_rows(result)):
        return
    page.section(
        "Beams" if result.design.cluster.has_several else "Feed", "Positions and axes are in the beam's frame."
    )
    if cluster:
        page.picture(cluster.figure(), "The contours of all the beams")
    page.table(rows)
    if left_out := [one.beam_in(result) for one in patterns if one.grid is None]:
        page.paragraph(f"The cuts and maps below leave out {names_text(left_out)}. To see one, use --beam NAME.")


def _ray_mapping(page: Page, result: Result) -> None:
    # The rays of a pencil beam that is not exact scatter at random, which makes no useful picture.
    if result.design.beam.target.is_pencil and not result.antenna.provenance.follows_rays:
        return
    page.section(
        "Ray mapping",
        "Left: the directions of a grid of rays as they leave the feed. Right: the same rays after reflection. "
        "Rays that leave parallel appear as one point.",
    )
    if result.refinement:
        page.paragraph(
            "A refined dish forms its beam by diffraction, so its rays may cross each other and leave the coverage."
        )
    page.picture(dish_plots.mapping_figure(result), "The feed's grid and its reflected image")


def _goal_table(page: Page, result: Result, verdict: Verdict) -> None:
    if not verdict.goals:
        page.paragraph(
            "The spec has no goals, so PASSED covers only the surface. It does not cover directivity, isolation, XPD "
            "or sidelobes. To have those judged, add them to the spec under [goals.NAME]."
        )
        return
    beams, goals, margins = zip(*by_goal(result.beams, verdict.goals), strict=True)
    columns = {
        "goal": [goal.name for goal in goals],
        "beam": [beam.name if beam.cluster.has_several else "" for beam in beams],
        "demand": [str(goal) for goal in goals],
        "polarisation": [beam.polarization_text for beam in beams],
        "GHz": [", ".join(f"{frequency:g}" for frequency in goal.frequencies_ghz) for goal in goals],
        "verdict": ["met" if margin.margin_db >= 0 else "MISSED" for margin in margins],
        "margin (dB)": [f"{margin.margin_db:+.2f}" for margin in margins],
        "found": [found_text(*pair) or allowance_text(*pair) for pair in zip(goals, margins, strict=True)],
        "worst at": [margin.place_text for margin in margins],
        "cause": [margin.cause or "" for margin in margins],
        "notes": [". ".join(margin.notes) for margin in margins],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    page.table(zip(*filled.values(), strict=True), list(filled))


def _goal_pictures(page: Page, result: Result, verdict: Verdict, scale: Scale) -> None:
    if verdict.goals:
        page.section(
            "Goals",
            "Each goal is shown for its worst beam, frequency and polarisation. Regions include any pointing error.",
        )
    for beam, goal, margin in goal_plots.worst_of_each_goal(result.beams, verdict.goals):
        figure = goal_plots.goal_figure(result.antenna, beam, goal, margin, scale)
        page.picture(figure, f"The goal {goal.name}, and its worst point")


def _as_built(page: Page, result: Result, verdict: Verdict, patterns: Sequence[Pattern], scale: Scale) -> None:
    if not (found := result.as_built):
        return
    from reflector_cli.views.plots.built_plots import built_cuts_figure

    page.section(
        "As built",
        "The fitted error after alignment, without its scatter. The rest of this page is for the built antenna.",
    )
    page.table(as_built_rows(found))
    for note in rejected_notes(found.rejected_targets):
        page.paragraph(f"Warning: {note}", "warning")
    designed = result.antenna.earlier(found.designed_L, found.designed_heights)
    page.picture(dish_plots.error_figure(result, designed), "Map of the surface's error")
    for one in patterns:
        antennas = {"as designed: ": designed, "as built: ": result.antenna}
        figure = coverage_plots.coverage_figure(
            beam := one.beam_in(result), antennas, one.frequency_ghz, scale, verdict.goals, one
        )
        page.picture(figure, "Contours of directivity, as designed and as built")
        page.picture(built_cuts_figure(beam, designed, one, scale), "Cuts as designed and as built")


def _coverage(page: Page, result: Result, verdict: Verdict, patterns: Sequence[Pattern], scale: Scale) -> None:
    antennas = {"": result.antenna}
    if refinement := result.refinement:
        page.section("Refinement", "The co-polar beam before and after the surface was reshaped by physical optics.")
        page.table(refinement_rows(refinement))
        start = result.antenna.earlier(refinement.start_L, refinement.start_heights)
        antennas = {"before: ": start, "after: ": result.antenna}
    elif patterns and result.beam.shape.satellite and not result.as_built:
        page.section("On the ground", "The co-polar beam over the land's outline.")
    else:
        return
    for one in patterns:
        figure = coverage_plots.coverage_figure(
            one.beam_in(result), antennas, one.frequency_ghz, scale, verdict.goals, one
        )
        page.picture(figure, "Contours of directivity over the coverage")
    if refinement:
        page.picture(
            coverage_plots.refinement_figure(refinement), "The minimum directivity at each step of the optimiser"
        )


def _far_field(
    page: Page, result: Result, verdict: Verdict, patterns: Sequence[Pattern], circle: Pattern | None, scale: Scale
) -> None:
    if not patterns:
        page.section(
            "Physical optics",
            "Not computed, because no frequency was given. Use --freq, or set analysis.frequencies_ghz in the spec.",
        )
        return
    beam, with_go = result.beam, result.antenna.provenance.follows_rays_of(result.beam)
    senses = " or ".join(dict.fromkeys(one.polarization for one in patterns))
    page.section(
        "Cuts",
        f"The far field in the beam's frame, Ludwig-3; co-polar is {senses}. "
        f"{terms_text(patterns[0])} A cross-polar curve that is not visible lies below the plotted range.",
    )
    if any(any(one.cut_centre_deg) for one in patterns):
        page.paragraph("Where a cut through the beam's axis would miss the peak, the cuts run through the peak.")
    cuts = beam_plots.cuts_figure(beam, patterns, with_go, scale, crop=True)
    page.picture(cuts, "Directivity along cuts through the beam")
    if circle:
        page.section(
            "Full 360° cut",
            "The plane φ = 0 at the lowest frequency, with the feed's spillover and the field behind the antenna.",
        )
        page.picture(beam_plots.cuts_figure(beam, [circle], False, scale), "Directivity round the whole circle")
    page.section("Maps", "Directivity over the beam's u-v plane, with the coverage's true outline. Labels are in dBi.")
    maps = beam_plots.maps_figure(beam, patterns, scale, crop=True, margins=verdict.goals)
    page.picture(maps, "Co-polar and cross-polar contour maps")
