"""Which frequencies physical optics can be used at."""

import math
from collections.abc import Sequence

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arguments import Numbers, numbers
from reflector_cli.numerics.arrays import full_turn, length
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.limits import full_wave_advice
from reflector_cli.solvers.rays.obstacle_notes import assumed_body_notes
from reflector_cli.solvers.rays.obstacles import obstacles
from reflector_cli.spec.model import MAX_FREQUENCIES

# Each part's name in messages, and the size above which its field takes too long to compute.
_MAX_WAVELENGTHS = {"main": ("dish", 1200), "subreflector": ("subreflector", 200)}
# In a smaller mirror, the edge changes the currents over most of the surface.
MIN_RELIABLE_WAVELENGTHS = 5

# For a subreflector in the beam. This limit, and the errors that its warning states, are from docs/accuracy.md.
_MIN_SHADOW_WAVELENGTHS = 8


def checked_frequencies(beam: Beam, given: Numbers | None) -> tuple[float, ...]:
    """The frequencies given, or else the beam's, without repeats. Refuses those that cannot be analysed."""
    frequencies = tuple(dict.fromkeys(numbers(given, "frequencies_ghz") or beam.frequencies_ghz))
    # Several goals may together have more.
    if len(frequencies) > MAX_FREQUENCIES and not {*frequencies} <= {*beam.band_ghz}:
        raise InputError(f"`frequencies_ghz`: {len(frequencies)} frequencies are given; the limit is {MAX_FREQUENCIES}")
    problems = [
        f"frequency {f:g} GHz: must be a positive number, at least 1e-6"
        for f in frequencies
        if not 1e-6 <= f < math.inf
    ]
    for part, size_m in beam.geometry.sizes_m().items():
        name, most = _MAX_WAVELENGTHS[part]
        problems += [
            f"frequency {f:g} GHz: makes the {size_m:.4g} m {name} {size_m * f / SPEED_OF_LIGHT:.5g} wavelengths "
            f"across, more than the limit of {most}. It must be at most {most * SPEED_OF_LIGHT / size_m:.4g} GHz. "
            "Are the units GHz and metres?"
            for f in frequencies
            if most * SPEED_OF_LIGHT / size_m < f < math.inf
        ]
    if problems:
        raise InputError(*problems)
    return frequencies


def required_frequencies(beam: Beam, given: Numbers | None) -> tuple[float, ...]:
    if frequencies := checked_frequencies(beam, given):
        return frequencies
    raise InputError(
        beam.named("no frequency is given: use `frequencies_ghz`, or set analysis.frequencies_ghz in the spec")
    )


def one_frequency(beam: Beam, given: Numbers | None) -> float:
    if len(listed := numbers(given, "frequency_ghz")) != 1:
        raise InputError("`frequency_ghz`: must be given, as one number")
    return checked_frequencies(beam, listed)[0]


def frequency_warnings(antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float]) -> list[str]:
    """What is not reliable at these frequencies, in physical optics or in the beam's feed."""
    if not frequencies_ghz:
        return []
    too_small = [
        f"at {frequency:g} GHz the {_MAX_WAVELENGTHS[part][0]} is {size:.2g} wavelengths across; physical optics is "
        f"unreliable below about {MIN_RELIABLE_WAVELENGTHS}"
        for frequency in frequencies_ghz
        for part, size_m in beam.geometry.sizes_m().items()
        if beam.method == "po" and (size := size_m * frequency / SPEED_OF_LIGHT) < MIN_RELIABLE_WAVELENGTHS
    ]
    too_small += _small_subreflector_warnings(antenna, beam, frequencies_ghz)
    too_small += assumed_body_notes(antenna, beam, frequencies_ghz)
    of_feed = *beam.feed.frequency_notes([*frequencies_ghz]), *beam.cluster.band_notes(beam, [*frequencies_ghz])
    return [*too_small, *of_feed, *near_zone_warnings(antenna, beam, frequencies_ghz)]


def _small_subreflector_warnings(antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float]) -> list[str]:
    """For the lowest frequency, if physical optics must find the shadow of too small a subreflector."""
    size_m, frequency = antenna.geometry.sizes_m().get("subreflector"), min(frequencies_ghz)
    if beam.method != "po" or not size_m:
        return []
    size = size_m * frequency / SPEED_OF_LIGHT
    if round(size, 1) >= _MIN_SHADOW_WAVELENGTHS or not obstacles(antenna, beam, frequency).has_subreflector:
        return []
    text = (
        f"at {frequency:g} GHz the subreflector is in the beam and only {size:.2g} wavelengths across. Below about "
        f"{_MIN_SHADOW_WAVELENGTHS}, physical optics can be wrong by 0.5 dB at the peak and by 2 dB in the highest "
        "sidelobe"
    )
    advice = full_wave_advice(antenna, beam, frequency)
    return [f"{text}. {advice}" if advice else text]


def near_zone_warnings(antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float]) -> list[str]:
    """For the first frequency, from the lowest, at which the feed's field on the first mirror is not the true one."""
    points = antenna.mirrors[0].on(np.linspace(0, 1, 5), full_turn(24)).position_m
    # It is rounded, so that the feeds of a cluster give few different warnings.
    distance_m = float(f"{length(points - beam.feed.position_m).min():.2g}")
    found = (beam.feed.near_zone_notes(f, distance_m, antenna.geometry.labels[0]) for f in sorted(frequencies_ghz))
    return next(filter(None, found), [])
