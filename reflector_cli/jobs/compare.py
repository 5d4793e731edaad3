"""`compare`: measured points against a design, and the antenna as it was built."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from reflector_cli.as_built.measured.error_map import ON_THE_RIM
from reflector_cli.as_built.measured.fit import Fit, fit_moved, fit_points
from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.common.findings import Note
from reflector_cli.design.provenance import NOT_ON_THE_METAL, AsBuilt, Measured, RejectedTarget
from reflector_cli.design.result import Result
from reflector_cli.formats.surfaces.points import Deviation, PointList, array_points, read_points
from reflector_cli.formats.text import read_text, respelt
from reflector_cli.formats.units import METRES_IN, metres_in
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.jobs.placement import placement
from reflector_cli.numerics.arguments import arrays
from reflector_cli.numerics.arrays import Array, length, rms
from reflector_cli.numerics.periodogram import strongest_wave
from reflector_cli.numerics.zernike import terms_at
from reflector_cli.shaping.synthesis.as_built import displaced
from reflector_cli.views.figures import rejected_notes
from reflector_cli.views.words.sentences import sentences

# A smaller unmeasured fraction is only the gaps between the points.
_NOTED_UNMEASURED_SHARE = 0.01
_MAX_NOISE_MM, _WARP_DEGREE = 100, 4
_FLAT = 0.1  # points with less than this fraction of the mirror's depth, for their width, are not on it


def compare(
    result: Result,
    points: str | PathLike[str] | ArrayLike,
    *,
    units: str | None = None,
    part: str | None = None,
    frame: str = "beam",
    realign: bool = False,
    noise_mm: float = 0.0,
) -> Result:
    """Fit measured points, from a file or an array (n, 3), to the design. Returns the result with their error added.

    Its `as_built` holds the figures. The points are roughly in the `frame` of `export`. They are in `units` (m, cm, mm
    or in; by default m) unless their header gives a unit. `part` is "main" or "subreflector". The file may be a map of
    deviations. With `realign`, the surface slides to its best fit, and the feed is moved to suit it. The points'
    scatter counts as roughness, but for the instrument's rms `noise_mm`.
    """
    index, origin_m, axes = placement(result, part, frame)
    mirror, unit = result.antenna.mirrors[index], units and units.strip().lower()
    if unit and unit not in METRES_IN:
        raise InputError(f"`units` {units!r}: must be one of {', '.join(METRES_IN)}")
    if not 0 <= noise_mm <= _MAX_NOISE_MM:
        raise InputError(f"`noise_mm` {noise_mm:g}: must be from 0 to {_MAX_NOISE_MM} mm")
    given = Path(points) if isinstance(points, str | PathLike) else arrays(points=points)[0]
    with prefixed(points if isinstance(given, Path) else "`points`"):
        listed = read_points(read_text(respelt(given))) if isinstance(given, Path) else array_points(given)
        scale = metres_in(listed.unit, unit, "`units`")
        _refuse_wrong_unit(mirror, listed.points * [1, 1, not listed.mapped], scale)
        if column := listed.mapped:
            listed = replace(listed, points=listed.points * [1, 1, (column.unit_m or scale) / scale])
            points_m = _deviated(mirror, scale * listed.points, column, origin_m, axes)
            # A map is relative to the design, so it has no frame of its own to remove.
            still = Rotation.identity(), np.zeros(3)
            fit = fit_points(mirror, points_m, True) if realign else fit_moved(mirror, points_m, *still)
        else:
            _refuse_flat(mirror, points_m := origin_m + scale * listed.points @ axes)
            fit = fit_points(mirror, points_m, realign)
            _refuse_nominal(listed, rms(fit.errors_m[fit.kept]) / scale)

    built = displaced(result, index, fit.error_map, fit.error_map.has_sharp_detail)
    name = result.antenna.geometry.parts[index]
    samples, area = mirror.quadrature(48, 144)
    unmeasured = float(np.average(~fit.error_map.is_measured(samples.position_m), weights=area))
    left_out_m = built.antenna.mirrors[index].height_m(fit.moved_m)
    added_m, rejected = fit.error_map(samples.position_m), _rejected(listed, scale, fit, left_out_m)
    wave = strongest_wave(fit.moved_m[fit.kept] @ result.antenna.beam_frame[:2].T @ [1, 1j], left_out_m[fit.kept])
    # Scatter that counts as roughness needs no more. Noise may hide a wave about half as strong as its own strongest.
    hidden = 1.0 if wave.is_significant else min((noise_mm or 0) / (1e3 * rms(left_out_m[fit.kept]) or 1), 1) / 2
    own = Measured(
        part=name,
        points=int(fit.kept.sum()),
        rms_mm=1e3 * rms(fit.errors_m[fit.kept]),
        scatter_mm=(scatter_mm := 1e3 * rms(left_out_m[fit.kept])),
        roughness_mm=math.sqrt(max(scatter_mm**2 - noise_mm**2, 0)) if noise_mm else scatter_mm,
        detail_mm=1e3 * _detail_m(mirror, samples.position_m, added_m, area),
        unmeasured_share=unmeasured if unmeasured >= _NOTED_UNMEASURED_SHARE else 0.0,
        rejected_mm=tuple(one.error_mm or 0.0 for one in rejected if one.reason == "isolated"),
        wave_mm=1e3 * hidden * wave.amplitude,
        wave_m=wave.period if wave.is_significant else result.antenna.geometry.sizes_m()[name],
    )
    # The fit moves the points to the design, so the dish's own motion is the inverse.
    back, earlier = fit.rotation.inv(), result.as_built
    # A dual's record is of the mirror that was measured last, but what was found of the other still counts.
    measured = (*(one for one in (earlier.measured if earlier else ()) if one.part != name), own)
    moved_mm = earlier.feed_moved_mm if earlier and earlier.part != name else 0
    feed_m = back.apply(result.beam.feed.position_m - fit.shift_m)
    record = AsBuilt(
        part=name,
        rms_mm=own.rms_mm,
        worst_mm=1e3 * float(np.abs(fit.errors_m[fit.kept]).max()),
        smooth_rms_mm=1e3 * rms(added_m, area),
        points=own.points,
        rejected=int((~fit.kept).sum()),
        shift_mm=tuple((1e3 * axes @ (back.apply(origin_m - fit.shift_m) - origin_m)).round(6).tolist()),
        rotation_deg=tuple((axes @ back.as_rotvec(degrees=True)).round(6).tolist()),
        designed_L=earlier.designed_L if earlier else result.L,
        designed_heights=earlier.designed_heights if earlier else result.heights,
        left_out_rms_mm=math.hypot(*(one.scatter_mm for one in measured)),
        unmeasured_share=own.unmeasured_share,
        rejected_targets=rejected,
        feed_position_mm=tuple((1e3 * axes @ (feed_m - origin_m)).round(6).tolist()),
        feed_moved_mm=max(moved_mm, round(1e3 * float(length(feed_m - result.beam.feed.position_m)), 6) * realign),
        noise_mm=float(noise_mm),
        measured=measured,
    )
    notes: list[Note] = [*listed.notes, *rejected_notes(record.rejected_targets)]
    if record.rejected > record.points / 3:
        notes.append(f"{record.rejected} of {len(fit.kept)} points are rejected; check that the list is of this part")
    if result.design.shroud:
        notes.append("a shroud needs a round dish, so judge this one with --set shroud.length_m=0")
    return replace(built, as_built=record, notes=sentences(notes))


def _detail_m(mirror: Mirror, places_m: Array, errors_m: Array, areas_m2: Array) -> float:
    """The rms of what is left without the warp, which is far wider than any roughness."""
    weights, errors_m = np.sqrt(areas_m2.ravel() / areas_m2.sum()), errors_m.ravel()
    terms = weights[:, None] * terms_at(_WARP_DEGREE, mirror.untrimmed.locate(places_m).ravel())
    return float(np.linalg.norm(weights * errors_m - terms @ np.linalg.lstsq(terms, weights * errors_m, rcond=None)[0]))


def _deviated(mirror: Mirror, rows_m: Array, column: Deviation, origin_m: Array, axes: Array) -> Array:
    """The points (n, 3) in the main frame, for rows of x, y and the deviation in the frame of `origin_m` and `axes`."""
    front = axes[2] * np.sign(mirror.quadrature(4, 12)[0].normal.sum(axis=(0, 1)) @ axes[2])
    level_m = origin_m + rows_m[:, :2] @ axes[:2] + ((mirror.centre_m - origin_m) @ front) * front
    design = mirror.meet(level_m + 10 * np.ptp(level_m, axis=0).max() * front, np.broadcast_to(-front, level_m.shape))
    if (outside := int((np.abs(mirror.locate(design.position_m)) > ON_THE_RIM).sum())) > len(rows_m) / 3:
        raise InputError(
            f"is a map of deviations, but {outside} of its {len(rows_m)} places are outside the rim; its x and y must "
            "be in the frame that `frame` names"
        )
    return design.position_m + rows_m[:, 2:] * (axes[2] if column.is_along_z else design.normal)


def _refuse_flat(mirror: Mirror, points_m: Array) -> None:
    """A map of deviations that no heading names could pass for the points of a shallow dish."""
    offsets_m = points_m - points_m.mean(axis=0)
    design_m = mirror.quadrature(8, 24)[0].position_m.reshape(-1, 3)
    own, given = (np.linalg.svd(one, compute_uv=False) for one in (design_m - design_m.mean(axis=0), offsets_m))
    if len(points_m) > 3 and given[-1] * own[0] < _FLAT * own[-1] * given[0]:
        raise InputError(
            "its points lie nearly in a plane, but the mirror is curved. If it is a map of deviations, head its "
            "columns x, y and deviation"
        )


def _rejected(listed: PointList, scale: float, fit: Fit, errors_m: Array) -> tuple[RejectedTarget, ...]:
    return tuple(
        RejectedTarget(
            line=listed.lines[index],
            label=listed.labels[index],
            position_mm=tuple((1e3 * scale * listed.points[index]).round(4).tolist()),
            error_mm=None if fit.reasons[index] in NOT_ON_THE_METAL else round(1e3 * float(errors_m[index]), 4),
            reason=str(fit.reasons[index]),
        )
        for index in np.flatnonzero(~fit.kept)
    )


def _refuse_nominal(listed: PointList, fit_rms: float) -> None:
    """The design's own coordinates would show a perfect dish. `fit_rms` is in the file's unit."""
    advice = "compare needs the measured x, y and z"
    if listed.nominal:
        raise InputError(f"has only nominal coordinates in {', '.join(listed.nominal)}; {advice}")
    if larger := [heading for heading, own in listed.deviations.items() if own > 10 * fit_rms]:
        raise InputError(
            f"its x, y and z fit the design more than ten times better than {', '.join(larger)} says, so they seem to "
            f"be nominal; {advice}. Add the deviations to them or, if they are measured already, remove the deviations"
        )


def _refuse_wrong_unit(mirror: Mirror, numbers: Array, scale: float) -> None:
    """Compares the spread of the points with that of the mirror."""

    def spread(points: Array) -> float:
        return float(np.median(length(points - np.median(points, axis=0))))

    own_m = spread(
        mirror.on(np.sqrt(np.linspace(0.02, 1, 25)), np.linspace(0, 2 * np.pi, 36)).position_m.reshape(-1, 3)
    )
    ratios = {unit: spread(numbers) * metres / own_m for unit, metres in METRES_IN.items()}
    if 0.45 < (ratio := spread(numbers) * scale / own_m) < 1.8:
        return
    likely = [unit for unit, other in ratios.items() if 0.55 < other < 1.8]
    advice = f"they seem to be in {likely[0]}, so set `units` to {likely[0]}" if likely else "check `units` and `part`"
    given = next(unit for unit, metres in METRES_IN.items() if metres == scale)
    raise InputError(f"if the unit is {given}, its points span {ratio:.3g} times the width of the dish; {advice}")
