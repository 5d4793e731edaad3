"""How far the beam is from its target shape, such as cosecant-squared or isoflux."""

from typing import NamedTuple

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.figures.field_map import FieldMap
from reflector_cli.figures.search import minimum_over

_MIN_STATIONS, _MAX_STATIONS = 60, 600  # across the coverage's box


class ShapeError(NamedTuple):
    """Of (directivity − shape) over the true coverage: the highest less the lowest, and the rms about the mean."""

    ripple_db: float
    rms_db: float


def shape_error(field: FieldMap, beam: Beam) -> ShapeError:
    """The mean is by solid angle."""
    solution, region, target = field.solution, beam.shape, beam.target
    low, high = region.bounds_deg()
    x, y = (
        np.linspace(start, end, int(np.clip(8 * (end - start) / solution.beamwidth_deg, _MIN_STATIONS, _MAX_STATIONS)))
        for start, end in ((low.real, high.real), (low.imag, high.imag))
    )
    lattice = np.add.outer(x, 1j * y).ravel()
    inside, outline = lattice[region.covers(lattice)], region.outline(solution.beamwidth_deg / 16)
    view_deg = np.append(inside, outline)
    weights = np.append(np.sinc(np.abs(inside) / 180), np.full(len(outline), 1e-9))
    error_db = field.levels_dbi(view_deg)[:, 0] - target.shape_db(view_deg)
    rms_db = float(np.sqrt(np.cov(error_db, aweights=weights, ddof=0)))
    lowest = minimum_over(field, region, lambda view, levels: levels[..., 0] - target.shape_db(view), with_nulls=True)
    return ShapeError(float(error_db.max() - lowest.value), rms_db)
