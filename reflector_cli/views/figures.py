"""Figures in words, as the terminal and the report both show them."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from reflector_cli.common.spelling import and_list
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, beams_and_goals, names_of, one_of_each_name
from reflector_cli.design.provenance import AsBuilt, BandChange, Refinement, RejectedTarget
from reflector_cli.design.result import Result
from reflector_cli.figures.dimensions import dimensions, rim_distances
from reflector_cli.hardware.obstacles import Obstacles
from reflector_cli.numerics.arrays import angle_between, length
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.rays.onward import ALLOWED_TWICE_PERCENT
from reflector_cli.study.study import Study
from reflector_cli.verdict.rays.trace import FOLDED_DB, length_tolerances_mm
from reflector_cli.views.feed_figures import Rows, feed_rows, point_text
from reflector_cli.views.words.phrases import allowance_use_text, beams_text, numbers_text, worst_point_text
from reflector_cli.views.words.sentences import sentence, sentences

if TYPE_CHECKING:
    from reflector_cli.as_built.tolerance.trials import Tolerance
    from reflector_cli.verdict.check import Verdict


_MAX_POINTS_SHOWN = 10
_MAX_SIDEWAYS = 0.02  # of the width in y. With a larger offset along y, figures in the xz-plane would mislead
MAX_COLUMNS = 5  # a table with more is turned on its side
_SYMMETRIES: dict[str, str] = {
    "rotational": "a surface of revolution",
    "xz and yz": "about the xz- and yz-planes",
}
METHOD_NAMES = {"po": "physical optics", "full-wave": "the full-wave solver"}
_BODY_SIZES = {"given": "", "horn": ", the horn's aperture", "directivity": ", estimated from its directivity"}


def dimension_rows(study: Study) -> Rows:
    """The feeds' bodies are those in the way of the first beam."""
    antenna, beam = study.antenna, study.beams[0]
    found = dimensions(antenna)
    x, y = found.aperture_m
    cone = [("feed's cone", f"axis at θ₀ = {found.theta_0_deg:z.3f}°, half-angle θc = {found.theta_c_deg:.3f}°")]
    offset = f"{found.offset_m:z.4f} m, clearance {found.clearance_m:z.4f} m"
    if abs(found.offset_y_m) > _MAX_SIDEWAYS * y:
        cone, offset = [], f"{found.offset_m:z.4f} m in x and {found.offset_y_m:z.4f} m in y"
    return [
        *cone,
        ("aperture", f"{x:.4f} m in x by {y:.4f} m in y"),
        ("focal length", f"{found.focal_length_m:.4f} m, of the paraboloid through the dish's centre"),
        ("offset", offset),
        *_rim_rows(antenna, beam),
        *antenna.geometry.rows(antenna.mirrors),
        *_obstacle_rows(antenna, beam, study.obstacles(beam)),
    ]


def _rim_rows(antenna: Antenna, beam: Beam) -> Rows:
    if not (found := rim_distances(antenna, feed := beam.feed)):
        return []
    top, bottom = (f"the {sign}{found.top_edge[1]} edge" for sign in ("+−" if found.top_edge[0] == "+" else "−+"))
    if found.feed_to_top_m - found.feed_to_bottom_m > 5e-5:
        top, bottom = f"{top}, far from the feed", f"{bottom}, near the feed"
    start = "its phase centre" + (f", for the beam {beam.name}" if beam.is_one_of_several else "")
    if feed.position_m.any():
        start += f", which is {point_text([*antenna.beam_frame @ feed.position_m], 4)} m from the focus"
    axis_deg = math.degrees(angle_between(feed.frame[2], -antenna.beam_frame[2]))
    rows = [
        ("feed's axis", f"{axis_deg:.2f}° from −z, the direction opposite to the beam"),
        ("tilt", f"{found.rim_tilt_deg:.2f}° between the beam and the normal of the rim's plane"),
        ("feed to top of rim", f"{found.feed_to_top_m:.4f} m from {start}. The top is {top}"),
        ("feed to bottom of rim", f"{found.feed_to_bottom_m:.4f} m. The bottom is {bottom}"),
    ]
    if found.origin_to_top_m is not None:
        ends = f"{found.origin_to_top_m:.4f} m to the top, {found.origin_to_bottom_m:.4f} m to the bottom"
        rows.append(("  from the horn's aperture" if feed.horn else "  from the feed file's origin", ends))
    return rows


