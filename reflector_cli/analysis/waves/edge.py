"""The fringe currents along a mirror's rim, which physical optics lacks.

They are Michaeli's for a half plane (IEEE Trans. Antennas Propag. 34(7), 1986). At a rim point x̂ points into the
surface, ŷ is the normal on the lit side, and t̂ = x̂ × ŷ. The incident ray has cos β₀ = û·t̂ and cos φ₀ = −û·x̂/sin β₀;
the direction ŝ has cos β = ŝ·t̂. With the removable singularities divided out:

    μ = (s_x·sin β₀ + cos β·cos β₀ − cos²β₀)/sin²β₀      ρ = √(1 − μ)      q = 1/(ρ + √(1 + cos φ₀))
    ηI = (2j/k)·[−E_t·√(1 − cos φ₀)·q/sin²β₀ + (ηH_t/sin β₀)·(cot β₀ + (μ·cot β₀ − s_x·cos β/sin²β)·q/ρ)]
    M  = −(2j/k)·ηH_t·s_y·q/(ρ·sin²β·sin β₀)
    E  = (jk/4π)·∮ [ηI·ŝ × (ŝ × t̂) + M·ŝ × t̂]·e^{jk ŝ·P} dl
"""

import numpy as np

from reflector_cli.analysis.waves.sources import Source
from reflector_cli.antenna.arrays import Array, cross, dot, full_turn, length, unit
from reflector_cli.antenna.mirrors.mirror import Mirror

# Added to 1 − μ and to sin²β. Where a ray grazes the face or runs along the edge the currents are finite but jump,
# and this rounds the jump off over a degree or so.
_GUARD = np.float32(2e-4)
# Pairs of rim point and direction at a time, which stay in the processor's cache.
_BLOCK = 24_000


class Edge:
    """The rim as `count` points. The weights depend on the direction, so this is no plain Fourier sum.

    It is a small correction, and so is summed in single precision.
    """

    def __init__(self, mirror: Mirror, source: Source, count: int) -> None:
        # Half a step round, so that no point sits on the corner of a symmetric polygon.
        rho, phi = np.ones(1), full_turn(count) + np.pi / count
        points, ((outward, _), (along, _)) = mirror.on(rho, phi), mirror.differences(rho, phi)
        y, position = points.normal[0], points.position_m[0]
        x = unit(cross(y, along[0]))
        x *= -np.sign(dot(x, outward[0]))[:, None]
        t, incident = cross(x, y), source.rays(position)
        cos = dot(incident, t)
        sin = np.sqrt(np.maximum(1 - cos * cos, 1e-6))
        cos_phi = np.clip(-dot(incident, x) / sin, -1, 1)

        self.wavenumber, self.centre_m = source.wavenumber, position.mean(axis=0)
        self._position = (position - self.centre_m).astype(np.float32)
        self._axes = np.stack(
            [x.T, y.T, t.T, ((sin[:, None] * x + cos[:, None] * t) / sin[:, None] ** 2).T], dtype=np.float32
        )
        self._cot, self._root = (cos / sin).astype(np.float32), np.sqrt(1 + cos_phi, dtype=np.float32)
        step = t * (length(along[0]) / count)[:, None]
        electric = step * (-dot(source.electric(points, rho, phi)[0], t) * np.sqrt(1 - cos_phi) / sin**2)[:, None]
        magnetic = step * (dot(source.magnetic(points, rho, phi)[0], t) / sin)[:, None]
        self._strengths = [
            np.ascontiguousarray(part, np.complex64).view(np.float32) for part in (electric, magnetic, magnetic)
        ]

    def far_field(self, directions: Array) -> Array:
        """(n, 3) toward unit vectors (n, 3), in √directivity."""
        sums, single = np.empty((2, len(directions), 3), complex), directions.astype(np.float32)
        waves = np.float32(self.wavenumber) * self._position.T
        for block in self._blocks(len(directions)):
            sums[:, block] = self._sums(single[block] @ self._axes, single[block] @ waves)
        field = sums[0] - dot(sums[0], directions)[:, None] * directions + cross(directions, sums[1])
        return field * np.exp(1j * self.wavenumber * (directions @ self.centre_m))[:, None]

    def _blocks(self, count: int) -> list[slice]:
        rows = max(1, _BLOCK // len(self._position))
        return [slice(start, start + rows) for start in range(0, count, rows)]

    def _sums(self, parts: Array, phase: Array) -> tuple[Array, Array]:
        """Σ t̂·ηI and Σ t̂·M with their constants, each (rows, 3). `parts` (4, rows, count) are ŝ along `_axes`."""
        s_x, s_y, cos_beta, mu = parts
        mu -= self._cot * self._cot
        rho = np.sqrt(np.abs(1 + _GUARD - mu))
        q = 1 / (rho + self._root)
        ratio, per_sin = q / rho, 1 / (1 + _GUARD - cos_beta * cos_beta)
        weights = q, self._cot + (mu * self._cot - s_x * cos_beta * per_sin) * ratio, s_y * per_sin * ratio
        cos, sin = np.cos(phase), np.sin(phase)
        first, second, third = (
            ((weight * cos) @ strength).view(np.complex64) + 1j * ((weight * sin) @ strength).view(np.complex64)
            for weight, strength in zip(weights, self._strengths, strict=True)
        )
        return first + second, third
