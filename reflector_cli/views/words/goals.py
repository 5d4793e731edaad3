"""Findings about goals: how each was judged, why it is missed, and what to do."""

from reflector_cli.common.spelling import and_list
from reflector_cli.requirements.goals.margin import Margin, Place
from reflector_cli.views.words.phrases import Wording, place_text, with_beams, worst_point_text

_WHY_UNUSED = {
    "arc_plane": "this mask is the same in every plane",
    "log_angle": "this mask is not a table",
    "skew_deg": "only fcc-25.209 has a rule for it",
    "receiving": "only itu-s465 has a rule for it",
}


def _goal_missed(margin: Margin, names_beam: bool, names_polarization: bool) -> str:
    cause = f": {str(margin.cause).rstrip('.')}" if margin.cause else ""
    feed = f" with the feed in {margin.feed_polarization} polarisation," if names_polarization else ""
    beam = f' in the beam "{margin.beam}"' if names_beam else ""
    elevation = "" if margin.elevation_deg is None else f", elevation {margin.elevation_deg:g}°"
    place = worst_point_text(margin) + elevation
    return f'the goal "{margin.name}" is missed{beam} by {-margin.margin_db:.2f} dB{feed} at {place}{cause}'


def _too_slow_to_judge(has_goals: bool) -> str:
    what = "goals" if has_goals else "refined levels"
    return f"the {what} are not judged here, since that is slow for this antenna; `reflector check` judges them"


def _ripple_maximum(place: Place, mispointed_deg: tuple[float, float]) -> str:
    text, (x, y) = f"the ripple has its minimum at that point, and its maximum at {place_text(place)}", mispointed_deg
    return f"{text}, with the beam mispointed by x = {x:z.2f}°, y = {y:z.2f}°" if x or y else text


def _above_mask_between_cuts(place: Place, excess_db: float) -> str:
    return f"only the cuts are judged, but at {place_text(place)} the level is {excess_db:.1f} dB above the envelope"


def _beyond_aperture(bound_dbi: float, wanted_dbi: float, losses_db: float, is_of_coverage: bool) -> str:
    where = "over the whole coverage" if is_of_coverage else "in any direction"
    text = f"no aperture of this size gives more than {bound_dbi:.2f} dBi {where}"
    return (
        f"it needs a directivity of {wanted_dbi:.2f} dBi or more before its losses, and {text}" if losses_db else text
    )


def _main_beam(distance_deg: float, beamwidth_deg: float, from_axis: bool) -> str:
    start = "the beam's axis" if from_axis else "the coverage"
    reach = "a beamwidth" if distance_deg < beamwidth_deg else "two beamwidths"
    return (
        f"that point is on the slope of the main beam, {distance_deg:.2g}° from {start}, which is less than {reach} "
        f"(λ/D = {beamwidth_deg:.2g}°)"
    )


def _try_refine(goals: tuple[str, ...], is_unshaped: bool) -> str:
    names = f"{'goals' if goals[1:] else 'goal'} " + and_list([f'"{name}"' for name in goals])
    other = (
        " To keep the surface unshaped, let reflector optimize vary the feed and the geometry." if is_unshaped else ""
    )
    return f"The surface has not been optimised for the present {names}. Try reflector refine.{other}"


