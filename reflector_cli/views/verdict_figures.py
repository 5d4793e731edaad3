"""A verdict in words, as the terminal and the report both show it."""

from collections.abc import Iterable

from reflector_cli.common.findings import Note
from reflector_cli.common.spelling import and_list
from reflector_cli.design.result import Result
from reflector_cli.requirements.goals.margin import GOAL_FAILURES
from reflector_cli.solvers.rays.onward import ALLOWED_TWICE_PERCENT
from reflector_cli.verdict.check import Verdict
from reflector_cli.verdict.rays.trace import FOLDED_DB, length_tolerances_mm
from reflector_cli.views.feed_figures import Rows, feed_rows
from reflector_cli.views.figures import METHOD_NAMES
from reflector_cli.views.goal_figures import Table, goal_table, margin_rows, unmet_rows
from reflector_cli.views.words.phrases import yield_text
from reflector_cli.views.words.sentences import sentence, sentences

NO_GOALS = (
    "PASSED means only that the surface passes its checks by rays, and that no metal collides. To judge gain, "
    "sidelobes or XPD, add [goals.NAME] to the spec"
)


def verdict_tables(result: Result, verdict: Verdict, verbose: bool = False) -> list[Table]:
    """What `check` prints below its verdict."""
    tables = [goal_table(result.beams, verdict.goals), summary_rows(result, verdict)]
    return [*tables, margin_rows(result.beams, verdict.goals), surface_rows(result, verdict)] if verbose else tables


def summary_rows(result: Result, verdict: Verdict) -> Rows:
    rows = unmet_rows(result.beams, verdict.goals)
    rows += [("failure", one) for one in sentences(verdict.failures) if one.kind not in GOAL_FAILURES]
    rows += [("what to do", sentence(verdict.advice))] if verdict.advice else []
    rows += [("no goals", NO_GOALS)] if verdict.passed and not verdict.goals else []
    found = [*_field_texts(verdict), *sentences(verdict.warnings)]
    rows += [("also found", text) for text in found]
    return [
        *rows,
        *assumption_rows(verdict.assumptions),
        ("method", _method_text(verdict)),
        *yield_rows(result, verdict),
    ]


def assumption_rows(assumptions: Iterable[Note]) -> Rows:
    return [("assumed", "; ".join(texts))] if (texts := sentences(assumptions)) else []


def _field_texts(verdict: Verdict) -> Iterable[str]:
    if verdict.min_coverage_dbi is not None:
        yield f"minimum in coverage {verdict.min_coverage_dbi:.3f} dBi"
    if verdict.shape_error_db is not None:
        error = f"{verdict.shape_rms_db:.2f} dB rms, {verdict.shape_error_db:.2f} dB peak to peak"
        yield f"error against the target shape {error}" + (", in the worst beam" if verdict.beams[1:] else "")


def _method_text(verdict: Verdict) -> str:
    name = METHOD_NAMES.get(verdict.method, verdict.method)
    if not verdict.goals:
        return "ray tracing" if verdict.min_coverage_dbi is None else name
    count = len({point.frequency_ghz for one in verdict.goals for point in one.band})
    senses = [*dict.fromkeys(str(one.polarization) for one in verdict.goals)]
    parts = [name, f"at {count} frequenc{'y' if count == 1 else 'ies'}"]
    parts += [f"in {beams} beams"] if (beams := len({one.beam for one in verdict.goals})) > 1 else []
    parts.append(f"in the polarisations {and_list(senses)}" if senses[1:] else f"only in the polarisation {senses[0]}")
    return ", ".join(parts)


def yield_rows(result: Result, verdict: Verdict) -> Rows:
    if not (rough := [one for one in verdict.goals if one.yield_percent is not None]):
        return []
    least, share = min(rough, key=lambda one: (one.rank[0], one.yield_percent)), result.spec.analysis.share
    each = "each goal" if all(one.at_deg for one in verdict.goals) else "each goal on the pattern"
    goal = each if least.is_met else f'"{least.name}"'
    text = f"the margins hold for {100 * share:g}% of rough antennas (analysis.yield_percent)"
    return [("yield", f"{text}; {yield_text(least)} meet {goal}")]


def surface_rows(result: Result, verdict: Verdict) -> Rows:
    """The checks by rays, and the dimensions."""
    rows = []
    if verdict.density_error_db is not None:
        error = "unbounded" if verdict.density_error_db == FOLDED_DB else f"{verdict.density_error_db:.3g} dB"
        rows.append(("power density error", f"{error} (allowed {verdict.density_tolerance_db:g} dB)"))
    if verdict.rim_error_deg is not None:
        rows.append(("rim ray error", f"{verdict.rim_error_deg:.2g}° (allowed {verdict.rim_tolerance_deg:.2g}°)"))
    for name, error_mm, allowed_mm in zip(
        ("path error", "rim ray error"),
        (verdict.path_error_mm, verdict.rim_error_mm),
        length_tolerances_mm(result.design),
        strict=True,
    ):
        rows += [] if error_mm is None else [(name, f"{error_mm:.2g} mm (allowed {allowed_mm:.2g} mm)")]
    if verdict.blocked_percent is not None:
        rows.append(("blocked", f"{verdict.blocked_percent:.3g}% of the power"))
    rows.append(("reflected twice", f"{verdict.reflected_twice_percent:.3g}% (allowed {ALLOWED_TWICE_PERCENT:g}%)"))
    clearance = f"its phase centre is clear of the reflected rays by {verdict.feed_clearance_m:.3g} m"
    return [
        *rows,
        *feed_rows(result),
        ("diameter", f"{verdict.diameter_m:.4f} m ({verdict.width_x_m:.4f} in x, {verdict.width_y_m:.4f} in y)"),
        ("depth", f"{verdict.depth_m:.4f} m"),
        ("minimum radius of curvature", f"{verdict.min_curvature_radius_m:.4g} m"),
        ("feed", "in the path of the reflected rays" if verdict.feed_blocked else clearance),
    ]
