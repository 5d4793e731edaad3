"""A beam's footprint: the ground where its co-polar directivity is at least each of some levels."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.footprint import Footprint
from reflector_cli.numerics.arguments import Numbers, numbers
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.solvers.solution import Solution
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study

_MAX_LEVELS, _MAX_DBI = 100, 100
_UNDER_PEAK_DB = (1, 2, 3, 4, 6, 10, 20)
# The horizon is within this of the point under the satellite. There a degree of view covers the least ground.
_REACH_DEG, _GROUND_PER_VIEW = 82, 5.6
# Samples per beamwidth: to find every lobe within 3 dB of its top, and to put a contour within 0.1 dB or so.
_COARSE, _FINE, _MAX_POINTS = 2, 20, 1500


def checked_levels(levels_dbi: Numbers | None) -> list[float]:
    """Ascending, so that a GIS paints the small contours over the large."""
    levels = numbers(levels_dbi, "levels_dbi")
    for level in levels:
        if not abs(level) <= _MAX_DBI:
            raise InputError(f"`levels_dbi` {level:g}: must be from -{_MAX_DBI} to {_MAX_DBI} dBi")
    if len(levels) > _MAX_LEVELS:
        raise InputError(f"{len(levels)} levels: a footprint can have {_MAX_LEVELS} at most")
    return sorted(set(levels))


def footprints(study: Study, patterns: Sequence[Pattern], levels_dbi: Sequence[float]) -> Iterator[Footprint]:
    """With no levels, whole dBi below the highest peak, the same at every frequency."""
    view, top = study.result.beam.shape.satellite, math.floor(max(one.peak_dbi for one in patterns))
    assert view is not None
    levels = levels_dbi or [float(top - down) for down in reversed(_UNDER_PEAK_DB)]
    visible = view.visible_ground()
    for one in patterns:
        solution = one.field_in(study).solution
        name = one.beam if study.cluster.has_several else None
        for level, area in zip(levels, _areas(solution, view, levels), strict=True):
            yield Footprint(one.frequency_ghz, level, one.polarization, area.intersection(visible), name)


def _areas(solution: Solution, view: SatelliteView, levels_dbi: Sequence[float]) -> Iterator[Any]:
    """Shapely geometries, in longitudes that run on through 180°. The field runs on smoothly past the horizon."""
    from contourpy import contour_generator

    def sampled(box: Sequence[tuple[float, float]], samples: int) -> tuple[Array, Array, Array]:
        step = _GROUND_PER_VIEW * solution.beamwidth_deg / samples
        x, y = (np.linspace(low, high, int(np.clip((high - low) / step, 200, _MAX_POINTS))) for low, high in box)
        blocks = np.array_split(np.add.outer(1j * y, x), 1 + x.size * y.size // 300_000)
        fields = (solution.field(direction_of_view(view.view_deg(places)))[..., 0] for places in blocks)
        return x, y, np.concatenate([np.abs(field) for field in fields])

    amplitudes = 10 ** (np.array(levels_dbi) / 20)
    x, y, field = sampled([(middle - _REACH_DEG, middle + _REACH_DEG) for middle in (view.longitude_deg, 0)], _COARSE)
    rows, columns = np.nonzero(field > amplitudes.min() / 2)
    if len(rows):
        box = [(on[max(at.min() - 1, 0)], on[min(at.max() + 1, len(on) - 1)]) for on, at in ((x, columns), (y, rows))]
        x, y, field = sampled(box, _FINE)
    contours = contour_generator(x, y, field, fill_type="OuterOffset")
    for amplitude in amplitudes:
        pieces: Any = contours.filled(amplitude, 2 * max(field.max(), amplitude))
        parts = [np.split(points, offsets[1:-1]) for points, offsets in zip(*pieces, strict=True)]
        yield shapely.union_all([shapely.make_valid(shapely.Polygon(outer, holes)) for outer, *holes in parts])
