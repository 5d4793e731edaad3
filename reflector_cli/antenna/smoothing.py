"""A smooth function through scattered, noisy values on the unit disc."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.zernike import degree_of, term_degrees, terms_at

_MOST_DEGREE, _MOST_POINTS, _BLOCK = 44, 30_000, 4000


@dataclass(frozen=True)
class Smooth:
    """A Zernike series."""

    coefficients: Array

    def __call__(self, disc: Array) -> Array:
        blocks = np.array_split(disc.ravel(), 1 + disc.size // _BLOCK)
        return np.concatenate(
            [terms_at(degree_of(self.coefficients), one) @ self.coefficients for one in blocks]
        ).reshape(disc.shape)


def smooth_fit(disc: Array, values: Array, most_degree: int = _MOST_DEGREE) -> Smooth:
    """Least squares at complex points (n,), with a penalty on roughness that grows as the degree to the sixth.

    Its weight is chosen by generalised cross-validation, so exact values are followed and noise is not.
    """
    some = np.random.default_rng(0).permutation(len(disc))[:_MOST_POINTS]
    disc, values = disc[some], values[some]
    degree = int(np.clip(math.sqrt(1.3 * len(disc)) - 2, 2, most_degree))
    degrees = term_degrees(degree)
    # Taking a quadratic off first keeps the digits of what is left.
    start = np.pad(np.linalg.lstsq(terms_at(2, disc), values, rcond=None)[0], (0, len(degrees) - 6))
    rest = values - terms_at(2, disc) @ start[:6]
    normal, moments = np.zeros((len(degrees), len(degrees))), np.zeros(len(degrees))
    for block in np.array_split(np.arange(len(disc)), 1 + len(disc) // _BLOCK):
        terms = terms_at(degree, disc[block])
        normal += terms.T @ terms / len(disc)
        moments += rest[block] @ terms / len(disc)

    # In these modes both the data's and the penalty's matrices are diagonal: `seen` and 1 − `seen`.
    seen, modes = eigh(normal, normal + np.diag(np.where(degrees > 2, (degrees / degree) ** 6.0, 1e-9)))
    seen, shares, weights = seen.clip(0, 1), moments @ modes, np.logspace(-10, 8, 73)[:, None]
    gains = 1 / (seen + weights * (1 - seen))
    misfit = np.mean(rest**2) - (shares**2 * gains * (2 - seen * gains)).sum(axis=1)
    # Counting each degree of freedom 1.4 times curbs the method's habit of smoothing too little.
    freedom = np.maximum(1 - 1.4 * (seen * gains).sum(axis=1) / len(disc), 1e-3)
    return Smooth(
        start + modes @ (shares * gains[np.argmin(np.maximum(misfit, 1e-13 * np.mean(rest**2)) / freedom**2)])
    )
