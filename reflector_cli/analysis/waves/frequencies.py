"""Which frequencies physical optics can take."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.feed import LIGHT_M_GHZ

MOST_WAVELENGTHS = 1200
LEAST_RELIABLE_WAVELENGTHS = 5


def checked_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    """The frequencies given, or else the spec's, without repeats. Refuses those that cannot be analysed."""
    listed = (
        [] if given is None else [float(frequency) for frequency in ([given] if isinstance(given, Real) else given)]
    )
    frequencies = tuple(dict.fromkeys(listed or design.spec.analysis.frequencies_ghz))
    diameter = design.geometry.diameter_m
    highest = MOST_WAVELENGTHS * LIGHT_M_GHZ / diameter
    problems = []
    for frequency in frequencies:
        if not 1e-6 <= frequency < math.inf:
            problems.append(f"frequency {frequency:g} GHz: must be a positive number, at least 1e-6")
        elif frequency > highest:
            problems.append(
                f"frequency {frequency:g} GHz: makes the {diameter:g} m dish "
                f"{design.wavelengths_across(frequency):.5g} wavelengths across, past the limit of {MOST_WAVELENGTHS}; "
                f"it must be at most {highest:.4g} GHz. Are the units GHz and metres?"
            )
    if problems:
        raise InputError(*problems)
    return frequencies


def required_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    if frequencies := checked_frequencies(design, given):
        return frequencies
    raise InputError("no frequency is given: use --freq GHZ, or put frequencies_ghz under [analysis] in the spec")


def frequency_warnings(design: Design, frequencies_ghz: Sequence[float]) -> list[str]:
    sizes = {f: design.wavelengths_across(f) for f in frequencies_ghz}
    too_small = [
        f"at {frequency:g} GHz the dish is {size:.2g} wavelengths across; physical optics is unreliable under about "
        f"{LEAST_RELIABLE_WAVELENGTHS}"
        for frequency, size in sizes.items()
        if size < LEAST_RELIABLE_WAVELENGTHS
    ]
    return too_small + (design.feed.frequency_notes(list(sizes)) if sizes else [])
