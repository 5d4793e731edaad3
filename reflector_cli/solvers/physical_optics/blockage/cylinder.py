"""A plane wave on an infinite metal cylinder: Balanis, Advanced Engineering Electromagnetics, sections 11.5 and 11.6.

The wave's direction makes the angle β with the axis t̂, and x = ka·sin β. Time runs as exp(+jωt).
"""

import numpy as np
from scipy.special import h2vp, hankel2, jv, jvp

from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, unit

# A wave that runs along a rod of finite length does not meet an infinite cylinder, whose currents would be unbounded.
MIN_SINE = 0.15


def highest_order(x: float) -> int:
    return int(x + 3 * x ** (1 / 3)) + 2


def induced_field_ratios(x: Array) -> tuple[Array, Array]:
    """The forward field over that of an opening as wide as the cylinder, for E along it and for E across it:

    −Σ J_n(x)/H_n⁽²⁾(x)/x,      and the same with derivatives
    """
    n, x = np.arange(-(highest := highest_order(float(x.max()))), highest + 1), x[..., None]
    return -(jv(n, x) / hankel2(n, x) / x).sum(axis=-1), -(jvp(n, x) / h2vp(n, x) / x).sum(axis=-1)


def surface_currents(axis: Array, ka: float, rays: Array, magnetic: Array) -> tuple[Array, Array]:
    """Unit normals (m, 3) evenly spaced round the cylinder, and ηJ (n, m, 3) there.

    Each of n places along the `axis` (3,) has its own wave, with a direction in `rays` and ηH on the axis in
    `magnetic`, both (n, 3). With φ from the forward direction, and sums over j⁻ⁿ·e^{jnφ}:

        ηJ_t = 2E_t/(πx·sin β)·Σ 1/H_n − 2jηH_t·cos β/(πx²·sin β)·Σ n/H_n′        ηJ_φ = 2jηH_t/(πx)·Σ 1/H_n′
    """
    first = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    second, cos = np.cross(axis, first), (rays @ axis)[:, None]
    sin = np.maximum(np.sqrt(np.abs(1 - cos * cos)), MIN_SINE)
    x, n = ka * sin, np.arange(-highest_order(ka), highest_order(ka) + 1)
    phi = full_turn(len(n) + 1)
    turns = (-1j) ** n * np.exp(-1j * np.outer(np.arctan2(rays @ second, rays @ first), n))
    around = np.exp(1j * np.outer(n, phi))
    # Most places share a direction, and Hankel functions are slow.
    distinct, which = np.unique(x.round(4).clip(1e-4), return_inverse=True)
    plain, primed = (turns / function(n, distinct[:, None])[which.ravel()] for function in (hankel2, h2vp))
    electric, magnetic = (dot(field, axis)[:, None] * 2 / (np.pi * x) for field in (cross(magnetic, rays), magnetic))
    along = (electric / sin * plain - 1j * magnetic * cos / (x * sin) * n * primed) @ around
    normals = np.outer(np.cos(phi), first) + np.outer(np.sin(phi), second)
    return normals, along[..., None] * axis + ((1j * magnetic * primed) @ around)[..., None] * np.cross(axis, normals)
