"""The mean power that rough mirrors scatter toward each direction.

By Ruze (Proc. IEEE 54(4), 1966), a phase error of σ rms with the correlation exp(−d²/c²) scatters the shares
exp(−σ²)·σ²ⁿ/n! of the power, for n = 1, 2, …, into lobes of the shape exp(−(kcu)²/4n), where u is the change of the
direction's sines. Here each ray has its own lobes, about its own direction, and each mirror has its own n.
Further out, the same share of the rim's diffraction is scattered. Its mean falls as u⁻³, by Porod's law.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from reflector_cli.numerics.arrays import Array, power_of
from reflector_cli.numerics.frames import direction_of_view, view_of
from reflector_cli.solvers.solution import Solution
from reflector_cli.verdict.scatter.aperture import Aperture

_NODES = 81  # along each side of the table
_NIL = 1e-5  # a lower directivity is left out
_RIM_SHARE = 0.15  # of the rays: the outermost ring
RIM_REACH_DEG = 120.0  # the rim's scatter fades to nothing here
_LEAST_SHARE = 1e-3  # of the strongest lobe's power


class Diffuse:
    """For each of several `sizes_m` (sizes, mirrors) of the roughness, as a table over the sines of x and y.

    `lobes` are the squares of each size's main width. They end at `reach_deg` from the beam's axis.
    """

    def __init__(self, solution: Solution, aperture: Aperture, sizes_m: Array) -> None:
        self.aperture, self.sizes_m = aperture, sizes_m
        k, sines = solution.wavenumber, aperture.directions[:, :2]
        orders, shares = _lobes(aperture)
        powers = shares * aperture.powers * 4 * np.pi**2 / k**2
        # The squares of the lobes' widths, (sizes, lobes, rays, 2). The aperture's own beam adds to them.
        squares = np.einsum("lm,sm,mnx->slnx", orders, 4 / (k * sizes_m) ** 2, aperture.stretch)
        squares += 1 / (2 * aperture.rates**2)
        typical = np.median(squares.max(axis=3), axis=2)
        self.lobes = typical[:, powers.sum(axis=1).argmax()]
        reach = np.sqrt(typical * np.log(powers.sum(axis=1) / (np.pi * typical) / _NIL).clip(1)).max()
        lit = sines[aperture.powers >= 0.05 * aperture.powers.mean()]
        self._low, high = (lit.min(axis=0) - reach).clip(-1, 1), (lit.max(axis=0) + reach).clip(-1, 1)
        self._step, nodes = (high - self._low) / (_NODES - 1), np.linspace(self._low, high, _NODES)
        gaps = ((nodes.T[:, :, None] - sines.T[:, None]) ** 2).astype(np.float32)
        tables = np.zeros((len(sizes_m), _NODES, _NODES))
        for table, of_size in zip(tables, np.maximum(squares, self._step**2 / 2).astype(np.float32), strict=True):
            for power, square in zip(powers, of_size, strict=True):
                x, y = np.exp(-np.minimum(gaps / square.T[:, None], 25))
                table += (x * (power / (np.pi * np.sqrt(square.prod(axis=1)))).astype(np.float32)) @ y.T

        x, y = np.meshgrid(*nodes.T, indexing="ij")
        z = np.sqrt((1 - x**2 - y**2).clip(0))
        self.directions = np.stack([x, y, z], axis=-1) / np.sqrt(x**2 + y**2 + z**2)[..., None]
        self._solid_angles = self._step.prod() * (z > 0) / np.maximum(z, self._step.max())
        # Each component has the share that the currents themselves radiate that way.
        currents = aperture.currents / np.sqrt(aperture.areas_m2 * aperture.powers.sum())[:, None]
        parts = power_of(solution.polarizations(self.directions).reshape(-1, 3) @ np.linalg.qr(currents).R.T)
        self._tables = tables[..., None] * parts.reshape(_NODES, _NODES, 2) * aperture.excess**2
        self._logs = np.log(np.concatenate([self._tables, self._tables.max(axis=0)[None]]) + 1e-30)
        self.reach_deg = 180.0 if (sine := reach + np.hypot(*lit.T).max()) >= 1 else math.degrees(math.asin(sine))

        rim, on_axis = slice(int((1 - _RIM_SHARE) * len(sines)), None), solution.polarizations(np.array([0, 0, 1.0]))
        at_rim = (np.abs(aperture.currents[rim] @ on_axis.T) ** 2 / aperture.areas_m2[rim, None] ** 2).mean(axis=0)
        scattered = 1 - np.exp(-(aperture.phases[:, rim] ** 2).sum(axis=0).mean())
        self._of_rim = 4 * np.sqrt(np.pi * aperture.areas_m2.sum()) * at_rim * scattered / np.radians(k) ** 3
        self._centre_deg = np.average(view_deg := view_of(aperture.directions), weights=aperture.powers)
        self._radius_deg = np.average(np.abs(view_deg - self._centre_deg), weights=aperture.powers)

    def power(self, view_deg: Array, size: int = -1) -> Array:
        """The co-polar and cross-polar directivity (n, 2) as ratios; by default, the most that any size gives."""
        from_axis, core = np.abs(view_deg), 2 * np.degrees(1) ** 2 * self.lobes[size]
        squares = (np.abs(view_deg - self._centre_deg) - self._radius_deg).clip(0) ** 2 + core
        fading = ((RIM_REACH_DEG - from_axis) / (RIM_REACH_DEG - 90)).clip(0, 1) ** 2
        found, is_near = np.outer(fading / (squares * np.sqrt(squares)), self._of_rim), from_axis <= self.reach_deg
        directions = direction_of_view(view_deg[is_near])
        # Behind the antenna it keeps its value at 90°, and fades.
        sines = directions[:, :2] / np.sqrt(1 - directions[:, 2:].clip(-0.999999, 0) ** 2)
        places = ((sines - self._low) / self._step).clip(0, _NODES - 1.000001)
        (i, j), (x, y), logs = places.astype(int).T, (places % 1).T[..., None], self._logs[size]
        lower, upper = (logs[i, j + one] * (1 - x) + logs[i + 1, j + one] * x for one in (0, 1))
        found[is_near] += np.exp(lower * (1 - y) + upper * y) * (1 + directions[:, 2:].clip(max=0)) ** 4
        return found

    def shares(self, size: int) -> Array:
        """Of the feed's power, toward each of its `directions`."""
        return self._tables[size].sum(axis=-1) * self._solid_angles / (4 * np.pi)


def _lobes(aperture: Aperture) -> tuple[Array, Array]:
    """The n of each mirror (lobes, mirrors), and each lobe's share of each ray's power (lobes, rays)."""
    variances = aperture.phases**2
    counts: Sequence[range] = [range(math.ceil(one + 4 * one**0.5) + 2) for one in variances.mean(axis=1)]
    orders = np.array([*product(*counts)][1:])
    factorials = np.array([math.prod(map(math.factorial, one)) for one in orders.tolist()], float)
    shares = (variances ** orders[..., None]).prod(axis=1) * np.exp(-variances.sum(axis=0)) / factorials[:, None]
    is_kept = (totals := shares @ aperture.powers) >= _LEAST_SHARE * totals.max()
    return orders[is_kept], shares[is_kept]
