"""Which frequencies physical optics can take."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError

# Each part's name in messages, and its greatest size.
_MOST_WAVELENGTHS = {"main": ("dish", 1200), "subreflector": ("subreflector", 200)}
LEAST_RELIABLE_WAVELENGTHS = 5


def checked_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    """The frequencies given, or else the spec's, without repeats. Refuses those that cannot be analysed."""
    listed = (
        [] if given is None else [float(frequency) for frequency in ([given] if isinstance(given, Real) else given)]
    )
    frequencies = tuple(dict.fromkeys(listed or design.spec.analysis.frequencies_ghz))
    problems = [
        f"frequency {f:g} GHz: must be a positive number, at least 1e-6"
        for f in frequencies
        if not 1e-6 <= f < math.inf
    ]
    for part, size_m in design.geometry.sizes_m().items():
        name, most = _MOST_WAVELENGTHS[part]
        problems += [
            f"frequency {frequency:g} GHz: makes the {size_m:.4g} m {name} {size_m * frequency / SPEED_OF_LIGHT:.5g} "
            f"wavelengths across, past the limit of {most}; it must be at most {most * SPEED_OF_LIGHT / size_m:.4g} GHz. "
            "Are the units GHz and metres?"
            for frequency in frequencies
            if most * SPEED_OF_LIGHT / size_m < frequency < math.inf
        ]
    if problems:
        raise InputError(*problems)
    return frequencies


def required_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    if frequencies := checked_frequencies(design, given):
        return frequencies
    raise InputError("no frequency is given: use --freq GHZ, or put frequencies_ghz under [analysis] in the spec")


def frequency_warnings(design: Design, frequencies_ghz: Sequence[float]) -> list[str]:
    too_small = [
        f"at {frequency:g} GHz the {_MOST_WAVELENGTHS[part][0]} is {size:.2g} wavelengths across; physical optics is "
        f"unreliable under about {LEAST_RELIABLE_WAVELENGTHS}"
        for frequency in frequencies_ghz
        for part, size_m in design.geometry.sizes_m().items()
        if (size := size_m * frequency / SPEED_OF_LIGHT) < LEAST_RELIABLE_WAVELENGTHS
    ]
    return too_small + (design.feed.frequency_notes(list(frequencies_ghz)) if frequencies_ghz else [])
