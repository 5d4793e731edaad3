"""The two difference schemes of docs/method.md. Both are exact for a confocal quadric, w = A|z|² + Bx + Cy + D."""

from collections.abc import Callable

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.stencil import Stencil

# Rings in the one-sided differences at the rim, where most of the error arises: seven give half the error of five.
_RIM_WIDTH = 7


def astigmatic(grid: Grid) -> Stencil:
    """4th-order differences on 5 × 5 nodes, which run through the centre, with more rings where they are one-sided."""
    J, K = grid.J, grid.K
    rho = grid.chart_radii
    ring = np.arange(1, J + 1)
    # Signed ring numbers: a negative one lies across the centre. The last five make the 5 × 5 block.
    window = np.minimum(ring + 2, J)[:, None] + np.arange(1 - _RIM_WIDTH, 1)
    offsets = np.sign(window) * rho[np.abs(window)] - rho[1:, None]
    block = _polynomial_weights(offsets[:, -5:])
    line = np.pad(block, ((0, 0), (0, 0), (_RIM_WIDTH - 5, 0)))
    line[-2:] = _polynomial_weights(offsets[-2:])

    extra = _RIM_WIDTH - 5
    column = np.r_[np.arange(extra), np.repeat(np.arange(extra, _RIM_WIDTH), 5)]
    shift = np.r_[np.zeros(extra, int), np.tile(np.arange(-2, 3), 5)]
    first, second = (weights[shift + 2] for weights in _trigonometric_weights(2 * np.pi / K))
    own_ring, own_radial = window[:, column] == ring[:, None], shift == 0
    w_rho, w_rho_rho = (line[:, order, column] * own_radial for order in (1, 2))
    w_rho_phi = np.pad(block[:, 1], ((0, 0), (extra, 0)))[:, column] * first
    radius = rho[1:, None]
    weights = np.stack(
        [
            own_ring * own_radial,
            w_rho,
            own_ring * first / radius,
            w_rho_rho,
            own_ring * second / radius**2 + w_rho / radius,
            w_rho_phi / radius - own_ring * first / radius**2,
        ],
        axis=1,
    )
    shifts = shift + (K // 2) * (window[:, column] < 0)
    return Stencil(grid, np.abs(window[:, column]), shifts, weights, np.arange(1 + 2 * K), _centre_weights(grid, rho))


def _polynomial_weights(offsets: Array) -> Array:
    """Weights (rows, 3, n) of the value, slope and second derivative at 0, from nodes at `offsets` (rows, n)."""
    scale = np.abs(offsets).max(axis=1)[:, None, None]
    powers = (offsets[:, :, None] / scale) ** np.arange(offsets.shape[1])
    return np.linalg.inv(powers)[:, :3] * np.array([1, 1, 2])[:, None] / scale ** np.arange(3)[:, None]


def _trigonometric_weights(step: float) -> tuple[Array, Array]:
    """Five-point weights of ∂/∂φ and ∂²/∂φ² that are exact for harmonics 0, 1 and 2.

    They differentiate the cardinal functions of trigonometric interpolation; a linear solve would lose precision here.
    """
    half = np.arange(-2, 3) * step / 2
    first, second = np.zeros(5), np.zeros(5)
    for node in (0, 1, 3, 4):
        others = np.delete(half, [node, 2])
        first[node] = np.prod(np.sin(-others)) / np.prod(np.sin(half[node] - np.delete(half, node))) / 2
        second[node] = first[node] * np.sum(1 / np.tan(-others))
    second[2] = -second.sum()
    return first, second


def _centre_weights(grid: Grid, rho: Array) -> Array:
    """Central differences along every diameter, through rings 1 and 2, resolved into x and y: (6, 1 + 2K)."""
    _, slope, bend = _polynomial_weights(np.array([[-rho[2], -rho[1], 0, rho[1], rho[2]]]))[0]
    phi = np.tile(grid.phi, 2)
    slopes, bends = (np.repeat(weights[3:], grid.K) * 2 / grid.K for weights in (slope, bend))
    on_rings = [
        0 * phi,
        slopes * 2 * np.cos(phi),
        slopes * 2 * np.sin(phi),
        bends * (1 + 2 * np.cos(2 * phi)),
        bends * (1 - 2 * np.cos(2 * phi)),
        bends * 2 * np.sin(2 * phi),
    ]
    return np.column_stack([[1, 0, 0, bend[2], bend[2], 0], on_rings])


def paper(grid: Grid) -> Stencil:
    """The paper's triangular cell (its Fig. 3): a quadric through four nodes, so w_rr = w_tt and w_rt = 0."""
    rho = grid.chart_radii
    rings = np.minimum(np.arange(1, grid.J + 1)[:, None] + [0, -1, 1, 1], grid.J)
    shifts = np.broadcast_to([0, 0, -1, 1], rings.shape)
    cells = rho[rings] * np.exp(2j * np.pi * shifts / grid.K) - rho[1:, None]
    spokes = np.round(np.arange(3) * grid.K / 3).astype(int)
    centre_cell = np.r_[0, rho[1] * np.exp(1j * grid.phi[spokes])]
    return Stencil(grid, rings, shifts, _quadric_weights(cells), np.r_[0, 1 + spokes], _quadric_weights(centre_cell))


def _quadric_weights(cells: Array) -> Array:
    """Weights (..., 6, 4) from four complex offsets (..., 4), by the paper's equation (8) at each."""
    terms = np.stack([np.ones(cells.shape), cells.real, cells.imag, np.abs(cells) ** 2], axis=-1)
    return np.linalg.inv(terms)[..., [0, 1, 2, 3, 3, 3], :] * np.array([1, 1, 1, 2, 2, 0])[:, None]


SCHEMES: dict[str, Callable[[Grid], Stencil]] = {"astigmatic": astigmatic, "paper": paper}
