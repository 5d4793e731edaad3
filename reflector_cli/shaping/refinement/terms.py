"""A smooth minimum of many margins, or a penalty on them, with its gradient and its Gauss-Newton matrix.

Both are piecewise quadratic in the margins, so the matrix needs only the margins' first derivatives.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.refinement.model import Levels

# A station counts less in a penalty's matrix by a factor e for each such step of spare margin.
_NEAR_DB = 1.0
_MAX_ROWS = 400
_MIN_WEIGHT = 0.05  # lighter rows are always pooled


class Rows(NamedTuple):
    """Margins at the `stations` (n,) of a channel, with their derivatives (n, 2) by the levels there.

    They also rise, one for one, with the value of `reference`, and depend on the levels of the `others`.
    """

    channel: int
    stations: Array
    by_levels: Array
    margins_db: Array
    reference: "Term | None" = None
    others: Sequence[tuple[int, Array, Array]] = ()  # each as the first three fields

    @property
    def parts(self) -> list[tuple[int, Array, Array]]:
        return [(self.channel, self.stations, self.by_levels), *self.others]


class Term:
    """Σ shares·margins + Σ shares²/(2·stiffness), at the shares ≥ 0 that make it least.

    If the shares must add up to `total`, this is a smooth minimum of the margins. If they may add up to less, it is a
    quadratic penalty on negative margins, which grows only as `total` times the worst once they are far below 0.
    """

    def __init__(self, rows: list[Rows], stiffness: float, total: float, is_penalty: bool) -> None:
        self.rows, self._stiffness, self._is_penalty = rows, stiffness, is_penalty
        margins = np.concatenate([one.margins_db for one in rows]).astype(float)
        ascending = np.sort(margins)
        # As in a projection onto a simplex: the shares are in proportion to the depth below one level.
        level = ((total / stiffness + np.cumsum(ascending)) / np.arange(1, len(margins) + 1)).min()
        self._is_full, self.worst_db = not is_penalty or level < 0, float(ascending[0])
        self._gaps_db = margins - (level if self._is_full else 0)
        shares = stiffness * np.maximum(-self._gaps_db, 0)
        self.value = float(shares @ (margins + shares / (2 * stiffness)))
        self._cuts = np.cumsum([len(one.stations) for one in rows[:-1]], dtype=int)
        self.shares = np.split(shares, self._cuts)

    def pull(self, by_levels: Sequence[Array], scale: float = -1.0) -> None:
        """Add `scale` times the gradient of its value to each channel's."""
        for one, shares in zip(self.rows, self.shares, strict=True):
            for channel, stations, slopes in one.parts:
                by_levels[channel][stations] += (scale * shares)[:, None] * slopes
            if one.reference:
                one.reference.pull(by_levels, scale * shares.sum())

    def gauss_newton(self, levels: Sequence[Levels]) -> tuple[list[Array], Array | float]:
        """Blocks R (rows, terms) whose Σ RᵀR is the Hessian of its negated value; and about the gradient.

        Stations that are nearly active count in part.
        """
        near_db = _NEAR_DB if self._is_penalty else -self._gaps_db.min()
        weights = np.exp(np.maximum(-np.maximum(self._gaps_db, 0) / near_db, -50))
        is_chosen, stands_for = representatives(weights, _MAX_ROWS)
        found, blocks = [], []
        for one, chosen, shares in zip(self.rows, np.split(is_chosen, self._cuts), self.shares, strict=True):
            if not chosen.any():
                continue
            blocks.append(
                reduce(np.add, (levels[at].rows(own[chosen], slopes[chosen]) for at, own, slopes in one.parts))
            )
            if one.reference:
                own, gradient = one.reference.gauss_newton(levels)
                found += [np.float32(shares.sum() ** 0.5) * block for block in own]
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
