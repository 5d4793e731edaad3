"""The narrow resonances of a bare shroud. Each mode of its tube has some just above its cut-off."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.rational import fitted
from reflector_cli.requirements.goals.bands import Band
from reflector_cli.study.study import Study

_TOLERANCE, _MAX_SAMPLES, _GRID = 2e-3, 300, 20_001
# A resonance that adds to another field has its extremes beside its middle. These are in its half-widths.
_ACROSS = np.array([-2, -1, -0.4, 0, 0.4, 1, 2])


def resonances_ghz(study: Study, beam: Beam, band: Band, step_ghz: float) -> list[float]:
    """Frequencies across each resonance that is too narrow for steps of this size."""
    if not (shroud := study.result.design.shroud) or shroud.gap_m or band[0] == band[1]:
        return []
    poles = study.once(_poles_ghz, beam.ports[0], band)
    poles = poles[np.abs(poles.imag) < step_ghz]
    found = (poles.real[:, None] + poles.imag[:, None] * _ACROSS).round(6).ravel()
    return [*found[(found > band[0]) & (found < band[1])].tolist()]


def _poles_ghz(study: Study, beam: Beam, band: Band) -> Array:
    """Of the pattern in both planes. Each angle is weighted by its part in the power."""
    theta = np.linspace(0, np.pi, 2 * _MAX_SAMPLES + int(360 / study.field(beam, band[1]).solution.beamwidth_deg))
    rays, weights = direction(theta[:, None], np.radians([0, 90])), np.sqrt(np.sin(theta))[:, None, None]

    def pattern(frequency_ghz: float) -> Array:
        solution = study.field(beam, frequency_ghz).solution
        return (weights * solution.field(rays) / solution.scale).ravel()

    if not (sweep := fitted(pattern, np.linspace(*band, _GRID), _TOLERANCE, _MAX_SAMPLES)):
        raise InputError(
            f"[shroud]: bare metal has too many resonances from {band[0]:g} to {band[1]:g} GHz to follow with "
            f'{_MAX_SAMPLES} frequencies. Use lining = "absorber", or a narrower band'
        )
    return sweep.poles
