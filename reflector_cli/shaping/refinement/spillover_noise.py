"""A dual's system temperature as a function of the subreflector's coefficients, with its gradient.

Shaping changes the noise mainly through the power that passes the main reflector. That power is summed on a skirt of
points round the rim, each with the temperature that it looks toward. All else keeps its value in the whole integral,
which every round of the optimiser computes again.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.figures.noise.skirt import main_skirt
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, power_of
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.field import Coefficients, SeriesChange, resolving
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.linearized import Coupling, Samples
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge

# The skirt is as wide as this many of the subreflector's beamwidths, and so many more for each degree of its series.
_WIDTH, _WIDTH_PER_DEGREE = 3.0, 0.7


class NoiseLevels(NamedTuple):
    """`dbi` (elevations, 2) stands in for a channel's levels. Its first column is the fall of 10·log₁₀ T_system from
    the present surface's at its worst elevation.
    """

    dbi: Array
    pull_back: Callable[[Array], Coefficients]


class SpilloverNoise:
    """For one G/T goal of a beam at one frequency. `free` marks each mirror's terms that may change.

    It also serves as its own Jacobian, which has a `metric` of 0.
    """

    def __init__(
        self, judge: GainOverTemperatureJudge, series: Series, coefficients: Coefficients, free: Sequence[Array]
    ) -> None:
        optics, degree = judge.field.optics, degree_of(coefficients[0])
        source, self._k, self._free = optics.couplings[0], optics.wavenumber, free
        points_m, rays, areas_m2 = main_skirt(optics, _WIDTH + _WIDTH_PER_DEGREE * degree)
        samples = Samples(optics.scatterers[0], resolving(source.sampling.finer(1.2), degree))
        self._change, self._incident = SeriesChange(series, samples, degree, None), samples.magnetic
        nominal = self._change(coefficients[0])[0]
        current = currents(nominal.area, nominal.gain * self._incident, self._k)
        magnetic = source.direct(points_m)
        self._coupling = Coupling(samples, points_m, magnetic, current, self._k, uses=0)

        self._weights, self._least_k = judge.excess_k(rays) * areas_m2 / (4 * np.pi), judge.least_k
        self._rest_k, self._worst_k = judge.systems_k - self._weights @ power_of(magnetic), judge.systems_k.max()
        self.metric = np.zeros((sum(one.sum() for one in free),) * 2, np.float32)

    def levels(self, coefficients: Coefficients) -> NoiseLevels:
        change, to_series = self._change(coefficients[0])
        incident = change.gain * self._incident
        magnetic = self._coupling(currents(change.area, incident, self._k))
        system_k = np.maximum(self._rest_k + self._weights @ power_of(magnetic), self._least_k)

        def pull_back(by_levels: Array) -> Coefficients:
            by_power = -DB_PER_LOG * (by_levels[:, 0] * (system_k > self._least_k) / system_k) @ self._weights
            by_current = self._coupling.transpose(2 * by_power[:, None] * magnetic.conj())
            own = to_series(currents(incident, by_current, self._k), 0.0)
            return [own, *(np.zeros(len(one)) for one in coefficients[1:])]

        return NoiseLevels(np.outer(DB_PER_LOG * np.log(self._worst_k / system_k), [1, 0]), pull_back)

    def rows(self, levels: NoiseLevels, stations: Array, by_levels: Array) -> Array:
        """As `Jacobian.rows`, where the stations are elevations."""
        gradients = (
            levels.pull_back(np.outer(np.eye(len(levels.dbi))[one], by))
            for one, by in zip(stations, by_levels, strict=True)
        )
        return np.array([np.concatenate(one)[np.concatenate(self._free)] for one in gradients], np.float32)
