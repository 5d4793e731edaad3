"""Random surface errors with unit variance and the correlation exp(−d²/c²), d being the distance between two points."""

import math

import numpy as np
import scipy

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, length
from reflector_cli.solvers.currents import Sampling

# The lattice of independent noise has this step, and affects points up to this far away; both in correlation lengths.
_STEP, _REACH = 0.65, 1.45
_OFFSETS = np.stack(np.meshgrid(*[np.arange(-2, 3)] * 3, indexing="ij"), axis=-1).reshape(-1, 3)


def resolving(mirror: Mirror, correlation_m: float, most: int) -> Sampling:
    """Samples about a correlation length apart, up to `most`. With too few, only the scattered power is wrong."""
    radius_m = float(length(mirror.rim_m(36) - mirror.centre_m).max())
    rings = min(1.8 * radius_m / correlation_m, math.sqrt(most / 4))
    return Sampling(math.ceil(rings), math.ceil(4 * rings))


def correlating(position_m: Array, correlation_m: float) -> "scipy.sparse.csr_array":
    """The matrix (n, nodes) from independent unit noise to errors at points (n, 3).

    White noise blurred by exp(−2d²/c²) has the wanted correlation.
    """
    scaled = (position_m - position_m.min(axis=0)) / (_STEP * correlation_m) + 2
    if scaled.max() > 10 * math.sqrt(len(scaled)):
        return scipy.sparse.eye_array(len(scaled), dtype=np.float32, format="csr")
    nearest = np.round(scaled)
    gaps = (nearest - scaled).astype(np.float32)[:, None] + _OFFSETS.astype(np.float32)
    squares = _STEP**2 * dot(gaps, gaps)
    row, offset = np.nonzero(squares < _REACH**2)
    strides = (int(scaled.max()) + 4) ** np.arange(3)
    nodes = np.unique((nearest.astype(int) @ strides)[row] + (_OFFSETS @ strides)[offset], return_inverse=True)[1]
    weights = np.exp(-2 * squares[row, offset])
    return scipy.sparse.csr_array(
        ((weights / np.sqrt(np.bincount(row, weights**2))[row]).astype(np.float32), (row, nodes))
    )
