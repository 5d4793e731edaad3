"""The directivity at a set of stations as a function of the coefficients, with its exact gradient."""

from collections.abc import Callable, Sequence

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.mirror_source import MirrorSource
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.zernike import degree_of
from reflector_cli.refinement.relay import Relay
from reflector_cli.refinement.series import Series
from reflector_cli.refinement.sheet import Sheet
from reflector_cli.refinement.sums import station_sum

# A series for each mirror that is being shaped, the main reflector's last.
Coefficients = list[Array]


class Beam:
    """The same integral as `Radiator`'s, for surfaces near the radiator's, which has these `coefficients`.

    Given the `whole` field (m, 2) of that surface, the terms that are not the main reflector's currents are frozen.
    """

    def __init__(
        self,
        radiator: Radiator,
        series: Sequence[Series],
        coefficients: Coefficients,
        stations_deg: Array,
        whole: Array | None = None,
    ) -> None:
        lit, k, frame = radiator.main, radiator.wavenumber, radiator.design.beam_frame
        in_beam = direction_of_view(stations_deg)
        directions = in_beam @ frame
        # Phases about the middle of the dish and of the stations stay small enough for single precision.
        middle, degree = directions.mean(axis=0), degree_of(coefficients[-1])
        self._sheet = sheet = Sheet(series[-1], lit, degree, climbing_sampling(radiator, in_beam, degree), middle)
        self._turn = np.exp(1j * k * (sheet.position_m @ middle))[:, None]
        self._magnetic, self._relay = np.asfortranarray(sheet.magnetic * self._turn), None
        if len(series) > 1:
            assert isinstance(lit.source, MirrorSource)
            self._relay = Relay(
                series[0], radiator.lit[0], lit.source.sampling, coefficients[0], sheet.position_m, sheet.magnetic
            )
        self._sum = station_sum(sheet.position_m - lit.centre_m, sheet.line, k * (directions - middle), k)
        phases = np.exp(1j * k * ((directions - middle) @ lit.centre_m))
        self._polarizations = radiator.polarizations(in_beam) @ frame * phases[:, None, None]
        self._frozen: Array | float = 0.0
        if whole is not None:
            self._frozen = whole - self._field(coefficients)[0]

    def levels(self, coefficients: Coefficients) -> tuple[Array, Callable[[Array], Coefficients]]:
        """Co-polar and cross-polar dBi (m, 2), and a function from a gradient by those to one by the coefficients."""
        field, pull_back = self._field(coefficients)
        return dbi(field), lambda by: pull_back(by * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20))

    def _field(self, coefficients: Coefficients) -> tuple[Array, Callable[[Array], Coefficients]]:
        magnetic, through_relay = self._magnetic, None
        if self._relay:
            magnetic, through_relay = self._relay(coefficients[0])
            magnetic = magnetic * self._turn
        shift, current, through_sheet = self._sheet(coefficients[-1], magnetic)
        sums, through_sum = self._sum(shift, current)

        def pull_back(by_field: Array) -> Coefficients:
            gradient, by_magnetic = through_sheet(*through_sum(np.einsum("mc,mci->mi", by_field, self._polarizations)))
            return [through_relay(by_magnetic() * self._turn), gradient] if through_relay else [gradient]

        return np.einsum("mci,mi->mc", self._polarizations, sums) + self._frozen, pull_back


def climbing_sampling(radiator: Radiator, directions: Array, degree: int) -> Sampling:
    """Fine enough for ripples that are yet to come too, or the climb would exploit the gaps between samples.

    A rim's corners get few points of their own: the small error that leaves is the same for every surface.
    """
    needed, for_corners = radiator.sampling_for(directions), radiator.main.mirror.least_radials * 7 // 8
    return Sampling(needed.rings, needed.radials - for_corners).at_least(Sampling(degree + 4, 3 * degree + 6))
