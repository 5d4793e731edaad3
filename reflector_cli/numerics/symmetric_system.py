"""A large complex symmetric system of equations, on every core.

It is a block LDLᵀ factorisation. LAPACK's would make thousands of small calls, at each of which BLAS's threads wait for
one another. Here a thread takes whole products.
"""

from functools import partial

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.numerics.arrays import Array, slices

_BLOCK = 128


def solve_symmetric(upper: Array, given: Array) -> Array:
    """For the `upper` triangle (n, n), which is overwritten, and right-hand sides (n, c).

    Pivots are chosen only within a block, so no leading part of the matrix may be singular. That holds for the
    reactions of currents on open metal: each leading part is a piece of that metal, and it radiates.
    """
    blocks, found = slices(len(upper), _BLOCK), given.astype(upper.dtype)
    inverse = _inverse(upper[blocks[0], blocks[0]])
    for index, own in enumerate(blocks):
        rest, later = slice(own.stop, None), blocks[index + 1 :]
        row = upper[own].copy()
        upper[own, rest] = inverse @ row[:, rest]
        found[rest] -= upper[own, rest].T @ found[own]
        found[own] = inverse @ found[own]
        if later:
            inverse = threaded_map(partial(_eliminate, upper, own, row), later)[0]
    for own in blocks[-2::-1]:
        found[own] -= upper[own, own.stop :] @ found[own.stop :]
    return found


def _eliminate(upper: Array, own: slice, row: Array, some: slice) -> Array:
    """From some later rows. The next pivot block is inverted at once, while other threads go on."""
    upper[some, some.start :] -= row[:, some].T @ upper[own, some.start :]
    return _inverse(upper[some, some]) if some.start == own.stop else np.zeros(0)


def _inverse(upper: Array) -> Array:
    return np.linalg.inv(np.triu(upper) + np.triu(upper, 1).T)
