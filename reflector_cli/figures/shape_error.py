"""How far the beam is from its target shape, such as cosecant-squared or isoflux."""

from typing import NamedTuple

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.figures.search import minimum_over
from reflector_cli.solvers.solver import FieldSolver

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
    def warnings(self) -> list[str]:
        if self.rms_db <= max(_LOST_SHARE * self.own_rms_db, _LOST_DB):
            return []
        text = (
            f"the beam does not have the shape of the coverage's density: at {self.frequency_ghz:g} GHz it differs by "
            f"{self.rms_db:.1f} dB rms and {self.ripple_db:.1f} dB peak to peak, where a flat beam would differ by "
            f"{self.own_rms_db:.1f} dB rms. The verdict covers the shape only where a goal has ripple_db"
        )
        return [self.beam.named(text)]


def shape_error(solver: FieldSolver) -> ShapeError:
    """The mean is by solid angle."""
    region, target = solver.beam.shape, solver.beam.target
    low, high = region.bounds_deg()
    x, y = (
        np.linspace(start, end, int(np.clip(8 * (end - start) / solver.beamwidth_deg, _MIN_STATIONS, _MAX_STATIONS)))
        for start, end in ((low.real, high.real), (low.imag, high.imag))
    )
    lattice = np.add.outer(x, 1j * y).ravel()
    inside, outline = lattice[region.covers(lattice)], region.outline(solver.beamwidth_deg / 16)
    view_deg = np.append(inside, outline)
    weights = np.append(np.sinc(np.abs(inside) / 180), np.full(len(outline), 1e-9))
    shape_db = target.shape_db(view_deg)
    error_db = solver.levels_dbi(view_deg)[:, 0] - shape_db
    rms_db, own_rms_db = (float(np.sqrt(np.cov(one, aweights=weights, ddof=0))) for one in (error_db, shape_db))
    lowest = minimum_over(solver, region, lambda view, levels: levels[..., 0] - target.shape_db(view), with_nulls=True)
    return ShapeError(float(error_db.max() - lowest.value), rms_db, own_rms_db, solver.frequency_ghz, solver.beam)
