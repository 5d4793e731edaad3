"""A dual's system temperature as a function of the subreflector's coefficients, with its gradient.

Shaping changes the noise mainly through the power that passes the main reflector. That power is summed on a skirt of
points round the rim, each with the temperature that it looks toward. All else keeps its value in the whole integral,
which every round of the optimiser computes again.
"""

from collections.abc import Sequence

import numpy as np

from reflector_cli.figures.noise.skirt import main_skirt
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, power_of
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.field import SeriesChange, resolving
from reflector_cli.shaping.refinement.model import Coefficients, Levels, Response
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.kernels import NearKernel, Nodes, Samples
from reflector_cli.solvers.physical_optics.linearized import Coupling
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge

# The skirt is as wide as this many of the subreflector's beamwidths, and so many more for each degree of its series.
_WIDTH, _WIDTH_PER_DEGREE = 3.0, 0.7


class SpilloverNoise:
    """A `Model` for one G/T goal of a beam at one frequency. `free` marks each mirror's terms that may change.

    Its stations are the elevations. The co-polar level stands for the fall of 10·log₁₀ T_system from the present
    surface's at its worst elevation.
    """

    def __init__(
        self, judge: GainOverTemperatureJudge, series: Series, coefficients: Coefficients, free: Sequence[Array]
    ) -> None:
        optics, degree = judge.field.optics, degree_of(coefficients[0])
        source, self._k, self._free = optics.couplings[0], optics.wavenumber, free
        points_m, rays, areas_m2 = main_skirt(optics, _WIDTH + _WIDTH_PER_DEGREE * degree)
        samples = Samples(optics.scatterers[0], resolving(source.sampling.finer(1.2), degree))
        self._series = SeriesChange(series, samples, coefficients[0], free[0])
        self._incident = samples.magnetic.astype(np.complex64)
        self._phase_per_m, magnetic = (
            samples.phase_per_m(self._series.lines).astype(np.float32),
            source.direct(points_m),
        )
        kernel = NearKernel(Nodes(samples.position_m), Nodes(points_m), self._k, uses=0)
        self._coupling = Coupling(kernel, magnetic, currents(samples.area, self._incident, self._k))

        self._weights, self._least_k = judge.excess_k(rays) * areas_m2 / (4 * np.pi), judge.least_k
        self._rest_k, self._worst_k = judge.systems_k - self._weights @ power_of(magnetic), judge.systems_k.max()

    def __call__(self, coefficients: Coefficients) -> Response:
        moved = self._series(coefficients[0])
        incident = moved.change(self._phase_per_m).gain * self._incident
        magnetic = self._coupling(currents(moved.area, incident, self._k))
        system_k = np.maximum(self._rest_k + self._weights @ power_of(magnetic), self._least_k)

        def pull_back(by_levels: Sequence[Array]) -> Coefficients:
            by_power = -DB_PER_LOG * (by_levels[0][:, 0] * (system_k > self._least_k) / system_k) @ self._weights
            by_current = self._coupling.kernel.transpose(2 * by_power[:, None] * magnetic.conj())
            own = moved.pull_back(*moved.gradients(self._phase_per_m, currents(incident, by_current, self._k), 0.0))
            return [own, *(np.zeros(len(one)) for one in coefficients[1:])]

        def rows(stations: Array, by_levels: Array) -> Array:
            found = (pull_back([one]) for one in np.eye(len(system_k))[stations, :, None] * by_levels[:, None])
            return np.array([np.concatenate(one)[np.concatenate(self._free)] for one in found], np.float32)

        return Response([Levels(np.outer(DB_PER_LOG * np.log(self._worst_k / system_k), [1, 0]), rows)], pull_back)
