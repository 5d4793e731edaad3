"""The co-polar directivity at a set of stations as a function of the coefficients, with its exact gradient."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.refinement.series import Series
from reflector_cli.refinement.sheet import Sheet
from reflector_cli.refinement.sums import MovingSum


class Beam:
    """The same integral as `Radiator`'s, for surfaces near the radiator's."""

    def __init__(
        self, radiator: Radiator, series: Series, degree: int, sampling: Sampling, stations_deg: Array
    ) -> None:
        lit, k, frame = radiator.main, radiator.wavenumber, radiator.design.beam_frame
        in_beam = direction_of_view(stations_deg)
        directions = in_beam @ frame
        # Phases about the middle of the dish and of the stations stay small enough for single precision.
        middle = directions.mean(axis=0)
        self._sheet = sheet = Sheet(series, lit, degree, sampling, middle)
        self._magnetic = sheet.magnetic * np.exp(1j * k * (sheet.position_m @ middle))[:, None]
        self._sum = MovingSum(sheet.position_m - lit.centre_m, sheet.line, k * (directions - middle))
        self._co_polar = radiator.polarizations(in_beam)[:, 0] @ frame

    def levels(self, coefficients: Array) -> tuple[Array, Callable[[Array], Array]]:
        """dBi at each station, and a function from a gradient by those to the gradient by the coefficients."""
        shift, current, through_sheet = self._sheet(coefficients, self._magnetic)
        sums, through_sum = self._sum(shift, current)
        field = dot(sums, self._co_polar)

        def pull_back(by_levels: Array) -> Array:
            by_field = by_levels * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20)
            return through_sheet(*through_sum(by_field[:, None] * self._co_polar))[0]

        return dbi(field), pull_back
