"""Sparse linear maps from the nodes' values to derivatives at the nodes.

A node vector lists the centre, then ring after ring: (1 + J·K,). The six derivatives are taken in the grid's chart
z = ρ·e^{iφ} (over a cone, ρ = tan(θ′/2)), along each node's own radial (r) and tangential (t) axes;
the centre's are x and y:

    w, w_r, w_t, w_rr, w_tt, w_rt

In those axes every node of a ring has the same weights, which the preconditioner relies on.
"""

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.numerics.grid import Grid

_BLOCK = 2048  # nodes in one block of rings, which fits in the processor's cache


def flatten(nodes: Array) -> Array:
    """(J + 1, K, ...) -> (1 + J·K, ...)."""
    return np.concatenate([nodes[0, :1], nodes[1:].reshape(-1, *nodes.shape[2:])])


def unflatten(vector: Array, grid: Grid) -> Array:
    """(1 + J·K, ...) -> (J + 1, K, ...), with the centre repeated along row 0."""
    padded = np.concatenate([np.repeat(vector[:1], grid.K - 1, axis=0), vector])
    return padded.reshape(grid.J + 1, grid.K, *vector.shape[1:])


def chart_nodes(grid: Grid) -> tuple[Array, Array]:
    """ρ and e^{iφ′} of each node, as node vectors."""
    rho, turn = np.broadcast_arrays(grid.chart_radii[:, None], np.exp(1j * grid.phi))
    return flatten(rho), flatten(turn)


class Stencil:
    """Six sparse matrices with one pattern.

    Node (j, k) uses the S nodes (rings[j − 1], k + shifts[j − 1]) with weights[j − 1], (6, S). The centre uses
    `centre_nodes` (C,) with `centre_weights` (6, C).
    """

    def __init__(
        self, grid: Grid, rings: Array, shifts: Array, weights: Array, centre_nodes: Array, centre_weights: Array
    ) -> None:
        self.grid, self.rings, self.shifts, self.weights = grid, rings, shifts, weights
        self.centre_nodes, self.centre_weights = centre_nodes, centre_weights
        (J, width), K = rings.shape, grid.K
        self._indices = np.empty(len(centre_nodes) + J * K * width, np.int32)
        self._indices[: len(centre_nodes)] = centre_nodes
        self._columns = self._indices[len(centre_nodes) :].reshape(J, K, width)
        for columns, ring, shift in zip(self._columns, rings, shifts, strict=True):
            columns[:] = np.where(ring > 0, 1 + (ring - 1) * K + (np.arange(K)[:, None] + shift) % K, 0)
        self._row_starts = np.r_[0, len(centre_nodes) + width * np.arange(J * K + 1)].astype(np.int32)

    def derivatives(self, values: Array) -> Array:
        """Node vector -> (6, nodes)."""
        out = np.empty((6, len(values)))
        out[:, 0] = self.centre_weights @ values[self.centre_nodes]
        K = self.grid.K
        for rings in slices(self.grid.J, _BLOCK // K):
            block = self.weights[rings] @ values.take(self._columns[rings]).swapaxes(1, 2)
            out[:, 1 + rings.start * K : 1 + rings.stop * K] = block.swapaxes(0, 1).reshape(6, -1)
        return out

    def combine(self, factors: Array) -> "scipy.sparse.csr_array":
        """Σ diag(factors[i])·Dᵢ for factors (6, nodes). A column may appear twice in a row."""
        data = np.empty(len(self._indices))
        count = len(self.centre_nodes)
        data[:count] = factors[:, 0] @ self.centre_weights
        by_ring = factors[:, 1:].reshape(6, self.grid.J, self.grid.K).transpose(1, 2, 0)
        np.matmul(by_ring, self.weights, out=data[count:].reshape(self._columns.shape))
        return scipy.sparse.csr_array((data, self._indices, self._row_starts), shape=(factors.shape[1],) * 2)

    def magnitudes(self, values: Array) -> Array:
        """A bound (6, nodes) on the terms that `derivatives` adds up, which sets its round-off."""
        ring_peaks = np.abs(unflatten(values, self.grid)).max(axis=1)
        by_ring = np.einsum("jis,js->ij", np.abs(self.weights), ring_peaks[self.rings])
        centre = np.abs(self.centre_weights) @ np.abs(values[self.centre_nodes])
        return np.concatenate([centre[:, None], np.repeat(by_ring, self.grid.K, axis=1)], axis=1)
