"""Findings about metal that collides, or that blocks the beam."""

from reflector_cli.views.words.phrases import Wording, beams_text, with_beams


def _horns_overlap(
    beams: tuple[str, str],
    apart_mm: float,
    sizes_mm: tuple[float, float],
    of_bodies: bool,
    are_estimated: bool,
    coincide: bool,
    more_pairs: int,
) -> str:
    text = (
        f"the horns of {beams_text(beams)} overlap, so they cannot be built: their centres are {apart_mm:.1f} mm apart "
        f"sideways, and their {'bodies' if of_bodies else 'apertures'} are "
        f"{sizes_mm[0]:.1f} and {sizes_mm[1]:.1f} mm across"
    )
    if are_estimated:
        text += " or more, because no smaller horn has that directivity"
    if coincide:
        text += ". Two beams share one horn if their feed keys differ only in polarization"
    if more_pairs:
        text += f". {more_pairs} more {'pairs overlap' if more_pairs > 1 else 'pair overlaps'} too"
    return text


def _needs_hole(hole_m: float, has_hole: bool, knows_feed_size: bool) -> str:
    text = f"It needs {'a wider hole' if has_hole else 'a hole'}: set reflector.hole_m to {hole_m:g} or more"
    return text if knows_feed_size else f"{text}, and wider than the feed's aperture"


def _strut_through_feed(feeds: tuple[str, ...]) -> str:
    whose = f" of {beams_text(feeds)}" if feeds else ""
    return f"a strut runs through the feed{whose}, so this cannot be built and its computed field is not the true one"


def _power_blocked(percent: float, to_clear: str | None) -> str:
    return f"the feed or a mirror blocks {percent:.3g}% of the power" + (f"; {to_clear}" if to_clear else "")


WORDING: dict[str, Wording] = {
    # Collisions
    "horns_overlap": _horns_overlap,
    "rays_stopped_by_main": "the feed is behind the main reflector, which stops {share:.0%} of its rays",
    "hole_narrower_than_feed": "the feed is behind the main reflector, and its beam starts about {feed_m:.3g} m wide",
    "needs_hole": _needs_hole,
    "strut_through_feed": _strut_through_feed,
    # Blockage
    "beam_hidden": with_beams(
        "{share:.0%} of the power of {beams} strikes a horn (of {feeds}), so its computed field is not the true one; "
        "{allowed:.0%} is allowed"
    ),
    "rays_strike_horn": (
        "{share:.1%} of the power strikes the side of the horn, so the computed field is not the true one; {to_clear}"
    ),
    "power_blocked": _power_blocked,
    "rays_return_to_feed": "the feed is in the path of the reflected rays and will block part of the beam; {to_clear}",
    "feed_in_the_way": "the feed is in the path of the reflected rays",
    "rays_strike_feeds": with_beams("the rays of {beams} strike the feed of {feeds}"),
}
