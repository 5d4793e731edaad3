"""`export`: the dish in the format that a file's extension names."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.formats.export import grasp, mesh, step, turned
from reflector_cli.formats.export.profile import profile_files
from reflector_cli.formats.export.request import FeedPlace, Request
from reflector_cli.formats.units import METRES_IN
from reflector_cli.jobs import export_parts
from reflector_cli.jobs.outputs import extension_of
from reflector_cli.jobs.placement import placement
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.study.study import Study, study_of
from reflector_cli.verdict.check import fails_check, failure_warnings, judge
from reflector_cli.verdict.method import settled

# The most work that an export spends on fields, counted in fields of a clear dish up to this many wavelengths across.
_MAX_WORK, _USUAL_WAVELENGTHS = 200, 100
_BLOCKED_WORK, _FEEDS_PER_WORK = 4, 3


class _Format(NamedTuple):
    """`prepare` refuses early what cannot be written, and names any further files."""

    encode: Callable[[Request], dict[Path, bytes]]
    unit: str
    prepare: Callable[..., list[Path]] = lambda *_: []
    warnings: Callable[[Request], list[str]] = lambda request: []


_FORMATS = {
    ".csv": _Format(mesh.csv_files, "m"),
    ".stl": _Format(mesh.stl_files, "mm"),
    ".step": _Format(step.step_files, "mm", step.require_kernel),
    ".stp": _Format(step.step_files, "mm", step.require_kernel),
    ".sfc": _Format(grasp.sfc_files, "m", grasp.companions, grasp.sfc_warnings),
}
_PROFILE = _Format(profile_files, "m")
_OF_TURNED = {
    ".csv": _Format(turned.profile_files, "m"),
    ".stl": _Format(turned.stl_files, "mm"),
    **dict.fromkeys((".step", ".stp"), _Format(turned.step_files, "mm", step.require_kernel)),
}


@dataclass(frozen=True)
class ExportedFeed:
    """The feed of one beam, with the fields that `Export` has for the main one."""

    beam: str
    feed_position: tuple[float, ...]
    feed_axis: tuple[float, ...]
    feed_x_axis: tuple[float, ...]
    pattern_origin: tuple[float, ...]


@dataclass(frozen=True)
class Export:
    """What was written. The feed points along `feed_axis`, and its x polarisation lies along `feed_x_axis`.

    `feed_position` is its phase centre. `pattern_origin`, the origin of its file or the centre of a horn's aperture,
    differs by `feed.phase_centre_m`. These are the main beam's, and `feeds` has them for every beam. `warnings`
    say what the files leave out. If the feed has an edge taper, it holds at `taper_angle_deg` from the feed's axis.
    `thickness_mm` is that of the wall that was added to a horn or a shroud.
    """

    files: tuple[Path, ...]
    frame: str
    unit: str
    feed_position: tuple[float, ...]
    feed_axis: tuple[float, ...]
    feed_x_axis: tuple[float, ...]
    pattern_origin: tuple[float, ...]
    feeds: tuple[ExportedFeed, ...] = ()
    warnings: tuple[str, ...] = ()
    taper_angle_deg: float | None = None
    thickness_mm: float | None = None

    def __repr__(self) -> str:
        return f"<Export: {', '.join(file.name for file in self.files)}, in {self.unit}, {self.frame} frame>"


def turned_part(part: str | None) -> str | None:
    """Its name, if it is not a mirror."""
    return name if (name := (part or "").strip().lower()) in export_parts.TURNED_PARTS else None


def _format_of(path: Path, part: str | None, profile: bool) -> _Format:
    if profile and path.suffix.lower() != ".csv":
        raise InputError(f"{path}: `profile` writes a table of radius and z, so the output must be a .csv")
    if turned_part(part):
        return _OF_TURNED[extension_of(path, _OF_TURNED)]
    return _PROFILE if profile else _FORMATS[extension_of(path, _FORMATS)]


def export_files(result: Result, path: Path, part: str | None, profile: bool = False) -> list[Path]:
    """The files that exporting to `path` writes."""
    with_subreflector, patterns = part is None and len(result.antenna.mirrors) > 1, export_parts.feed_patterns(result)
    return [path, *_format_of(path, part, profile).prepare(path, with_subreflector, patterns)]


def check_warnings(study: Study) -> tuple[Finding, ...]:
    """Whether the result fails `check`. The metal is always judged, and its fields unless they would take long."""
    if _field_work(study) <= _MAX_WORK:
        return failure_warnings(settled(study))
    verdict = judge(study, None, None, with_fields=False)
    unjudged = Finding("too_slow_to_judge", has_goals=bool(study.result.spec.goals))
    return *fails_check(verdict.failures, verdict.advice), unjudged


def _field_work(study: Study) -> float:
    """The time of a field grows with the dish's area, and with the number of feeds in the beam's way.

    The count stops once it is over the limit.
    """
    result, antenna, work = study.result, study.antenna, 0.0
    for beam in result.beams:
        band = beam.band_ghz if beam.goals or result.refinement else ()
        if band and work <= _MAX_WORK:
            sizes = antenna.geometry.diameter_m * np.array(band) / SPEED_OF_LIGHT / _USUAL_WAVELENGTHS
            feeds = len(study.obstacles(beam).bodies)
            # Full wave follows the ripple of a band, with a solution at each of its many frequencies.
            if study.method == "full-wave" and any(low < high for one in beam.goals for low, high in one.bands_ghz):
                return np.inf
            work += (_BLOCKED_WORK + feeds / _FEEDS_PER_WORK if feeds else 1) * np.maximum(sizes**2, 1).sum()
    return work


def export(
    result: Result,
    path: str | PathLike[str],
    *,
    frame: str = "beam",
    units: str | None = None,
    tolerance_mm: float = 0.1,
    thickness_mm: float | None = None,
    part: str | None = None,
    profile: bool = False,
    beam: str | None = None,
) -> Export:
    """Write .csv, .stl, .step or .sfc (with its .rim and .tor), in the "beam", "main" or "rim" frame.

    The first two have the feed at the origin; in the last the rim's plane is z = 0, and the reflecting side is up.
    `units` is m, cm, mm or in: by default mm for STL and STEP, and m for the others. `tolerance_mm` sets the mesh of
    STL and CSV. `thickness_mm` makes an STL a solid, and does nothing to the others. `part` is "main" or
    "subreflector"; by default it is the main reflector, and for .sfc both mirrors are written. With `profile`, a
    .csv holds the radius and z of a mirror of revolution, from its axis or its hole to its rim.

    `part` may also be "feed" or "shroud", whose STL and STEP are solids with a wall of `thickness_mm`. Their .csv is
    the profile, with its outside if a thickness is given. `beam` chooses among different horns.
    """
    path, antenna = Path(path), result.antenna
    other, solid, thickness_m = turned_part(part), None, thickness_mm and thickness_mm / 1e3
    index, origin_m, axes = placement(result, None if other else part, frame, export_parts.turned_parts(result))
    kind = _format_of(path, part, profile)
    frame, unit = frame.lower(), (units or kind.unit).lower()
    problems = [] if unit in METRES_IN else [f"`units` {unit!r}: must be one of {', '.join(METRES_IN)}"]
    problems += [
        f"`{key}` {value:g}: must be a length in mm, from 0.0001 to 1000000"
        for key, value in (("tolerance_mm", tolerance_mm), ("thickness_mm", thickness_mm))
        if value is not None and not 1e-4 <= value <= 1e6
    ]
    if beam is not None and other != "feed":
        problems.append("`beam` chooses a horn, so it needs `part` feed")
    if problems:
        raise InputError(*problems)
    for file in export_files(result, path, part, profile):
        ensure_writable(file)

    if other == "feed":
        solid, origin_m, axes = export_parts.turned_horn(result, beam, frame, thickness_m)
    elif other:
        solid = export_parts.turned_shroud(result, origin_m, axes, thickness_m)
    feeds = {
        one.name: one.feed for one in one_of_each_name(result.for_beam(beam).beams if beam else result.design.beams)
    }
    request = Request(
        path=path,
        mirror=antenna.mirrors[index],
        diameter_m=antenna.geometry.diameter_m,
        subreflector=antenna.mirrors[0] if index and not part else None,
        frame_name=frame,
        frame=axes,
        origin_m=origin_m,
        beam_frame=antenna.beam_frame,
        feeds={
            name: FeedPlace(
                axes @ (feed.position_m - origin_m),
                axes @ (feed.origin_m - origin_m),
                feed.frame @ axes.T,
                feed.file_turn.T @ feed.frame @ axes.T,
            )
            for name, feed in feeds.items()
        },
        unit=unit,
        tolerance_m=tolerance_mm / 1e3,
        thickness_m=thickness_m,
        has_hole_or_tip=any(mirror.hole or mirror.has_tip for mirror in antenna.mirrors),
        struts=study_of(result).obstacles(result.beam).struts if antenna.geometry.struts else (),
        feed_bodies=sum(map(bool, result.design.cluster.horns.given_bodies_m)),
        feed_patterns=export_parts.feed_patterns(result),
        shroud=result.design.shroud,
        turned=solid,
    )
    with prefixed(path):
        contents = kind.encode(request)
    for file, content in contents.items():
        write_atomically(file, content)
    placed = tuple(_exported(name, feed, request.scale) for name, feed in request.feeds.items())
    main = placed[0]
    vectors = main.feed_position, main.feed_axis, main.feed_x_axis, main.pattern_origin
    has_taper = result.spec.feed.edge_taper_db is not None
    taper_deg = float(np.degrees(antenna.geometry.mount.taper_angle)) if has_taper else None
    is_table = path.suffix.lower() == ".csv"
    warnings = export_parts.turned_warnings(result, solid, is_table, thickness_m) if solid else kind.warnings(request)
    wall_mm = (
        round(1e3 * solid.thickness_m, 9) if solid and solid.thickness_m and (thickness_m or not is_table) else None
    )
    return Export(tuple(contents), frame, unit, *vectors, placed, tuple(warnings), taper_deg, wall_mm)


def _exported(beam: str, feed: FeedPlace, scale: float) -> ExportedFeed:
    vectors = np.array([feed.position_m * scale, feed.frame[2], feed.frame[0], feed.origin_m * scale])
    return ExportedFeed(beam, *map(tuple, (vectors.round(12) + 0.0).tolist()))
