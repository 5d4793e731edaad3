"""`compare`: measured points against a design, and the antenna as it was built."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from reflector_cli.analysis.measured import disc_of, fit_points
from reflector_cli.antenna.arrays import Array, length
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.result import AsBuilt, Result
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.formats.text import read_text
from reflector_cli.formats.units import METRES_IN, metres_in
from reflector_cli.jobs.placement import placement
from reflector_cli.synthesis.as_built import displaced

# Targets that stop this far short of the rim somewhere leave much of the error unknown.
_FULL_REACH = 0.8


def compare(
    result: Result,
    points: str | PathLike[str],
    *,
    units: str | None = None,
    part: str | None = None,
    frame: str = "beam",
) -> Result:
    """Fit a list of measured points to the design, and return the result with their smoothed error added.

    Its `as_built` holds the figures. The points are roughly in the `frame` of `export`, and in `units` (m, cm, mm or
    in) unless their header says; metres by default. `part` is "main" or "subreflector".
    """
    index, origin_m, axes = placement(result, part, frame)
    mirror, unit = result.mirrors[index], units and units.strip().lower()
    if unit and unit not in METRES_IN:
        raise InputError(f"units {units!r}: must be one of {', '.join(METRES_IN)}")
    try:
        numbers, stated = read_points(read_text(Path(points)))
        scale = metres_in(stated, unit, "--units")
        _refuse_wrong_unit(mirror, numbers, scale)
        fit = fit_points(mirror, origin_m + scale * numbers @ axes)
    except InputError as error:
        raise error.within(points) from error

    built = displaced(result, index, lambda position: fit.smooth(disc_of(mirror, position)))
    samples, area = mirror.quadrature(24, 72)
    smooth_m = fit.smooth(disc_of(mirror, samples.position_m))
    # The fit takes the points to the design; the dish stands the other way about.
    back, earlier = fit.rotation.inv(), result.as_built
    record = AsBuilt(
        part=result.design.geometry.parts[index],
        rms_mm=1e3 * float(np.sqrt(np.mean(fit.errors_m**2))),
        worst_mm=1e3 * float(np.abs(fit.errors_m).max()),
        smooth_rms_mm=1e3 * float(np.sqrt(np.average(smooth_m**2, weights=area))),
        points=int(fit.kept.sum()),
        rejected=int((~fit.kept).sum()),
        shift_mm=tuple((1e3 * axes @ (back.apply(origin_m - fit.shift_m) - origin_m)).round(6).tolist()),
        rotation_deg=tuple((axes @ back.as_rotvec(degrees=True)).round(6).tolist()),
        designed_L=earlier.designed_L if earlier else result.L,
        designed_heights=earlier.designed_heights if earlier else result.heights,
    )
    notes = []
    if fit.reach < _FULL_REACH:
        notes.append(
            f"on one side the targets reach only {max(fit.reach, 0):.0%} of the way to the rim; past them the error is "
            "a guess"
        )
    if record.rejected > record.points / 3:
        notes.append(
            f"{record.rejected} of {len(numbers)} points are off the dish; check that the list is of this part"
        )
    return replace(built, as_built=record, notes=tuple(notes))


def _refuse_wrong_unit(mirror: Mirror, numbers: Array, scale: float) -> None:
    """By how widely the points spread, against the mirror's own."""

    def spread(points: Array) -> float:
        return float(np.median(length(points - np.median(points, axis=0))))

    own_m = spread(
        mirror.on(np.sqrt(np.linspace(0.02, 1, 25)), np.linspace(0, 2 * np.pi, 36)).position_m.reshape(-1, 3)
    )
    ratios = {unit: spread(numbers) * metres / own_m for unit, metres in METRES_IN.items()}
    if 0.45 < (ratio := spread(numbers) * scale / own_m) < 1.8:
        return
    likely = [unit for unit, other in ratios.items() if 0.55 < other < 1.8]
    advice = (
        f"they seem to be in {likely[0]}, so give --units {likely[0]}" if likely else "check their unit, and the part"
    )
    given = next(unit for unit, metres in METRES_IN.items() if metres == scale)
    raise InputError(f"with the unit {given}, its points spread {ratio:.3g} times as wide as the dish; {advice}")
