"""Rows of numbers as text."""

import numpy as np

from reflector_cli.antenna.arrays import Array


def number_rows(values: Array, row_format: str) -> bytes:
    """One line for each row of `values` (n, m). Formatting a block at once is far quicker than `np.savetxt`."""
    blocks = np.array_split(values + 0.0, max(1, len(values) // 20_000))  # adding 0 turns −0 into 0
    return b"".join((row_format.encode() + b"\n") * len(block) % tuple(block.ravel().tolist()) for block in blocks)
