"""The noise figures of a beam at one frequency, and the warnings that go with them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.common.progress import Progress
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.noise.temperature import Temperatures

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


def has_noise(field: BeamField) -> bool:
    """Not without [noise], or with too few terms of the field."""
    return bool(field.beam.spec.noise) and {*field.solution.scene.terms} >= _NEEDED_TERMS


def noise_figures(field: BeamField, gain_dbi: float, on_progress: Progress = None) -> tuple[Noise, ...]:
    """At the spec's elevations."""
    if not ((spec := field.beam.spec.noise) and has_noise(field)):
        return ()
    temperatures, found = Temperatures(field, on_progress), []
    area_m2 = 10 ** (gain_dbi / 10) * math.pi / field.solution.wavenumber**2
    for elevation in dict.fromkeys(map(float, spec.elevations_deg)):
        seen = temperatures.seen(elevation)
        system_k = temperatures.system_k(seen.antenna_k)
        merits = gain_dbi - 10 * math.log10(system_k), area_m2 / system_k
        found.append(Noise(elevation, seen.antenna_k, system_k, *merits, seen.sky_k, seen.ground_k))
    return tuple(found)


def noise_warnings(field: BeamField, elevations_deg: Iterable[float] | None = None) -> list[Finding]:
    if not (spec := field.beam.spec.noise):
        return []
    if not has_noise(field):
        return [Finding("noise_needs_terms")]
    installed_deg = field.beam.main.target.elevation_deg(np.array(field.beam.axis_deg.real))
    asked_deg = np.array([*(elevations_deg or spec.elevations_deg)])
    if installed_deg is None or np.abs(asked_deg - installed_deg).max() <= _SAME_DEG:
        return []
    return [Finding("noise_for_tilted_antenna", elevation_deg=float(installed_deg))]
