"""What the design review's page says, and in what order."""

from collections.abc import Sequence

from reflector_cli.analysis.verdict import Verdict
from reflector_cli.analysis.waves.pattern import Pattern
from reflector_cli.antenna.coverage.regions import Geo
from reflector_cli.antenna.result import Result
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.version import __version__
from reflector_cli.views import beam_plots, coverage_plots, dish_plots
from reflector_cli.views.figures import dimension_rows, pattern_rows, refinement_rows, terms_text, verdict_rows
from reflector_cli.views.page import Page


def report_html(title: str, result: Result, verdict: Verdict, patterns: Sequence[Pattern]) -> str:
    page = Page(title)
    page.paragraph(f"Design report by reflector {__version__}.")
    page.paragraph(*(("check: PASSED", "passed") if verdict.passed else ("check: FAILED", "failed")))
    warnings = *result.design.notes, *verdict.warnings, *(text for one in patterns for text in one.warnings)
    for warning in dict.fromkeys(warnings):
        if not (result.refinement and warning == result.design.shape.stand_in):
            page.paragraph(f"Warning: {warning}", "warning")

    page.section("Key figures")
    page.table(verdict_rows(result, verdict))
    if patterns:
        header, *rows = pattern_rows(result, patterns)
        page.table(rows, header)
        page.paragraph(terms_text(patterns[0].terms))

    _coverage(page, result, patterns)

    page.section("Geometry", "The section through the xz-plane of the main frame, with the feed at the origin.")
    page.table(dimension_rows(result))
    page.picture(dish_plots.geometry_figure(result), "The dish's section, with the feed and rays")
    page.section("Ray mapping", "The polar grid on the feed's cone, and its image in the beam's frame.")
    if result.refinement:
        page.paragraph("A refined dish forms its beam by diffraction, so its rays fold and stray outside the coverage.")
    page.picture(dish_plots.mapping_figure(result), "The feed's grid and its reflected image")
    _physical_optics(page, result, patterns)

    page.section(
        "Departure from the best-fitting quadric",
        "Measured along the normal from the quadric with a focus at the feed, and seen along the beam's axis.",
    )
    page.picture(dish_plots.departure_figure(result), "Map of the surface's departure from a quadric")
    if result.history:
        page.section("Convergence", "Newton's method on the equation of geometrical optics.")
        page.picture(dish_plots.history_figure(result), "Residual against Newton step")
    else:
        page.section("Convergence", "A paraboloid is exact, so no Newton steps were taken.")
    page.section("Spec", "As stored in the result, with the defaults filled in.")
    page.listing(spec_to_toml(result.spec))
    return page.html()


def _coverage(page: Page, result: Result, patterns: Sequence[Pattern]) -> None:
    surfaces = {"": result.mirrors}
    if refinement := result.refinement:
        page.section(
            "Refinement", "The co-polar beam before and after the surface was reshaped against physical optics."
        )
        page.table(refinement_rows(refinement))
        start = result.design.geometry.mirrors(refinement.start_L, refinement.start_heights)
        surfaces = {"before: ": start, "after: ": result.mirrors}
    elif patterns and isinstance(result.design.shape, Geo):
        page.section("On the ground", "The co-polar beam over the land's outline.")
    else:
        return
    for one in patterns:
        figure = coverage_plots.coverage_figure(result.design, surfaces, one.frequency_ghz)
        page.picture(figure, "Contours of directivity over the coverage")
    if refinement:
        page.picture(coverage_plots.climb_figure(refinement), "The worst directivity as it climbed")


def _physical_optics(page: Page, result: Result, patterns: Sequence[Pattern]) -> None:
    if not patterns:
        page.section(
            "Physical optics",
            "Left out, because no frequency was given. Use --freq, or frequencies_ghz under [analysis] in the spec.",
        )
        return
    page.section(
        "Cuts",
        f"Physical optics (PO) in the beam's frame, Ludwig-3; co-polar is {patterns[0].polarization}. "
        "Edge currents, the feed's direct radiation and blockage are left out. A cross-polar curve that does not show "
        "lies below the axes.",
    )
    cuts = beam_plots.cuts_figure(result.design, patterns, with_go=result.refinement is None)
    page.picture(cuts, "Directivity along cuts through the beam")
    page.section("Maps", "Directivity over the beam's u-v plane, with the coverage's true outline.")
    page.picture(beam_plots.maps_figure(result.design, patterns), "Co-polar and cross-polar contour maps")
