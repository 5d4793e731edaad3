"""A smooth minimum of many margins, or a penalty on them, with its gradient and its Gauss-Newton matrix.

Both are piecewise quadratic in the margins, so the matrix needs only the margins' first derivatives.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.refinement.model import Levels

# A station counts less in a penalty's matrix by a factor e for each such step of spare margin.
_NEAR_DB = 1.0
_MAX_ROWS, _MAX_REFERENCE_ROWS = 200, 50
_MIN_WEIGHT = 0.05  # lighter rows are always pooled


class Rows(NamedTuple):
    """Margins at the `stations` (n,) of a channel, with their derivatives (n, 2) or (2,) by the levels there.

    They also rise, one for one, with the value of `reference`, and depend on the levels of the `others`.
    """

    channel: int
    stations: Array
    by_levels: Array
    margins_db: Array
    reference: "Term | None" = None
    others: Sequence[tuple[int, Array, Array]] = ()  # each as the first three fields

    def parts(self, some: Array) -> list[tuple[int, Array, Array]]:
        """Its own first three fields and those of the `others`, for the margins with these indices."""
        every = (self.channel, self.stations, self.by_levels), *self.others
        return [(at, own[some], slopes[some] if slopes.ndim > 1 else slopes[None]) for at, own, slopes in every]


class Term:
    """Σ shares·margins + Σ shares²/(2·stiffness), at the shares ≥ 0 that make it least.

    If the shares must add up to `total`, this is a smooth minimum of the margins. If they may add up to less, it is a
    quadratic penalty on negative margins, which grows only as `total` times the worst once they are far below 0.
    """

    def __init__(self, rows: list[Rows], stiffness: float, total: float, is_penalty: bool) -> None:
        self.rows, self._stiffness, self._is_penalty = rows, stiffness, is_penalty
        margins = np.concatenate([one.margins_db for one in rows], dtype=float)
        self.worst_db, depth_db = float(margins.min()), total / stiffness
        # As in a projection onto a simplex: the shares are in proportion to the depth below one level.
        ascending = np.sort(margins[margins <= self.worst_db + depth_db])
        level = ((depth_db + ascending.cumsum()) / np.arange(1, len(ascending) + 1)).min()
        self._is_full = not is_penalty or level < 0
        self._gaps_db = margins - level if self._is_full else margins
        shares = np.maximum(-stiffness * self._gaps_db, 0)
        self.value = float(shares @ margins + shares @ shares / (2 * stiffness))
        self._own = [slice(*ends) for ends in pairwise(accumulate((len(one.stations) for one in rows), initial=0))]
        self.shares = [shares[own] for own in self._own]

    def pull(self, by_levels: Sequence[Array], scale: float = -1.0) -> None:
        """Add `scale` times the gradient of its value to each channel's."""
        for one, shares in zip(self.rows, self.shares, strict=True):
            if len(some := shares.nonzero()[0]):
                scaled = scale * shares[some, None]
                for channel, stations, slopes in one.parts(some):
                    by_levels[channel][stations] += scaled * slopes
                if one.reference:
                    one.reference.pull(by_levels, scaled.sum())

    def gauss_newton(self, levels: Sequence[Levels], most: int = _MAX_ROWS) -> tuple[list[Array], Array | float]:
        """Blocks R (rows, terms) whose Σ RᵀR is the Hessian of its negated value; and about the gradient.

        Stations that are nearly active count in part.
        """
        near_db = _NEAR_DB if self._is_penalty else -self._gaps_db.min()
        weights = np.exp(np.maximum(-np.maximum(self._gaps_db, 0) / near_db, -50))
        is_chosen, stands_for = representatives(weights, most)
        found, blocks = [], []
        for one, own, shares in zip(self.rows, self._own, self.shares, strict=True):
            if not len(some := is_chosen[own].nonzero()[0]):
                continue
            blocks.append(reduce(np.add, (levels[at].rows(*part) for at, *part in one.parts(some))))
            if one.reference:
                of_reference, gradient = one.reference.gauss_newton(levels, _MAX_REFERENCE_ROWS)
                found += [np.float32(shares.sum() ** 0.5) * block for block in of_reference]
                blocks[-1] += gradient
        if not blocks:
            return found, 0.0
        rows = np.vstack(blocks)
        mean = stands_for @ rows / stands_for.sum()
        # Where the shares have a fixed total, a change that all the margins have in common moves none of them.
        return [*found, (rows - mean if self._is_full else rows) * np.sqrt(self._stiffness * stands_for)[:, None]], mean


def representatives(weights: Array, count: int) -> tuple[Array, Array]:
    """An even sample of at most `count` entries, in proportion to their weights: its mask, and the new weights."""
    each = max(weights.sum() / count, _MIN_WEIGHT)
    is_chosen = (np.diff(np.cumsum(np.minimum(weights / each, 1)) // 1, prepend=0) > 0).reshape(weights.shape)
    return is_chosen, np.maximum(weights[is_chosen], each).astype(np.float32)