def _obstacle_rows(antenna: Antenna, beam: Beam, found: Obstacles) -> Rows:
    rows = []
    if sizes := dict.fromkeys(f"{2 * one.disc.radius_m:.4f} m across{_BODY_SIZES[one.size]}" for one in found.bodies):
        rows.append((f"bodies of {len(found.bodies)} feeds" if found.bodies[1:] else "feed's body", "; ".join(sizes)))
    elif body_m := beam.spec.feed.body_m:
        rows.append(("feed's body", f"{body_m:.4f} m across, clear of the rays"))
    if struts := antenna.geometry.struts:
        lengths_m = [length(one.top_m - one.foot_m) for one in found.struts]
        long = " to ".join(dict.fromkeys(f"{end(lengths_m):.4f}" for end in (min, max)))
        feet = f"{struts.foot_radius_m:.4f} m from the centre" if struts.foot_radius_m else "on the rim"
        text = f"{struts.count} of diameter {struts.diameter_m:.4f} m, {long} m long"
        rows.append(("struts", f"{text}; feet {feet}, the first at {struts.rotation_deg:zg}°"))
    return rows


def verdict_rows(result: Result, verdict: "Verdict") -> Rows:
    method = METHOD_NAMES.get(verdict.method, verdict.method)
    rows = [("goals judged by", method)] if verdict.goals and verdict.method != "po" else []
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
    if verdict.min_coverage_dbi is not None:
        rows.append(("minimum in coverage", f"{verdict.min_coverage_dbi:.3f} dBi, by {method}"))
    if verdict.shape_error_db is not None:
        error = f"{verdict.shape_rms_db:.2f} dB rms, {verdict.shape_error_db:.2f} dB peak to peak, by {method}"
        rows.append(("error against the target shape", error + (", in the worst beam" if verdict.beams[1:] else "")))
    rows.append(("reflected twice", f"{verdict.reflected_twice_percent:.3g}% (allowed {ALLOWED_TWICE_PERCENT:g}%)"))
    clearance = f"its phase centre is clear of the reflected rays by {verdict.feed_clearance_m:.3g} m"
    rows += [
        *feed_rows(result),
        ("diameter", f"{verdict.diameter_m:.4f} m ({verdict.width_x_m:.4f} in x, {verdict.width_y_m:.4f} in y)"),
        ("depth", f"{verdict.depth_m:.4f} m"),
        ("minimum radius of curvature", f"{verdict.min_curvature_radius_m:.4g} m"),
        ("feed", "in the path of the reflected rays" if verdict.feed_blocked else clearance),
    ]
    rows += [("failure", failure) for failure in sentences(verdict.failures)]
    return [*rows, ("what to do", sentence(verdict.advice))] if verdict.advice else rows


def goal_rows(beams: Sequence[Beam], margins: Sequence[Margin]) -> Rows:
    """Each goal's beams and polarisations are together. A note that several margins have is given once, after them.

    The last row names all the polarisations that were judged.
    """
    rows, shared = [], shared_notes(margins)
    for beam, goal, one in by_goal(beams, margins):
        band = f", at {numbers_text(sorted(goal.frequencies_ghz))} GHz"
        parts = [
            f"{goal}{band if len(goal.frequencies_ghz) > 1 else ''}",
            found_text(goal, one),
            f"{goal.demand.place_words} {worst_point_text(one)}",
        ]
        text = f"{'met' if one.margin_db >= 0 else 'MISSED'}, margin {one.margin_db:+.2f} dB. Required: "
        text = ". ".join(filter(None, [text + "; ".join(filter(None, parts)), allowance_text(goal, one)]))
        which = [f"beam {beam.name}"] if beam.is_one_of_several else []
        which += [f"{beam.feed.polarization} feed"] if len(beam.spec.feed.polarizations) > 1 else []
        name = f"goal {goal.name}" + (f" ({', '.join(which)})" if which else "")
        rows.append((name, ". Note: ".join([text, *own_notes(one, shared)])))
    rows += [("note", text) for text in shared.values()]
    return [*rows, ("polarisations judged", polarizations_text(beams))] if rows else []


