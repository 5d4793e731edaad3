"""How far the beam is from its target shape, such as cosecant-squared or isoflux."""

from typing import NamedTuple

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.figures.field_map import FieldMap
from reflector_cli.figures.search import minimum_over

# The shape is lost if the error's rms is above this fraction of the shape's own rms variation, and above this level,
# which diffraction alone can cause.
_LOST_SHARE, _LOST_DB = 0.5, 1.0
_MIN_STATIONS, _MAX_STATIONS = 60, 600  # across the coverage's box


class ShapeError(NamedTuple):
    """Of (directivity − shape) over the true coverage: the highest less the lowest, and the rms about the mean.

    `own_rms_db` is the rms of the shape itself about its mean, which is the error of a flat beam.
    """

    ripple_db: float
    rms_db: float
    own_rms_db: float
    frequency_ghz: float
    beam: Beam

    @property
    def warnings(self) -> list[Finding]:
        if self.rms_db <= max(_LOST_SHARE * self.own_rms_db, _LOST_DB):
            return []
        errors = {"rms_db": self.rms_db, "ripple_db": self.ripple_db, "flat_rms_db": self.own_rms_db}
        return [self.beam.named(Finding("shape_lost", frequency_ghz=self.frequency_ghz, **errors))]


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
    shape_db = target.shape_db(view_deg)
    error_db = field.levels_dbi(view_deg)[:, 0] - shape_db
    rms_db, own_rms_db = (float(np.sqrt(np.cov(one, aweights=weights, ddof=0))) for one in (error_db, shape_db))
    lowest = minimum_over(field, region, lambda view, levels: levels[..., 0] - target.shape_db(view), with_nulls=True)
    return ShapeError(float(error_db.max() - lowest.value), rms_db, own_rms_db, solution.frequency_ghz, beam)
