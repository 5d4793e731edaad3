"""Triangles over the unit disc, for a mirror that has a hole or is pointed."""

import math

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, full_turn


def ring_mesh(mirror: Mirror, fineness: int) -> tuple[list[Array], Array]:
    """Rings of complex points, from the tip or the hole's edge to the rim, and about 6·fineness² clockwise triangles.

    A chord leaves a circle or a cone by ρ/count², so the count grows as √ρ and every ring has the same error.
    """
    radii = _radii(mirror, math.ceil(0.75 * fineness))
    rings = [rho * np.exp(1j * full_turn(max(math.ceil(6 * fineness * rho**0.5), 6) if rho else 1)) for rho in radii]
    counts = [len(ring) for ring in rings]
    firsts = np.cumsum([0, *counts])
    return rings, np.concatenate([firsts[j] + _strip(*counts[j : j + 2]) for j in range(len(rings) - 1)])


def _radii(mirror: Mirror, steps: int) -> Array:
    """ρ (steps + 1,), closer together where the radials bend most, as a shaped mirror's do at their ends."""
    rho = np.linspace(mirror.hole, 1, 1025)
    points = mirror.on(rho, full_turn(12))
    bend = np.abs(dot(np.diff(points.position_m, axis=0), np.diff(points.normal, axis=0))).max(axis=1) ** 0.5
    # Part of the spacing is even, so that a straight stretch gets rings too.
    share = np.append(0, np.cumsum(bend + bend.mean() / 3 + 1e-12))
    return np.interp(np.linspace(0, share[-1], steps + 1), share, rho)


def _strip(inner: int, outer: int) -> Array:
    """Triangles (n, 3) between two rings with these counts. Points are numbered from the inner ring on."""
    # Each side of either ring makes one triangle. They are taken in the order of their middles.
    middles = np.r_[(np.arange(inner) + 0.5) / inner, (np.arange(outer) + 0.5) / outer]
    is_outer = np.argsort(middles, kind="stable") >= inner
    on_outer: Array = np.cumsum(is_outer) - is_outer
    on_inner = np.arange(inner + outer) - on_outer
    ahead = np.where(is_outer, inner + (on_outer + 1) % outer, (on_inner + 1) % inner)
    return np.column_stack([on_inner % inner, ahead, inner + on_outer % outer])[is_outer | (inner > 1)]
