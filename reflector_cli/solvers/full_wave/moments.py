"""Galerkin's method on the mixed-potential electric-field equation, for one harmonic on thin metal of revolution.

The formulation is that of Glisson and Wilton (IEEE Trans. Antennas Propag. 28(5), 1980). Lengths are in radians, and
time runs as exp(+jωt). With u = ρa, v = ρb, q = u′ + b, t̂ = s·ρ̂ + c·ẑ and the ring integrals g, two currents react by

    Z = jπ·∬ [(ss′·g₊ + cc′·g₁)·uu′ + g₊·vv′ − g₋·(s·uv′ + s′·u′v) − g₁·qq′] dt dt′
"""

import threading

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.common.progress import Progress
from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.numerics.compiled import compiled
from reflector_cli.numerics.symmetric_system import solve_symmetric
from reflector_cli.solvers.full_wave.far_rings import far_integrals
from reflector_cli.solvers.full_wave.mesh import Mesh
from reflector_cli.solvers.full_wave.near_rings import near_integrals
from reflector_cli.solvers.physical_optics.revolution import ring_sums

_BLOCK = 16  # segments whose rows are filled together
_MIN_THREADED = 200  # segments
_FILL_SHARE = 0.4  # of the time


def solved(mesh: Mesh, along: Array, around: Array, on_progress: Progress = None) -> Array:
    """The unknowns (unknowns, c), for c incident fields E = along·cos φ·t̂ + around·sin φ·φ̂, each (points, c).

    Single precision changes the pattern by about −100 dB.
    """
    matrix, (unknowns, losses) = reactions(mesh, on_progress), mesh.losses()
    # On a resistive sheet the field is R·J, and not 0.
    np.add.at(matrix, (unknowns[:, :, None], unknowns[:, None]), -1j * losses)
    found = solve_symmetric(matrix, -1j * mesh.tested(along, around))
    if on_progress:
        on_progress(1.0)
    return found.astype(complex)


def absorbed(mesh: Mesh, unknowns: Array) -> Array:
    """The power over 4π that each segment takes from these currents (unknowns, c)."""
    chosen, losses = mesh.losses()
    return np.einsum("sfc,sfg,sgc->s", unknowns[chosen].conj(), losses, unknowns[chosen]).real / 4


def reactions(mesh: Mesh, on_progress: Progress = None) -> Array:
    """The upper triangle of Z/jπ, which is symmetric. An idle unknown has 1 on the diagonal."""
    count, (rows, columns, near) = len(mesh.starts), near_integrals(mesh)
    matrix = np.zeros((mesh.unknowns, mesh.unknowns), np.complex64)
    # Each segment is paired with the later ones, and with half of itself.
    near[rows == columns] /= 2

    blocks, lock, done = slices(count, _BLOCK), threading.Lock(), list[int]()
    work = sum(count - some.start for some in blocks)

    def fill(some: slice) -> None:
        points, own = mesh.points[2 * some.start :], slice(*rows.searchsorted([some.start, some.stop]))
        g = far_integrals(points[: 2 * (some.stop - some.start)], points).reshape(-1, 2, 6, len(points) // 2, 2)
        g[rows[own] - some.start, :, :, columns[own] - some.start] = near[own].swapaxes(2, 3)
        _add_reactions(some.start, mesh.basis, g.reshape(len(g), 12, -1), matrix)
        with lock:
            done.append(count - some.start)
            if on_progress:
                on_progress(_FILL_SHARE * sum(done) / work)

    # Two blocks that follow each other add to one row, so they must not run together.
    for first in range(2):
        threaded_map(fill, blocks[first::2], count > _MIN_THREADED)
    # That leaves a few terms below the diagonal, and half of those on it.
    for above in range(3):
        index = np.arange(mesh.unknowns - above)
        matrix[index, index + above] += matrix[index + above, index]
    idle = np.flatnonzero(matrix.diagonal() == 0)
    matrix[idle, idle] = 1
    return matrix


@compiled("void(i8, f8[:, :, :, ::1], f4[:, :, ::1], c8[:, ::1])")
def _add_reactions(first: int, basis: Array, g: Array, matrix: Array) -> None:
    """g (n, 12, points) is from the two points of each of n segments to the rest. Both start at segment `first`.

    Unknown −1 is the last one, which is idle, so only zeros are added there.
    """
    for i in range(first, first + len(g)):
        for own in range(3):
            row, test = 2 * i + own - 1, basis[i, own]
            for j in range(i, len(basis)):
                falling = pulse = rising = 0j
                for b in range(2):
                    radial = axial = around = charge = 0j
                    for a in range(2):
                        m, n, k = np.uintp(i - first), np.uintp(2 * (j - first) + b), 6 * a
                        plus, minus = complex(g[m, k, n], g[m, k + 1, n]), complex(g[m, k + 2, n], g[m, k + 3, n])
                        one = complex(g[m, k + 4, n], g[m, k + 5, n])
                        radial += test[a, 0] * plus - test[a, 2] * minus
                        axial += test[a, 1] * one
                        around += test[a, 2] * plus - test[a, 0] * minus
                        charge -= test[a, 3] * one
                    falling += basis[j, 0, b, 0] * radial + basis[j, 0, b, 1] * axial + basis[j, 0, b, 3] * charge
                    pulse += basis[j, 1, b, 2] * around + basis[j, 1, b, 3] * charge
                    rising += basis[j, 2, b, 0] * radial + basis[j, 2, b, 1] * axial + basis[j, 2, b, 3] * charge
                matrix[row, 2 * j - 1] += falling
                matrix[row, 2 * j] += pulse
                matrix[row, 2 * j + 1] += rising


def far_field(mesh: Mesh, unknowns: Array, chosen: Array, steps: int) -> Array:
    """(steps + 1, 2, 2): A and B of two sets of currents at the `chosen` points, for θ in steps from 0 to π.

    The field is kr·e^{jkr}·E = A·cos φ·θ̂ + B·sin φ·φ̂. With Bessel functions of ρ·sin θ, and J± = J₀ ± J₂:

        A = −(j/4)·∫ [cos θ·(s·u·J₋ − v·J₊) − 2j·sin θ·c·u·J₁]·e^{jz·cos θ} dt
        B = −(j/4)·∫ [v·J₋ − s·u·J₊]·e^{jz·cos θ} dt
    """
    radial, axial, around = -0.5j * mesh.currents(unknowns)[:, chosen]
    theta = np.linspace(0, np.pi, steps + 1)
    found = ring_sums.far_field(mesh.points[chosen], np.array([radial, around, axial]), theta)
    return np.ascontiguousarray(found.swapaxes(0, 1))
