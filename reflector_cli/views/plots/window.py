"""How much of a pattern's angles a plot shows. One span is used for all planes, which is far too wide across a fan."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.design.result import Result
from reflector_cli.numerics.arrays import Array
from reflector_cli.studies.pattern import Pattern, common_span_deg

# A window includes all that is within so many dB of the peak, and so many beamwidths more. It is used only if it is
# smaller than this fraction of the span.
_BEAM_DB, _SIDELOBES, _WORTH_CROPPING = 15, 4, 0.6


def has_default_span(result: Result, patterns: Sequence[Pattern]) -> bool:
    """A span that a user chose is shown whole."""
    jobs = [(one.beam_in(result), one.frequency_ghz) for one in patterns]
    spans = (common_span_deg(result.antenna, jobs, moved) for moved in (False, True))
    return patterns[0].theta_deg[-1] in spans


def window(places: Array, levels_dbi: Array, coverage: Array, beamwidth: float) -> slice:
    """The part of ascending `places` that holds the coverage, the beam and its first sidelobes; in any one unit."""
    wanted = np.concatenate([coverage, places[levels_dbi >= levels_dbi.max() - _BEAM_DB]])
    margin = max(0.2 * np.ptp(wanted), _SIDELOBES * beamwidth)
    first, last = np.searchsorted(places, [wanted.min() - margin, wanted.max() + margin])
    return slice(max(first - 1, 0), last + 1) if 2 < last - first < _WORTH_CROPPING * len(places) else slice(None)
