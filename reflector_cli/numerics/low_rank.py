"""A kernel between few directions and many points, as the product of two thin matrices."""

import numpy as np

from reflector_cli.numerics.arrays import Array, phasors

# Singular values below this fraction of the largest are dropped.
_TOLERANCE = 2e-4
# Finding this many more columns of the factors takes about as long as one use of the whole kernel and its transpose.
_RANK_PER_USE = 8


def plane_waves(waves: Array, points: Array) -> Array:
    """exp(j·waves·points), (m, n), in single precision."""
    return phasors(waves.astype(np.float32) @ points.astype(np.float32).T)


def through(kernel: list[Array], values: Array) -> Array:
    """A kernel's `factors` applied to values (..., n, components)."""
    by_component = np.moveaxis(values, -1, 0)
    columns = by_component.reshape(-1, values.shape[-2]).T
    for factor in reversed(kernel):
        columns = factor @ columns
    return np.moveaxis(columns.T.reshape(*by_component.shape[:-1], -1), 0, -1)


def back_through(kernel: list[Array], weights: Array) -> Array:
    """The transpose of `through`, for weights (m, columns)."""
    rows = weights.T.astype(np.complex64)
    for factor in kernel:
        rows = rows @ factor
    return rows.T


def factors(kernel: Array, uses: float = np.inf) -> list[Array]:
    """Matrices whose product is the kernel: two, the first with orthonormal columns, if `uses` repay the work.

    A coverage of a few beamwidths has few independent beams, and random combinations of the columns find them. This is
    the range finder of Halko, Martinsson and Tropp, SIAM Review 53(2), 2011.
    """
    random, (rows, columns) = np.random.default_rng(0), kernel.shape
    sketch = np.empty((rows, 0), kernel.dtype)
    max_rank = min(0.6 * rows * columns / (rows + columns), _RANK_PER_USE * uses)
    while (more := max(80, sketch.shape[1] // 2)) + sketch.shape[1] < max_rank:
        sketch = np.hstack([sketch, kernel @ random.standard_normal((columns, more), np.float32).astype(kernel.dtype)])
        exact = sketch.astype(complex)
        powers, vectors = np.linalg.eigh(exact.conj().T @ exact)
        if (kept := powers > _TOLERANCE**2 * powers[-1]).sum() <= len(powers) - 8:
            basis = (exact @ (vectors[:, kept] / np.sqrt(powers[kept]))).astype(kernel.dtype)
            return [basis, basis.conj().T @ kernel]
    return [kernel]
