"""A costly function of frequency, as a rational function through as few samples as it needs.

It is greedy minimal rational interpolation (Pradovera, SIAM J. Numer. Anal. 58(4), 2020). A pole shows in samples that
are far from it, so it finds resonances that even steps would pass over.
"""

from collections.abc import Callable

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array

_CONFIRMED = 2  # predictions in a row that must prove right
_FEW = 12  # samples. More show that there are sharp resonances, which magnify the rounding in each sample


class Rational:
    """Σ w·y/(x − xᵢ) over Σ w/(x − xᵢ), through `values` y (n, m) at `places` xᵢ (n,). m must be well above n."""

    def __init__(self, places: Array, values: Array) -> None:
        self.places, self.values = places, values
        self._weights = np.linalg.svd(values.T, full_matrices=False)[2][-1].conj()

    def terms(self, x: Array) -> Array:
        """w/(x − xᵢ), (len(x), n)."""
        gaps = x[:, None] - self.places
        return self._weights / np.where(gaps == 0, 1e-100, gaps)

    @property
    def poles(self) -> Array:
        """The zeros of its denominator, from a pencil as in the AAA algorithm (Nakatsukasa and others, 2018)."""
        arrow = np.block([[np.zeros((1, 1)), self._weights], [np.ones((len(self.places), 1)), np.diag(self.places)]])
        found = scipy.linalg.eigvals(arrow, np.diag(np.arange(len(arrow)) > 0))
        return found[np.isfinite(found)]

    def __call__(self, x: Array, columns: slice = slice(None)) -> Array:
        terms = self.terms(x)
        return terms @ self.values[:, columns] / terms.sum(axis=1, keepdims=True)


def fitted(function: Callable[[float], Array], grid: Array, tolerance: float, most: int) -> Rational | None:
    """Over the ascending `grid`, to within a relative `tolerance`; or None if that needs more than `most` samples."""
    places = grid[[0, len(grid) // 2, -1]]
    model, confirmed = Rational(places, np.array([*map(function, places.tolist())])), 0
    while confirmed < _CONFIRMED:
        if len(model.places) >= most:
            return None
        # The residual is largest where the denominator is least.
        place = grid[[np.abs(model.terms(grid).sum(axis=1)).argmin()]]
        value = function(place.item())
        allowed = tolerance * (1 + (len(model.places) / _FEW) ** 2) * np.linalg.norm(value)
        confirmed = (confirmed + 1) * bool(np.linalg.norm(model(place)[0] - value) < allowed)
        model = Rational(np.r_[model.places, place], np.vstack([model.values, value]))
    return model
