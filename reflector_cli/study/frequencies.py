"""Which frequencies physical optics can be used at."""

import math
from collections.abc import Iterable, Sequence

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arguments import Numbers, numbers
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.spec.model import MAX_FREQUENCIES

# Each part's name in messages, and the size above which its field takes too long to compute.
_MAX_WAVELENGTHS = {"main": ("dish", 1200), "subreflector": ("subreflector", 200)}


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
        f"{beam.label}no frequency is given: use `frequencies_ghz`, or set analysis.frequencies_ghz in the spec"
    )


def goal_frequencies(beam: Beam) -> tuple[float, ...]:
    return checked_frequencies(beam, beam.goal_frequencies_ghz) if beam.goals else ()


def one_frequency(beam: Beam, given: Numbers | None) -> float:
    if len(listed := numbers(given, "frequency_ghz")) != 1:
        raise InputError("`frequency_ghz`: must be given, as one number")
    return checked_frequencies(beam, listed)[0]


def shaped_jobs(beams: Iterable[Beam], frequencies_ghz: Sequence[float]) -> list[tuple[Beam, float]]:
    """The pairs of a beam and a frequency whose level `refine` raises, if it is asked for these frequencies."""
    return [(beam, frequency) for beam in beams for frequency in beam.shaped_frequencies_ghz(frequencies_ghz)]
