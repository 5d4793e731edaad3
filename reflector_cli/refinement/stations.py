"""The directions at which one frequency's beam is optimised."""

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.analysis.waves.survey import target_db
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.contours import Shape
from reflector_cli.antenna.frames import direction_of_view

STATIONS_A_BEAMWIDTH = 4


class Stations:
    """`view_deg` starts as a lattice over the coverage and its outline, and grows where the beam dips between them."""

    def __init__(self, shape: Shape, beamwidth_deg: float) -> None:
        self._spacing_deg = spacing = beamwidth_deg / STATIONS_A_BEAMWIDTH
        # A detailed coast has far more corners than are needed at first.
        self.view_deg = _thinned(shape.stations(spacing), 0.7 * spacing)
        self._reserves = np.concatenate([shape.stations(spacing / 2), *shape.edges(spacing / 4)])

    def recruit(self, radiator: Radiator, sampling: Sampling) -> None:
        both = np.concatenate([self.view_deg, self._reserves])
        field = radiator.field_with(sampling, direction_of_view(both))[:, 0]
        own, spare = np.split(np.abs(field) / 10 ** (target_db(radiator.design, both) / 20), [len(self.view_deg)])
        weak = np.argsort(spare)[: np.count_nonzero(spare < own.min())]
        self.view_deg = np.concatenate([self.view_deg, _thinned(self._reserves[weak], self._spacing_deg / 2)])


def _thinned(points: Array, cell_deg: float) -> Array:
    """The first of the points in each square cell."""
    return points[np.unique(np.round(points / cell_deg), return_index=True)[1]]
