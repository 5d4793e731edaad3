"""The system temperature of each trial.

An error changes the noise by moving power out of the beam: past the first mirror, past a dual's main reflector, or into
the wide lobe that a rough surface scatters. Those changes are added to the nominal antenna's whole integral.
"""

import numpy as np

from reflector_cli.as_built.tolerance.model import Draws, Model
from reflector_cli.figures.noise.skirt import main_skirt, skirt_of
from reflector_cli.numerics.arrays import Array, power_of
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.linearized import Evaluation
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge

_SKIRT_BEAMWIDTHS = 12


def for_skirt(sampling: Sampling) -> Sampling:
    """A subreflector's, for its field on the skirt. Each beamwidth adds π radians of phase across its radius."""
    return Sampling(sampling.rings + _SKIRT_BEAMWIDTHS, sampling.radials + 4 * _SKIRT_BEAMWIDTHS)


class TrialNoise:
    """For one G/T goal of the beam and frequency of a `model`."""

    def __init__(self, judge: GainOverTemperatureJudge, model: Model, correlation_m: float) -> None:
        optics, self._model, self._judge = judge.field.optics, model, judge
        self._first = skirt_of(optics.scene.mirrors[0], optics.feed.position_m)
        self._first_weights = judge.excess_k(self._first.rays) * self._first.areas_m2 / (4 * np.pi)
        self._first_power = power_of(model.feed_fields(self._first.points_m, *np.zeros((2, 1, 3))))
        self._coupling = None
        if optics.couplings:
            skirt = main_skirt(optics, _SKIRT_BEAMWIDTHS)
            magnetic = optics.couplings[0].direct(skirt.points_m)
            self._coupling, self._main_power = model.coupling_to(skirt.points_m, magnetic), power_of(magnetic)
            self._main_weights = judge.excess_k(skirt.rays) * skirt.areas_m2 / (4 * np.pi)
        # Ruze's diffuse lobe: exp(−(kc·sin θ/2)²) in front of the dish.
        sphere = judge.temperatures.sphere
        cos = sphere.directions[:, 2].astype(float)
        spread = (optics.wavenumber * min(correlation_m, optics.extents[-1].radius_m) / 2) ** 2 * (1 - cos**2)
        lobe = np.exp(-spread) * cos.clip(0) * sphere.solid_angles
        self._diffuse_k = judge.excess_k(sphere.directions @ sphere.frame @ optics.frame) @ lobe / lobe.sum()

    def rises_db(self, draws: Draws, evaluation: Evaluation) -> Array:
        """(t,): of 10·log₁₀ T_system at the worst elevation, from the nominal antenna's."""
        changes_k = np.outer(self._model.scattered_shares(draws), self._diffuse_k)
        if moves := draws.moves:
            power = power_of(self._model.feed_fields(self._first.points_m, *moves))
            changes_k = changes_k + (power - self._first_power) @ self._first_weights.T
        if self._coupling:
            power = power_of(self._coupling(evaluation.currents[0]))
            changes_k = changes_k + (power - self._main_power) @ self._main_weights.T
        nominal_k = self._judge.systems_k
        return 10 * np.log10(np.maximum(nominal_k + changes_k, self._judge.least_k).max(axis=1) / nominal_k.max())
