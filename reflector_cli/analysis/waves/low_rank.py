"""A kernel between few directions and many points, as the product of two thin matrices."""

import numpy as np

from reflector_cli.antenna.arrays import Array

# Singular values under this share of the largest are dropped.
_TOLERANCE = 2e-4


def plane_waves(waves: Array, points: Array) -> Array:
    """exp(j·waves·points), (m, n), in single precision."""
    phase = waves.astype(np.float32) @ points.astype(np.float32).T
    kernel = np.empty(phase.shape, np.complex64)
    kernel.real, kernel.imag = np.cos(phase), np.sin(phase)
    return kernel


def factors(kernel: Array) -> list[Array]:
    """Matrices whose product is the kernel: two, the first with orthonormal columns, if that is quicker to apply.

    A coverage of a few beamwidths holds only so many independent beams, which random combinations of columns find.
    """
    random, (rows, columns) = np.random.default_rng(0), kernel.shape
    sketch = np.empty((rows, 0), kernel.dtype)
    while (more := max(80, sketch.shape[1] // 2)) + sketch.shape[1] < 0.6 * rows * columns / (rows + columns):
        sketch = np.hstack([sketch, kernel @ random.standard_normal((columns, more), np.float32).astype(kernel.dtype)])
        exact = sketch.astype(complex)
        powers, vectors = np.linalg.eigh(exact.conj().T @ exact)
        if (kept := powers > _TOLERANCE**2 * powers[-1]).sum() <= len(powers) - 8:
            basis = (exact @ (vectors[:, kept] / np.sqrt(powers[kept]))).astype(kernel.dtype)
            return [basis, basis.conj().T @ kernel]
    return [kernel]
