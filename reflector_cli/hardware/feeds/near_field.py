"""How a feed's field at a finite distance differs from its far field, found from the pattern's spherical waves.

Only this difference comes from the waves. So a wave that is left out keeps its far-field value, and is not lost.
"""

from collections import OrderedDict
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes
from reflector_cli.numerics.frames import direction, rotate_components, spherical_angles
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.numerics.spherical_waves import SphericalWaves, projected, radial_factors

_MIN_DEGREE, _MAX_DEGREE, _MAX_ORDER = 24, 400, 35
# The share of the power that the highest waves may hold and be left out: of a clean pattern, and of a noisy one.
_CLEAN_SHARE, _NOISY_SHARE = 1e-7, 1e-3
_ALWAYS_KEPT = 48  # up to this degree, a coarse table's own waves could be mistaken for noise
_RESOLVED_SHARE = 1e-6  # the degree is doubled until its upper half holds less than this
# A wave of degree n does not travel inside kr = n. It is faded out between these values of n/kr.
_FADE_FROM, _FADE_TO = 0.75, 1.05
_MAX_SHELLS = 14
_MAX_LAYERS = 96  # that one feed keeps. A frequency needs about four, each of some megabytes

# What `_layer` gave, by its arguments, the oldest first.
Layers = OrderedDict[tuple[SphericalWaves, float, bool], PolarSpline]


class NearField:
    """`pattern` gives Ludwig-3 components (..., 2) toward unit vectors (..., 3) in the feed's frame.

    It has no detail finer than the waves of this `degree` and `order`. `layers` belongs to the feed.
    """

    def __init__(
        self, pattern: Callable[[Array], Array], layers: Layers, degree: float, order: int = _MAX_ORDER
    ) -> None:
        self._layers = layers
        most = int(np.clip(degree, _MIN_DEGREE, _MAX_DEGREE))
        waves = _waves_of(pattern, degree := min(2 * _ALWAYS_KEPT, most), min(order, _MAX_ORDER))
        while degree < most and waves.power_above[degree // 2] > _RESOLVED_SHARE:
            order = waves.trimmed(_CLEAN_SHARE).orders.max() + 1
            waves = _waves_of(pattern, degree := min(2 * degree, most), min(order, _MAX_ORDER))
        # Noise spreads over all the degrees, so the upper half of them shows how much of it there is.
        self._power_above = above = waves.power_above
        noise = min(2 * above[degree // 2], above[min(degree, _ALWAYS_KEPT)])
        self._waves = waves.trimmed(float(np.clip(noise, _CLEAN_SHARE, _NOISY_SHARE)))

    def left_out(self, kr: float) -> float:
        """The share of the power in waves that cannot be followed in to this distance."""
        kept = self._waves.degree
        return float(self._power_above[min(int(_FADE_FROM * kr), kept)] - self._power_above[kept])

    def difference(self, local: Array, kr: Array, is_magnetic: bool) -> Array:
        """E or ηH less its far field, (..., 3) in the feed's frame, toward `local` (..., 3) at distances kr (...).

        Each octave of distance is a layer of its own, in which the field is a Chebyshev series in 1/r.
        """
        (theta, phi), kr = spherical_angles(local), np.maximum(np.broadcast_to(kr, local.shape[:-1]), 1)
        octaves, found = np.floor(np.log2(kr)).astype(int), np.zeros(local.shape, complex)
        for octave in np.unique(octaves).tolist():
            inside = octaves == octave
            terms = self._kept_layer(2.0**octave, is_magnetic).at(theta[inside], phi[inside])
            series = chebvander(4 * 2.0**octave / kr[inside] - 3, terms.shape[1] - 1)
            found[inside] = (series[:, None] @ terms)[:, 0].view(complex)
        return found

    def _kept_layer(self, inner_kr: float, is_magnetic: bool) -> PolarSpline:
        key = self._waves, inner_kr, is_magnetic
        if (layer := self._layers.get(key)) is None:
            layer = self._layers[key] = _layer(*key)
            if len(self._layers) > _MAX_LAYERS:
                self._layers.popitem(last=False)
        return layer


def _waves_of(pattern: Callable[[Array], Array], degree: int, order: int) -> SphericalWaves:
    drop, weights = gauss_nodes(degree + 1, 2.0)
    theta, phi = np.arccos(1 - drop), full_turn(2 * order + 2)
    return projected(
        rotate_components(pattern(direction(theta[:, None], phi)), -phi), theta, weights, min(order, degree)
    )


def _layer(waves: SphericalWaves, inner_kr: float, is_magnetic: bool) -> PolarSpline:
    """The series' terms (shells, 6) from `inner_kr` to twice that, as real and imaginary parts of x, y and z."""
    degree = min(waves.degree, int(2 * _FADE_TO * inner_kr))
    waves = SphericalWaves(waves.tm[: degree + 1], waves.te[: degree + 1])
    waves = waves.magnetic if is_magnetic else waves
    # A wave's phase differs from that of its far field by about n²/2kr.
    nodes = chebpts1(min(4 + int(degree**2 / (6 * inner_kr)), _MAX_SHELLS))
    kr = 4 * inner_kr / (nodes + 3)
    fading = np.clip((np.arange(degree + 1) / kr[:, None] - _FADE_FROM) / (_FADE_TO - _FADE_FROM), 0, 1)
    changes = radial_factors(degree, kr) - np.array([1, 1, 0])[:, None, None]
    changes = np.where(fading < 1, changes, 0) * np.cos(np.pi / 2 * fading) ** 2
    factors = np.linalg.inv(chebvander(nodes, len(nodes) - 1)) @ changes
    theta, phi = np.linspace(0, np.pi, 5 * degree // 2 + 30), full_turn(2 * (3 * waves.orders.max() // 2) + 18)
    along, out = direction(theta[:, None] + np.pi / 2, phi), direction(theta[:, None], phi)
    field = waves.summed(theta, len(phi), factors) @ np.stack([along, np.cross(out, along), out], axis=-2)
    return PolarSpline(theta, np.ascontiguousarray(field).view(float), degree=3)
