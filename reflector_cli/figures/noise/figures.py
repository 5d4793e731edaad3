"""The noise figures of a beam at one frequency, and the warnings that go with them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.figures.noise.temperature import Temperatures
from reflector_cli.solvers.solver import FieldSolver

_NEEDED_TERMS = {"po", "feed"}  # without either, the dish casts no shadow, and the field behind it is false
_SAME_DEG = 0.1


@dataclass(frozen=True)
class Noise:
    """At one elevation of the beam. `antenna_k` is before the feed's loss, and is the sum of `sky_k` and `ground_k`.

    The system temperature, G/T in dB/K, and the effective area over that temperature are at the receiver's input.
    """

    elevation_deg: float
    antenna_k: float
    system_k: float
    g_over_t_db: float
    ae_over_t_m2_k: float
    sky_k: float
    ground_k: float


def noise_figures(
    solver: FieldSolver, gain_dbi: float, elevations_deg: Iterable[float] | None = None, on_progress: Progress = None
) -> tuple[Noise, ...]:
    """By default at the spec's elevations. There are none without [noise], or with too few terms of the field."""
    if not ((spec := solver.beam.spec.noise) and {*solver.terms} >= _NEEDED_TERMS):
        return ()
    temperatures, found = Temperatures(solver, on_progress), []
    area_m2 = 10 ** (gain_dbi / 10) * math.pi / solver.wavenumber**2
    for elevation in dict.fromkeys(map(float, spec.elevations_deg if elevations_deg is None else elevations_deg)):
        seen = temperatures.seen(elevation)
        system_k = temperatures.system_k(seen.antenna_k)
        merits = gain_dbi - 10 * math.log10(system_k), area_m2 / system_k
        found.append(Noise(elevation, seen.antenna_k, system_k, *merits, seen.sky_k, seen.ground_k))
    return tuple(found)


def noise_warnings(solver: FieldSolver, elevations_deg: Iterable[float] | None = None) -> list[str]:
    if not (spec := solver.beam.spec.noise):
        return []
    if not {*solver.terms} >= _NEEDED_TERMS:
        return ['the noise is not computed, because it needs the terms "po" and "feed" of the field']
    warnings, beam = [], solver.beam
    installed_deg = beam.cluster.beams[0].target.elevation_deg(np.array(beam.axis_deg.real))
    asked_deg = np.array([*(elevations_deg or spec.elevations_deg)])
    if installed_deg is not None and np.abs(asked_deg - installed_deg).max() > _SAME_DEG:
        warnings.append(
            f"coverage.horizon_deg puts this beam's axis at an elevation of {float(installed_deg):.3g}°. The noise at "
            "another elevation is for the whole antenna tilted to it, and not for a target at that elevation"
        )
    return warnings
