"""Galerkin's method on the mixed-potential electric-field equation, for one harmonic on thin metal of revolution.

The formulation is that of Glisson and Wilton (IEEE Trans. Antennas Propag. 28(5), 1980). Lengths are in radians, and
time runs as exp(+jωt). With u = ρa, v = ρb, q = u′ + b, t̂ = s·ρ̂ + c·ẑ and g± = (g₀ ± g₂)/2, two currents react by

    Z = jπ·∬ [(ss′·g₊ + cc′·g₁)·uu′ + g₊·vv′ − g₋·(s·uv′ + s′·u′v) − g₁·qq′] dt dt′
"""

import threading

import numpy as np
from scipy.linalg import solve
from scipy.sparse import csr_array
from scipy.special import j0, j1

from reflector_cli.common.cores import threaded_map
from reflector_cli.common.progress import Progress
from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.solvers.full_wave.mesh import Mesh
from reflector_cli.solvers.full_wave.ring_integrals import dynamic_part, near_corrections, static_part

_ROWS = 48  # points in one block of the matrix
_FILL_SHARE = 0.85  # of the time


def solved(mesh: Mesh, along: Array, around: Array, on_progress: Progress = None) -> Array:
    """The unknowns (unknowns, c), for c incident fields E = along·cos φ·t̂ + around·sin φ·φ̂, each (points, c)."""
    weights = np.pi * mesh.weights[:, None]
    excitation = mesh.along.T @ (weights * along) + mesh.around.T @ (weights * around)
    matrix = impedances(mesh, on_progress)
    # The unknowns next to an edge or the axis are on a much smaller scale than the rest.
    scale = 1 / np.sqrt(np.abs(matrix.diagonal()))
    matrix *= scale
    matrix *= scale[:, None]
    found = solve(matrix.T, scale[:, None] * excitation, overwrite_a=True, check_finite=False, assume_a="gen")
    if on_progress:
        on_progress(1.0)
    return scale[:, None] * found


def impedances(mesh: Mesh, on_progress: Progress = None) -> Array:
    """Z. It is symmetric, so each point is paired only with those of a larger radius, and the transpose is added."""
    order = np.argsort(mesh.points.real, kind="stable")
    points, rank, weights = mesh.points[order], np.argsort(order), mesh.weights[:, None]
    radial, axial, around, charge = (
        csr_array(basis * factor)[order]
        for basis, factor in (
            (mesh.along, weights * mesh.tangents.real[:, None]),
            (mesh.along, weights * mesh.tangents.imag[:, None]),
            (mesh.around, weights),
            (mesh.charge, weights),
        )
    )
    *near, corrected = near_corrections(mesh)
    near_rows, near_columns = rank[near[0]], rank[near[1]]
    matrix, lock, blocks = (
        np.zeros((mesh.unknowns, mesh.unknowns), complex),
        threading.Lock(),
        slices(len(points), _ROWS),
    )
    work = [(len(points) - rows.start) * (points[rows.start].real + 60) for rows in blocks]
    done: list[float] = []

    def fill(index: int) -> None:
        rows, later = blocks[index], slice(blocks[index].start, None)
        static = static_part(points[rows, None], points[later])
        is_own = (near_rows >= rows.start) & (near_rows < rows.stop) & (near_columns >= rows.start)
        static[:, near_rows[is_own] - rows.start, near_columns[is_own] - rows.start] = corrected[:, is_own]
        g = static + dynamic_part(points[rows], points[later])
        g[..., : rows.stop - rows.start] /= 2
        plus, minus = (g[0] + g[2]) / 2, (g[0] - g[2]) / 2
        parts = (
            (radial, plus @ radial[later] - minus @ around[later]),
            (around, plus @ around[later] - minus @ radial[later]),
            (axial, g[1] @ axial[later]),
            (charge, -g[1] @ charge[later]),
        )
        tested = np.union1d(charge[rows].indices, around[rows].indices)
        tested = np.union1d(tested, mesh.along[order[rows]].indices)
        block = sum(basis[rows][:, tested].T @ reactions for basis, reactions in parts)
        with lock:
            matrix[tested] += 1j * np.pi * block
            done.append(work[index])
            if on_progress:
                on_progress(_FILL_SHARE * sum(done) / sum(work))

    threaded_map(fill, range(len(blocks)))
    for rows in slices(len(matrix), 256):
        both = matrix[rows, rows.start :] + matrix[rows.start :, rows].T
        matrix[rows, rows.start :], matrix[rows.start :, rows] = both, both.T
    return matrix


def far_field(mesh: Mesh, unknowns: Array, chosen: Array, theta: Array) -> Array:
    """(n, 2, c): A and B toward θ (n,), of the currents at the `chosen` points. kr·e^{jkr}·E = A·cos φ·θ̂ + B·sin φ·φ̂.

    With Bessel functions of ρ·sin θ, and J± = J₀ ± J₂:

        A = −(j/4)·∫ [cos θ·(s·u·J₋ − v·J₊) − 2j·sin θ·c·u·J₁]·e^{jz·cos θ} dt
        B = −(j/4)·∫ [v·J₋ − s·u·J₊]·e^{jz·cos θ} dt
    """
    points, tangents, weights = mesh.points[chosen], mesh.tangents[chosen, None], -0.25j * mesh.weights[chosen, None]
    u, v = ((basis @ unknowns)[chosen] * weights for basis in (mesh.along, mesh.around))

    def toward(block: slice) -> Array:
        sin, cos = np.sin(theta[block, None]), np.cos(theta[block, None])
        x, phase = np.maximum(np.abs(sin) * points.real, 1e-12), np.exp(1j * cos * points.imag)
        first = j1(x) * phase
        plus = 2 * first / x
        minus, outward = 2 * j0(x) * phase - plus, tangents.real * u
        along = cos * (minus @ outward - plus @ v) - 2j * np.abs(sin) * (first @ (tangents.imag * u))
        return np.stack([along, minus @ v - plus @ outward], axis=1)

    return np.concatenate(threaded_map(toward, slices(len(theta), 1 + 100_000 // len(points))))
