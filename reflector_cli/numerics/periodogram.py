"""The strongest plane wave in values at scattered points of a plane."""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array

_MAX_POINTS = 4000
_SIGNIFICANCE = 4.0  # independent values give so strong a wave in about one case in e⁴


class Wave(NamedTuple):
    """`period` is the longest among the waves that are half as strong, since points may not tell them apart."""

    amplitude: float
    period: float
    is_significant: bool


def strongest_wave(places: Array, values: Array) -> Wave:
    """For values (n,) at complex places (n,). It looks at waves as short as the places' spacing."""
    chosen = np.random.default_rng(0).permutation(len(places))[:_MAX_POINTS]
    places, values, count = places[chosen] - places.mean(), values[chosen] - values.mean(), len(chosen)
    radius, steps = np.abs(places).max(), int(2.3 * np.sqrt(count))
    rates = np.pi / (2 * radius) * np.arange(-steps, steps + 1)
    along_x, along_y = (np.exp(1j * np.outer(rates, one)).astype(np.complex64) for one in (places.real, places.imag))
    amplitudes = 2 / count * np.abs((along_x[steps:] * values.astype(np.float32)) @ along_y.T)
    slowest = np.hypot(rates[steps:, None], rates)[amplitudes >= amplitudes.max() / 2].min()
    # For independent values, each square has an exponential distribution with the mean 4σ²/n.
    limit = 4 * values.var() / count * (np.log(amplitudes.size) + _SIGNIFICANCE)
    return Wave(
        float(amplitudes.max()), float(2 * np.pi / max(slowest, rates[steps + 1])), bool(amplitudes.max() ** 2 > limit)
    )
