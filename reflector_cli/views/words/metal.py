"""Findings about metal that collides, blocks the beam, or is left out."""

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


def _body_assumed(body_m: float, is_horn: bool, frequency_ghz: float) -> str:
    source = "its aperture" if is_horn else f"a horn of its directivity at {frequency_ghz:g} GHz"
    return (
        f"the feed is in the way and has no feed.body_m, so it is assumed to be a metal disc {body_m:.3g} m across, as "
        f"wide as {source}. A real feed's body is usually larger"
    )


def _bodies_assumed(is_horn: bool) -> str:
    size = "its horn" if is_horn else "a horn of its directivity"
    return f"each feed that is in the way and has no feed.body_m is assumed to be a metal disc as wide as {size}"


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
    "power_blocked": _power_blocked,
    "rays_return_to_feed": "the feed is in the path of the reflected rays and will block part of the beam; {to_clear}",
    "feed_in_the_way": "the feed is in the path of the reflected rays",
    "rays_strike_feeds": with_beams("the rays of {beams} strike the feed of {feeds}"),
    # What is assumed, or left out
    "body_assumed": _body_assumed,
    "bodies_assumed": _bodies_assumed,
    "body_too_small": (
        "feed.body_m = {body_m:g} seems too small: a horn with this feed's directivity at {frequency_ghz:g} GHz is "
        "{needed_m:.3g} m across. Check that it is the diameter"
    ),
    "body_not_given": (
        "feed.body_m is not given, so this margin does not include the feed's body, which may block and reflect some "
        "of the rays"
    ),
    "body_is_zero": "feed.body_m is 0, so this margin does not include the blockage of the feed's body",
    "strut_waves_not_followed": "the waves that the struts scatter onto the mirrors are not followed further",
}
