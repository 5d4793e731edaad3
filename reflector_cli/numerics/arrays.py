"""Arrays of vectors (components on the last axis), and quadrature nodes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    """(..., 3) · (..., 3) -> (...), with no complex conjugation."""
    return np.einsum("...i,...i->...", a, b)


def cross(a: Array, b: Array) -> Array:
    """As `np.cross`, with far less overhead on small arrays."""
    (ax, ay, az), (bx, by, bz) = ((v[..., 0], v[..., 1], v[..., 2]) for v in (a, b))
    parts = np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
    return parts.transpose(*range(1, parts.ndim), 0)


def length(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def power_of(field: Array) -> Array:
    """|field|² (...) of a complex field (..., components)."""
    return (np.abs(field) ** 2).sum(axis=-1)


def unit(a: Array) -> Array:
    return a / length(a)[..., None]


def transverse(vectors: Array, directions: Array) -> Array:
    """The part of each vector (..., 3) that is across a unit vector."""
    return vectors - dot(vectors, directions)[..., None] * directions


def angle_between(a: Array, b: Array) -> Array:
    """Radians between unit vectors; unlike arccos, accurate near 0 and π."""
    return 2 * np.arctan2(length(a - b), length(a + b))


def phasors(phase: Array) -> Array:
    """e^{j·phase} in single precision, which is ten times as fast as `np.exp`. Whole turns are taken off first."""
    if phase.dtype != np.float32:  # a phase in single precision has no more digits to lose
        phase = (phase - 2 * np.pi * np.rint(phase * (0.5 / np.pi))).astype(np.float32)
    found = np.empty(np.shape(phase), np.complex64)
    found.real, found.imag = np.cos(phase), np.sin(phase)
    return found


def winding_number(loops: Array) -> Array:
    """How many times each closed loop of complex points (..., n) runs anticlockwise round 0."""
    return np.angle(loops * np.roll(loops, 1, axis=-1).conj()).sum(axis=-1) / (2 * np.pi)


def polygon_area(corners: Array) -> float:
    """Inside complex corners (n,); negative if they run clockwise."""
    return float((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2


def full_turn(count: int) -> Array:
    """`count` evenly spaced angles in [0, 2π)."""
    return np.arange(count) * (2 * np.pi / count)


def sunflower(count: int) -> tuple[Array, Array]:
    """ρ and φ of points on a golden-angle spiral, each of which represents an equal area of the unit disc."""
    index = np.arange(count)
    return np.sqrt((index + 0.5) / count), index * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)


def xy_pairs(points: Array) -> Array:
    """Complex points (n,) as rows of x and y, (n, 2)."""
    return np.column_stack([points.real, points.imag])


def slices(count: int, size: int) -> list[slice]:
    """`count` items as consecutive blocks of at most `size`, and at least 1."""
    starts = range(0, count, max(size, 1))
    return [slice(start, min(start + starts.step, count)) for start in starts]


def gauss_nodes(count: int, end: float) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, end], each (count,).

    By Newton's method in θ, on the cosine series of Pₙ(cos θ): Swarztrauber, SIAM J. Sci. Comput. 24(3), 2002.
    """
    steps = np.arange(1, count + 1)
    factors, orders = np.append(1, np.cumprod(1 - 0.5 / steps)), np.arange(count, -1, -2)
    series = (factors * factors[::-1])[: len(orders)] * np.where(orders, 2, 1)
    theta = (steps[: (count + 1) // 2] - 0.25) * (np.pi / (count + 0.5))
    theta += 1 / (8 * (count + 0.5) ** 2 * np.tan(theta))
    for _ in range(2 if count > 4 else 3):
        angles = theta[:, None] * orders
        theta += (np.cos(angles) @ series) / (np.sin(angles) @ (series * orders))
    nodes, weights = np.sin(theta / 2) ** 2, 1 / (np.sin(theta[:, None] * orders) @ (series * orders)) ** 2
    return end * np.append(nodes, 1 - nodes[: count // 2][::-1]), end * np.append(weights, weights[: count // 2][::-1])


def rms(values: Array, weights: Array | None = None) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))


def longest_chord(points: Array) -> float:
    """The greatest distance between any two of the points (n, 3)."""
    return float(length(points[:, None] - points).max())
