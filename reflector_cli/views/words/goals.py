"""Findings about goals: how each was judged, why it is missed, and what to do."""

from reflector_cli.common.spelling import and_list
from reflector_cli.requirements.goals.margin import Margin, Place
from reflector_cli.views.words.phrases import Wording, place_text, why_text, worst_point_text

_WHY_UNUSED = {
    "arc_plane": "this mask does not refer to the geostationary arc",
    "log_angle": "this mask is not a table",
    "skew_deg": "only fcc-25.209 has a rule for it",
    "receiving": "only itu-s465 has a rule for it",
}


def _goal_missed(margin: Margin, names_beam: bool, names_polarization: bool) -> str:
    feed = f" with the feed in {margin.feed_polarization} polarisation," if names_polarization else ""
    beam = f' in the beam "{margin.beam}"' if names_beam else ""
    elevation = "" if margin.elevation_deg is None else f", elevation {margin.elevation_deg:g}°"
    place = worst_point_text(margin) + elevation
    return f'the goal "{margin.name}" is missed{beam} by {-margin.margin_db:.2f} dB{feed} at {place}{why_text(margin)}'


def _goal_undecided(margin: Margin, names_beam: bool, names_polarization: bool) -> str:
    feed = f" with the feed in {margin.feed_polarization} polarisation" if names_polarization else ""
    beam = f' in the beam "{margin.beam}"' if names_beam else ""
    return f'the goal "{margin.name}" is undecided{beam}{feed}{why_text(margin)}'


def _too_slow_to_judge(has_goals: bool) -> str:
    what = "goals" if has_goals else "refined levels"
    return f"the {what} are not judged here, since that is slow for this antenna; `reflector check` judges them"


def _ripple_maximum(place: Place, mispointed_deg: tuple[float, float]) -> str:
    text, (x, y) = f"the ripple has its minimum at that point, and its maximum at {place_text(place)}", mispointed_deg
    return f"{text}, with the beam mispointed by x = {x:z.2f}°, y = {y:z.2f}°" if x or y else text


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
    "goal_undecided": _goal_undecided,
    "too_slow_to_judge": _too_slow_to_judge,
    # How a goal was read
    "goal_level_not_used": "every station has a level of its own, so the goal's stricter {key} is not used",
    "mask_key_not_used": lambda key: f"{key} is not used, because {_WHY_UNUSED[key]}",
    # Parts of an uncertainty
    "band_ripple": "the ripple between the frequencies that were judged",
    "pointed_by_peak": "the choice of pointing by the beam's axis or by its peak, which is {squint_deg:.2g}° away",
    # Details of a worst point
    "mask_about_peak": lambda peak: f"its angles are measured from the beam's peak, which is at {place_text(peak)}",
    "way_judged": "it is judged as category {way}, over all its bands and polarisations",
    "ripple_maximum": _ripple_maximum,
    "coverage_not_filled": "the beam does not fill its coverage, so sidelobes inside that coverage also count",
    "shoulder_of_main_beam": "that point is a shoulder of the main beam, which `pattern` does not count",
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
    "roughness": "it is roughness, and smooth mirrors would have {margin_db:+.2f} dB",
    "reflection": "the horn alone has {horn_db:.1f} dB, and the wave from the mirrors is {mirrors_db:.1f} dB down",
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