def shared_notes(margins: Sequence[Margin]) -> dict[str, str]:
    """The notes that several margins have. Each gets one sentence, which starts with the goals that it touches."""
    touched = defaultdict(list)
    for margin in margins:
        for note in sentences(margin.notes):
            touched[note].append(margin)
    return {note: f"{_scope_text(own, margins)}: {note}" for note, own in touched.items() if own[1:]}


def own_notes(margin: Margin, shared: Collection[str]) -> list[str]:
    return [note for note in sentences(margin.notes) if note not in shared]


def _scope_text(some: Sequence[Margin], every: Sequence[Margin]) -> str:
    """The goals that some margins belong to; and their beams and polarisations, unless they have all of those."""
    names = [*dict.fromkeys(one.name for one in some)]
    others = [one for one in every if one.name in names]
    text = f"{'goals' if names[1:] else 'goal'} {and_list(names)}"
    if len(beams := dict.fromkeys(one.beam for one in some)) < len({one.beam for one in others}):
        text += f", in {beams_text([*beams])}"
    if len(feeds := dict.fromkeys(str(one.feed_polarization) for one in some)) < len(
        {one.feed_polarization for one in others}
    ):
        text += f", {and_list([*feeds])} feed"
    return text


def by_goal(beams: Sequence[Beam], margins: Sequence[Margin]) -> list[tuple[Beam, Goal, Margin]]:
    """A verdict's margins with their beams and goals, in the order of the spec's goals."""
    judged = [(*pair, margin) for pair, margin in zip(beams_and_goals(beams), margins, strict=True)]
    return sorted(judged, key=lambda one: list(one[0].spec.goals or ()).index(one[1].name))


def polarizations_text(beams: Sequence[Beam]) -> str:
    """By beam, if the beams that have goals differ."""
    groups = defaultdict(list)
    for beam in one_of_each_name(one for one in beams if one.goals):
        texts = [one.polarization_text for one in beam.ports]
        groups[f"only {texts[0]}" if len(texts) == 1 else "; ".join(texts)].append(beam)
    return ". ".join(
        text if len(groups) == 1 else f"{text}, in {beams_text(names_of(own))}" for text, own in groups.items()
    )


def found_text(goal: Goal, margin: Margin) -> str:
    return (goal.demand.found_words or "").format(margin.value, margin=margin)


def allowance_text(goal: Goal, margin: Margin) -> str:
    if margin.allowances:
        return f"Allowance used: {'; '.join(map(allowance_use_text, margin.allowances))}"
    return "No allowance is used, but the margin includes what it would allow" if goal.demand.has_allowance else ""


def as_built_rows(found: AsBuilt) -> Rows:
    shift, rotation = point_text(found.shift_mm, 2), point_text(found.rotation_deg, 3)
    feed = found.feed_position_mm and f"{point_text(found.feed_position_mm, 2)} mm, in the frame of the points"
    return [
        ("part", found.part),
        ("measured points", f"{found.points} used, {found.rejected} rejected"),
        ("error along the normal", f"{found.rms_mm:.3f} mm rms, {found.worst_mm:.3f} mm at worst"),
        ("fitted surface error", f"{found.smooth_rms_mm:.3f} mm rms"),
        ("scatter (not in the computed beam)", f"{found.left_out_rms_mm:.3f} mm rms"),
        ("alignment", f"shift {shift} mm, rotation {rotation}°"),
        *([("the feed's phase centre belongs at", feed)] if feed else []),
    ]


def rejected_notes(targets: Sequence[RejectedTarget]) -> list[str]:
    """For each reason, where the worst of its points are and how far off."""
    notes = []
    for reason in dict.fromkeys(one.reason for one in targets):
        found = sorted((one for one in targets if one.reason == reason), key=lambda one: -abs(one.error_mm or 0))
        shown = [
            f"line {one.line}{f' ({one.label[:30]})' if one.label else ''} at {point_text(one.position_mm, 1)} mm"
            + ("" if one.error_mm is None else f", {one.error_mm:+.2f} mm from the surface")
            for one in found[:_MAX_POINTS_SHOWN]
        ]
        more = f"; and {len(found) - len(shown)} more, which compare --json lists" if len(found) > len(shown) else ""
        count = "1 point is" if len(found) == 1 else f"{len(found)} points are"
        notes.append(f"{count} rejected as {reason}: {'; '.join(shown)}{more}")
    return notes


