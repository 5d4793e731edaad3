"""What is assumed about the metal in a beam's way, and what is left out."""

from collections.abc import Sequence

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.solvers.rays.obstacles import obstacles

# A feed cannot have its directivity from a body much smaller than a horn with that directivity.
_MIN_PLAUSIBLE_BODY = 0.7


def assumed_body_notes(antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float]) -> list[str]:
    """If a feed that is in the way has no feed.body_m, or one that seems too small."""
    if not frequencies_ghz:
        return []
    found, lowest_ghz = obstacles(antenna, beam, min(frequencies_ghz)).bodies, min([*frequencies_ghz, *beam.band_ghz])
    if not (assumed := [one for one in found if one.size != "given"]):
        given_m, needed_m = beam.spec.feed.body_m, beam.feed.diameter_m(lowest_ghz) if found else 0
        if not (given_m and given_m < _MIN_PLAUSIBLE_BODY * needed_m):
            return []
        return [
            f"feed.body_m = {given_m:g} seems too small: a horn with this feed's directivity at {lowest_ghz:g} GHz is "
            f"{needed_m:.3g} m across. Check that it is the diameter"
        ]
    if beam.cluster.has_several:
        size = "as wide as its horn" if assumed[0].size == "horn" else "as wide as a horn of its directivity"
        return [f"each feed that is in the way and has no feed.body_m is assumed to be a metal disc {size}"]
    source = "its aperture" if assumed[0].size == "horn" else f"a horn of its directivity at {lowest_ghz:g} GHz"
    return [
        f"the feed is in the way and has no feed.body_m, so it is assumed to be a metal disc "
        f"{2 * assumed[0].disc.radius_m:.3g} m across, as wide as {source}. A real feed's body is usually larger"
    ]


def omission_notes(antenna: Antenna, beam: Beam, frequency_ghz: float, limits_sidelobes: bool) -> list[str]:
    """For a goal's line."""
    found, notes = obstacles(antenna, beam, frequency_ghz), []
    if found.omits_feed:
        notes.append(
            "feed.body_m is not given, so this margin does not include the feed's body, which may block and "
            "reflect some of the rays"
        )
    is_symmetric = antenna.geometry.to_clear_feed is None
    if beam.spec.feed.body_m == 0 and (is_symmetric or blocks_feed(antenna.mirrors)):
        notes.append("feed.body_m is 0, so this margin does not include the blockage of the feed's body")
    if is_symmetric and beam.spec.struts is None:
        notes.append(
            "the spec has no [struts], so this margin does not include any. If there are none, set struts.count = 0"
        )
    if found.struts and limits_sidelobes:
        notes.append("the waves that the struts scatter onto the mirrors are not followed further")
    return notes
