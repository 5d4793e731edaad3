"""The parts of an export that are not mirrors: a horn's metal and its pattern, and a shroud."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.formats.export.request import FeedPattern, Turned
from reflector_cli.jobs.placement import placement
from reflector_cli.numerics.arrays import Array
from reflector_cli.views.words.phrases import beams_text

TURNED_PARTS = ("feed", "shroud")
# The default thickness of a wall, to one digit: of the guide's radius, and of the shroud's.
_OF_GUIDE, _OF_SHROUD = 0.2, 0.005


def turned_parts(result: Result) -> list[str]:
    """Those that this antenna has."""
    return ["feed"] * any(one.feed.metal for one in result.design.beams) + ["shroud"] * bool(result.design.shroud)


def _horn_beam(result: Result, name: str | None) -> Beam:
    """The beam whose horn is meant. Beams that have the same horn need no choice."""
    beams = one_of_each_name(result.for_beam(name).beams)
    if others := [one.name for one in beams if one.feed.metal != beams[0].feed.metal]:
        raise InputError(
            f'{beams_text(others)} and the beam "{beams[0].name}" differ in their feeds; choose with `beam`'
        )
    if not beams[0].feed.metal:
        raise InputError(
            f'{beams[0].label}`part` feed: feed.model = "{beams[0].spec.feed.model}" is only a pattern, and has no '
            'metal. Use feed.model = "profile", with the wall in feed.file, or with feed.design = "corrugated" or '
            '"choked"'
        )
    return beams[0]


def turned_horn(result: Result, beam: str | None, frame: str, thickness_m: float | None) -> tuple[Turned, Array, Array]:
    """With the frame's origin and axes. The horn's "rim" frame is that of its profile, which a table always keeps."""
    from reflector_cli.formats.export.section import given_metal, horn_section

    feed = _horn_beam(result, beam).feed
    origin_m, axes = (feed.origin_m, feed.frame) if frame.lower() == "rim" else placement(result, None, frame)[1:]
    wall = feed.metal
    assert wall
    wall_m = (thickness_m or float(f"{_OF_GUIDE * wall.radius_m:.1g}")) if len(given_metal(wall)[0]) else None
    section = horn_section(wall, wall_m or 0.0)
    # The second row of a profile is the port's reference plane, though it may be no corner.
    throat = [wall.rows[1]] * int(section[1].imag - wall.throat_m > 1e-4 * wall.radius_m)
    profile = np.r_[section[0], throat, section[1:]] if thickness_m and wall_m else wall.given
    place = axes @ (feed.origin_m - origin_m), feed.frame @ axes.T
    return Turned("horn", profile, section, wall_m, *place), origin_m, axes


def turned_shroud(result: Result, origin_m: Array, axes: Array, thickness_m: float | None) -> Turned:
    """In the frame with this origin and these axes. It stands on the dish's rim, and its wall is outside that."""
    if not (shroud := result.design.shroud):
        raise InputError("`part` shroud: this antenna has none; add [shroud] to its spec, with length_m")
    along = result.antenna.beam_frame
    inside = shroud.wall_m(result.antenna.mirrors[-1], along)
    wall_m = thickness_m or float(f"{_OF_SHROUD * inside[0].real:.1g}")
    section, own = np.r_[inside, inside[::-1] + wall_m], along @ axes.T
    profile = (section if thickness_m else inside) - 1j * (along[2] @ origin_m)
    return Turned("shroud", profile, section, wall_m, -axes @ origin_m, own)


def feed_patterns(result: Result) -> tuple[FeedPattern, ...]:
    """Of each horn that is solved as metal, in each of its polarisations."""
    return tuple(
        FeedPattern(beam.name, beam.feed, (*sorted(beam.band_ghz or [beam.feed.horn.frequency_ghz]),))
        for beam in result.design.beams
        if beam.feed.metal and beam.feed.horn
    )


def turned_warnings(result: Result, part: Turned, is_table: bool, thickness_m: float | None) -> list[str]:
    """Where the file is not what was solved."""
    if part.name == "shroud":
        gap_m = result.design.shroud.gap_m if result.design.shroud else 0
        lining = f"the file has only the metal. Line it with absorber, which was solved as {1e3 * gap_m:.3g} mm thick"
        return [lining] if gap_m else []
    if not part.thickness_m:
        return ["the thickness is not used, because the profile has its own outside"] if thickness_m else []
    thin = (
        "the horn was solved without this thickness, which changes a small horn's pattern and return loss. To judge "
        "it as it is made, export a .csv with this thickness, and use that as feed.file"
    )
    return [] if is_table else [thin]