def tolerance_rows(found: Sequence["Tolerance"]) -> list[tuple[str, ...]]:
    columns = [
        {
            **({"beam": one.beam} if any(other.beam != "main" for other in found) else {}),
            "frequency": f"{one.frequency_ghz:g} GHz",
            "co-polar": str(one.polarization),
            "minimum in coverage, nominal": f"{one.nominal_dbi:.3f} dBi",
            "mean loss": f"{one.mean_loss_db:z.3f} dB",
            "95th percentile of the loss": f"{one.p95_loss_db:z.3f} dB",
            **({} if one.share_met is None else {"yield (trials that meet every goal)": f"{one.share_met:.1%}"}),
            **{f"  goal {name}": f"{share:.1%}" for name, share in one.goal_yields.items()},
            **{
                f"mean loss from {name} alone": f"{cause.mean_loss_db:z.3f} dB ({cause.share:.0%} of the sum)"
                for name, cause in one.causes.items()
            },
        }
        for one in found
    ]
    table = [(name, *(column[name] for column in columns)) for name in columns[0]]
    return table if len(found) <= MAX_COLUMNS or "beam" not in columns[0] else list(zip(*table, strict=True))


def refinement_rows(refinement: Refinement) -> Rows:
    change, steps = "{:.2f} dBi before, {:.2f} dBi after".format, len(refinement.history_dbi)
    plain = change(refinement.min_coverage_dbi_before, refinement.min_coverage_dbi)
    relative = change(refinement.worst_against_target_dbi_before, refinement.worst_against_target_dbi)
    frequencies = dict.fromkeys([*refinement.frequencies_ghz, *(one.frequency_ghz for one in refinement.band)])
    rows = [("frequencies", f"{numbers_text(frequencies)} GHz")]
    rows.append(("minimum in coverage", plain))
    if relative != plain:
        rows.append(("minimum relative to target shape", relative))
    rows += _band_rows(refinement.band)
    if refinement.ceiling_dbi:
        rows.append(
            ("upper bound", f"{refinement.ceiling_dbi:.2f} dBi: no aperture of this size gives more over the coverage")
        )
    radius = f"{refinement.min_curvature_radius_m:.4g} m (must be at least {refinement.curvature_limit_m:.4g} m)"
    work = f"Zernike degree {refinement.degree}, {refinement.stations} sample directions, {steps} evaluations"
    work += ", stopped early" if refinement.interrupted else ""
    rows.append(("minimum radius of curvature", radius))
    if refinement.symmetry != "none":
        rows.append(("symmetry kept", _SYMMETRIES.get(refinement.symmetry, f"about the {refinement.symmetry}-plane")))
    return [*rows, ("optimiser", work)]


def _band_rows(band: Sequence[BandChange]) -> Rows:
    rows, are_several = [], len({one.polarization for one in band}) > 1
    names = [*dict.fromkeys(one.beam for one in band)]
    for one in sorted(band, key=lambda one: (names.index(one.beam), one.frequency_ghz)):
        text = f"{one.min_coverage_dbi_before:.2f} dBi before, {one.min_coverage_dbi:.2f} dBi after"
        if one.efficiency is not None:
            text += f"; as an efficiency, {one.efficiency_before:.1%} before, {one.efficiency:.1%} after"
        where = f"  {f'beam {one.beam} ' if names[1:] else ''}at {one.frequency_ghz:g} GHz"
        rows.append((where + (f", co-polar {one.polarization}" if are_several else ""), text))
        if one.shape_error_db is not None:
            error = "{:.2f} dB rms and {:.2f} dB peak to peak".format
            before, after = (
                error(one.shape_rms_db_before, one.shape_error_db_before),
                error(one.shape_rms_db, one.shape_error_db),
            )
            rows.append(("    error against the target shape", f"{before} before, {after} after"))
    return rows