WORDING: dict[str, Wording] = {
    "goal_missed": _goal_missed,
    # What a verdict does not cover
    "no_interferer": with_beams("[goals.{goal}] is not judged for {beams}, because no other beam has the same channel"),
    "only_one_beam_judged": with_beams("only {beams} is judged, so the verdict does not cover the other beams"),
    "beams_without_goals": with_beams(
        "no goal is judged for {beams}, so the verdict does not cover that part of the job"
    ),
    "goals_outside_band": with_beams("the goals of {beams} are all at frequencies outside the beam's own band"),
    "method_not_used": "there is no goal to judge, so the verdict does not depend on the method",
    "changed_feed_not_judged": (
        "the verdict does not depend on the changed feed: the surface is checked with the feed that it was made for, "
        "and there is no goal to judge. Add one, such as --set goals.gain.min_dbi=30"
    ),
    "too_slow_to_judge": _too_slow_to_judge,
    # Regions
    "region_left_behind": (
        "feed.shift_m moves this beam by about {moved_deg:.2g}°, but the goal's region does not move with it. With "
        "steer_deg it would"
    ),
    "coverage_off_its_land": (
        "the coverage has moved with steer_deg, so it no longer lies over the land. To keep it there, give this beam "
        "its own coverage.file or coverage.select"
    ),
    "target_extrapolated": "part of its region is outside the coverage, where the target shape is extrapolated",
    "goal_level_not_used": "every station has a level of its own, so the goal's stricter {key} is not used",
    # Masks
    "s465_taken_as_receiving": (
        "for a small receiving dish the mask starts at 2.5°; if this one only transmits, set receiving = false"
    ),
    "too_small_for_s580": (
        "S.580 needs 50 wavelengths and this dish has {wavelengths:.3g}, so S.465's first angle is used"
    ),
    "too_small_for_s1855": (
        "S.1855 needs 15 wavelengths and this dish has {wavelengths:.3g}, so its envelope for small dishes is used"
    ),
    "fcc_amended": "47 CFR 25.209 was amended in 2022, and only its Ka band is updated here, so check the current text",
    "fcc_skew_assumed": (
        "the aperture is not round, so by paragraph (e) the cut across the arc has the envelope of (a)(1). Give the "
        "greatest skew as skew_deg, or 0 if the mount can adjust it"
    ),
    "mask_table_ends": "its table ends at {end_deg:g}°, so larger angles are not checked",
    "mask_key_not_used": lambda key: f"{key} is not used, because {_WHY_UNUSED[key]}",
    "cut_takes_nearer_envelope": (
        "the rule has envelopes only along and across the arc, so a cut between them takes the nearer"
    ),
    "mask_about_peak": lambda peak: f"its angles are measured from the beam's peak, which is at {place_text(peak)}",
    "mask_about_axis": "its angles are measured from the beam's axis, and the peak is {squint_deg:.2g}° from that axis",
    "above_mask_between_cuts": _above_mask_between_cuts,
    "allowance_counted_in_cuts": (
        "the share of the angles is counted in cuts 10° apart, and in the cut through the highest lobe"
    ),
    "cross_polar_not_limited": (
        "this mask does not limit the cross-polar field at θ = {theta_deg:.1f}° in the cut φ = {plane_deg:g}°, where "
        "it is {excess_db:.1f} dB above the co-polar envelope"
    ),
    # Other demands
    "dip_inside_beamwidth": "the level dips below half power inside this width, so `pattern` reports a smaller one",
    "beamwidth_beyond_cut": "the level is still above half power at the end of the cut, so the true width is larger",
    "ripple_maximum": _ripple_maximum,
    "coverage_not_filled": "the beam does not fill its coverage, so sidelobes inside that coverage also count",
    "shoulder_of_main_beam": "that point is a shoulder of the main beam, which `pattern` does not count",
    "interferer_out_of_band": with_beams(
        "the interference includes {beams}, whose band does not include {frequency_ghz:g} GHz, because the channel is "
        "the same"
    ),
    "ideal_cross_polar_interferer": with_beams(
        "the interference from {beams} is cross-polar, and does not include the errors of a real horn and polariser"
    ),
    # The causes of a miss
    "blockage": (
        "it is blockage: with nothing in the way, physical optics gives {clear_dbi:z.1f} dBi at that point, not "
        "{level_dbi:z.1f} dBi"
    ),
    "beyond_aperture": _beyond_aperture,
    "ground_noise": (
        "the ground gives {ground_k:.1f} K of the antenna's {antenna_k:.1f} K, because {ground_percent:.2g}% of the "
        "pattern's power lies below the horizon. If that power saw the same sky as the beam, the margin would be "
        "{margin_db:+.2f} dB"
    ),
    "null": "the co-polar pattern has a null at that point",
    "depolarization": (
        "the reflector's geometry depolarises a linear feed; with circular polarisation the XPD at that point would be "
        "{circular_db:.0f} dB, not {linear_db:.0f} dB"
    ),
    "in_coverage": "that point is in the coverage, so its level cannot be below the minimum in the coverage",
    "rim_diffraction": "it is spillover, diffracted at the rim into the dish's shadow, {angle_deg:.0f}° from the beam",
    "spillover": (
        "it is spillover, {angle_deg:.0f}° from the beam. The field that does not come from the main reflector is "
        "{direct_dbi:z.1f} dBi there, and the limit is {limit_dbi:z.1f} dBi"
    ),
    "main_beam": _main_beam,
    "opposite_hand": "the opposite hand of polarisation is the stronger one there",
    "feed_axial_ratio": "the feed itself has an axial ratio of {axial_ratio_db:.2f} dB on its axis",
    "refine_stopped": "refine was stopped early",
    # Remedies
    "try_refine": _try_refine,
    "stronger_taper": (
        "With --set feed.edge_taper_db={taper_db:g}, this surface meets every goal by {margin_db:.2f} dB or more. Its "
        "minimum directivity in the coverage then changes from {before_dbi:.2f} to {after_dbi:.2f} dBi."
    ),
}
