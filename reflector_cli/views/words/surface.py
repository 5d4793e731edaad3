"""Findings about the stored surface, and about where its rays go."""

from typing import Any

from reflector_cli.requirements.goals.margin import GOAL_FAILURES, worst_margins
from reflector_cli.views.words.phrases import Wording, failure_text

_DATASETS = {
    "angles_off_grid": "surface/theta_deg and phi_deg are not on the spec's grid",
    "L_off_mirror": "surface/L is not on the mirror",
    "centre_not_repeated": "row 0 of surface/L does not repeat the centre",
    "r_disagrees": "surface/r_m disagrees with surface/L",
    "position_disagrees": "position_m disagrees with L",
    "quadrics_off_points": "the quadrics miss the points of surface/L",
    "quadrics_off_rays": "the quadrics do not reflect into the stored rays",
}


def _fails_check(failures: tuple[Any, ...]) -> str:
    """Each goal is named once, however many beams miss it."""
    of_goals = [one for one in failures if getattr(one, "kind", None) in GOAL_FAILURES]
    texts = [one for one in failures if one not in of_goals]
    texts += map(failure_text, worst_margins(one.values["margin"] for one in of_goals))
    return f"the dish fails `reflector check`: {'; '.join(texts)}"


def _over(what: str, unit: str) -> str:
    return f"{what} by {{error:.3g}}{unit}, more than the {{allowed:.3g}}{unit} allowed"


def _level_not_as_claimed(found_dbi: float, claimed_dbi: float, is_relative: bool) -> str:
    what = "relative to the target shape" if is_relative else "in the coverage"
    return f"the minimum directivity {what} is {found_dbi:.2f} dBi, not the {claimed_dbi:.2f} dBi that the file claims"


def _beam_misaimed(miss_deg: float, is_pencil: bool) -> str:
    return f"the mirrors send the beam {miss_deg:.2g}° " + (
        "from the beam's axis" if is_pencil else "outside the coverage"
    )


def _check_import(is_dual: bool) -> str:
    files = "both files have the same axes and unit" if is_dual else "the antenna has no subreflector"
    return f"Check reflector.feed_position_m and [coverage], that z is along the beam, and that {files}"


WORDING: dict[str, Wording] = {
    "fails_check": _fails_check,
    # Damage
    "datasets_disagree": lambda test, relative_gap: f"{_DATASETS[test]} (by {relative_gap:.2g}, relative)",
    "off_aperture": "surface/position_m is up to {gap_mm:.3g} mm off the spec's aperture",
    "wrong_diameter": "the dish is {found_m:.6g} m across, not the spec's {diameter_m:g}",
    "not_converged": "the file is marked as not converged",
    "stored_rays_differ": (
        "the stored rays are up to {error_deg:.3g}° from those of surface/L, more than the {allowed_deg:.3g}° allowed"
    ),
    "level_not_as_claimed": _level_not_as_claimed,
    "curvature_not_as_claimed": (
        "the minimum radius of curvature is {radius_m:.4g} m, not the {claimed_m:.4g} m that the file claims"
    ),
    "curvature_beyond_limit": (
        "the minimum radius of curvature is {radius_m:.4g} m, less than its limit of {limit_m:.4g} m"
    ),
    "file_altered": (
        "The file was changed or damaged after it was written. Do not build from it; make it again from its spec."
    ),
    # The ray trace
    "beam_folded": "the reflected beam folds over on itself, so its power density is unbounded",
    "density_error": _over("the power density differs from the target", " dB"),
    "rays_miss_axis": _over("the rays miss the beam's axis", "°"),
    "rays_miss_contour": _over("the rim's rays miss the contour", "°"),
    "path_error": _over("the rays' path lengths are wrong", " mm"),
    "rays_miss_rim": _over("the rim's rays miss the aperture's rim", " mm"),
    "wrong_kind_of_rays": "the spec asks for {rays} rays, and these are not",
    "reflected_twice": "{percent:.3g}% of the reflected power hits the dish again; {allowed_percent:g}% is allowed",
    "shift_turns_rays": (
        "feed.shift_m turns the rays by up to {turn_deg:.3g}°, more than the {allowed_deg:.3g}° allowed"
    ),
    "rim_has_corners": (
        "geometrical optics has no smooth solution at the rim's corners, so it is solved and checked over a smooth "
        "outline round them. The rays from the true rim fall up to {miss_deg:.2g}° inside the contour. Physical optics "
        "and reflector refine use the true rim"
    ),
    "use_astigmatic_scheme": (
        'solver.scheme = "paper" fits a confocal quadric to each cell. That has no astigmatism, so a term of the '
        "Monge-Ampère equation is lost on every grid. Synthesize with --set solver.scheme=astigmatic."
    ),
    "advice_from_synthesis": "{advice}",
    "synthesize_again": (
        "Synthesize it again with no [grid] and no reflector.rays, so that a valid dish is searched for."
    ),
    "remove_shift": (
        "Remove feed.shift_m from the spec and study it with pattern --set, or run reflector refine to shape for it."
    ),
    # A surface that was imported or measured
    "main_reflector_unlit": "none of the feed's power reaches the main reflector",
    "beam_misaimed": _beam_misaimed,
    "out_of_focus": "the beam is out of focus: the rays' unequal paths cost about {loss_db:.1f} dB on its axis",
    "power_strays": "half of the power goes more than {miss_deg:.2g}° outside the coverage",
    "coverage_dark": "the beam misses {share:.0%} of the coverage",
    "check_points": "Check the measured points, and see what compare --realign gives",
    "check_import": _check_import,
}
