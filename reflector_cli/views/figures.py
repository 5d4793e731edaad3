"""Figures in words, as the terminal and the report both show them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.provenance import AsBuilt, BandChange, Refinement, RejectedTarget
from reflector_cli.design.result import Result
from reflector_cli.figures.dimensions import dimensions, overall_depth_m, rim_distances
from reflector_cli.hardware.obstacles import Obstacles
from reflector_cli.numerics.arrays import angle_between, length
from reflector_cli.study.study import Study
from reflector_cli.views.feed_figures import Rows, point_text
from reflector_cli.views.words.phrases import numbers_text

if TYPE_CHECKING:
    from reflector_cli.as_built.tolerance.trials import Tolerance


_MAX_POINTS_SHOWN, _MAX_BAND_ROWS = 10, 6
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
        *_shroud_rows(study.result),
    ]


def _shroud_rows(result: Result) -> Rows:
    """With the depth of the whole, if it has a shroud or a horn of metal."""
    rows = []
    if shroud := shroud_record(result):
        lining = (
            f"lined with absorber {1e3 * shroud['absorber_m']:.1f} mm thick" if shroud["absorber_m"] else "bare metal"
        )
        rows.append(("shroud", f"{shroud['length_m']:.4f} m long, {shroud['diameter_m']:.4f} m across, {lining}"))
    if depth_m := overall_depth_m(result):
        rows.append(("overall depth", f"{depth_m:.4f} m along the beam, with any horn and shroud"))
    return rows


def shroud_record(result: Result) -> dict[str, float] | None:
    if not (shroud := result.design.shroud):
        return None
    radius_m = shroud.wall_m(result.antenna.mirrors[-1], result.antenna.beam_frame)[0].real
    return {"length_m": shroud.length_m, "diameter_m": 2 * float(radius_m), "absorber_m": shroud.gap_m}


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


def as_built_rows(found: AsBuilt) -> Rows:
    shift, rotation = point_text(found.shift_mm, 2), point_text(found.rotation_deg, 3)
    feed = found.feed_position_mm and f"{point_text(found.feed_position_mm, 2)} mm, in the frame of the points"
    own, unmeasured = found.measured[-1], found.unmeasured_share
    counted = "which counts as roughness; --noise takes out an instrument's part"
    counted = f"of which {own.roughness_mm:.3f} mm is roughness, and the rest noise" if found.noise_mm else counted
    feed = feed and feed + (f", {found.feed_moved_mm:.1f} mm from its designed place" if found.feed_moved_mm else "")
    return [
        ("part", found.part),
        ("measured points", f"{found.points} used, {found.rejected} rejected"),
        ("error along the normal", f"{found.rms_mm:.3f} mm rms, {found.worst_mm:.3f} mm at worst"),
        ("fitted surface error", f"{found.smooth_rms_mm:.3f} mm rms"),
        ("remaining scatter", f"{own.scatter_mm:.3f} mm rms, {counted}"),
        *(
            [("with no point near it", f"{unmeasured:.0%} of the area, which adds to the uncertainty")]
            if unmeasured
            else []
        ),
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


def _roughness_text(found: "Tolerance") -> str:
    sizes = dict.fromkeys(zip(found.surface_rms_mm, found.correlation_mm, strict=True))
    return "; ".join(f"{rms:.3g} mm rms over {size:.4g} mm" for rms, size in sizes)


def tolerance_rows(found: Sequence["Tolerance"]) -> list[tuple[str, ...]]:
    columns = [
        {
            **({"beam": one.beam} if any(other.beam != "main" for other in found) else {}),
            "frequency": f"{one.frequency_ghz:g} GHz",
            "co-polar": str(one.polarization),
            **({"roughness": _roughness_text(one)} if one.correlation_mm else {}),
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


def refinement_rows(refinement: Refinement, verbose: bool = True) -> Rows:
    change, steps = "{:.2f} dBi before, {:.2f} dBi after".format, len(refinement.history_dbi)
    plain = change(refinement.min_coverage_dbi_before, refinement.min_coverage_dbi)
    relative = change(refinement.worst_against_target_dbi_before, refinement.worst_against_target_dbi)
    frequencies = dict.fromkeys([*refinement.frequencies_ghz, *(one.frequency_ghz for one in refinement.band)])
    rows = [("frequencies", f"{numbers_text(frequencies)} GHz")]
    rows.append(("minimum in coverage", plain))
    if relative != plain:
        rows.append(("minimum relative to target shape", relative))
    band = _band_rows(refinement.band)
    rows += band if verbose or len(band) <= _MAX_BAND_ROWS else []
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
