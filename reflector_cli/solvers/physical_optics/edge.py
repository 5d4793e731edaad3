"""The fringe currents along a mirror's rim, which physical optics lacks.

They are Michaeli's for a half plane (IEEE Trans. Antennas Propag. 34(7), 1986). At a rim point x̂ points into the
surface, ŷ is the normal on the illuminated side, and t̂ = x̂ × ŷ. The incident ray has cos β₀ = û·t̂ and
cos φ₀ = −û·x̂/sin β₀; the direction ŝ has cos β = ŝ·t̂. With the removable singularities divided out:

    μ = (s_x·sin β₀ + cos β·cos β₀ − cos²β₀)/sin²β₀      ρ = √(1 − μ)      q = 1/(ρ + √(1 + cos φ₀))
    ηI = (2j/k)·[−E_t·√(1 − cos φ₀)·q/sin²β₀ + (ηH_t/sin β₀)·(cot β₀ + (μ·cot β₀ − s_x·cos β/sin²β)·q/ρ)]
    M  = −(2j/k)·ηH_t·s_y·q/(ρ·sin²β·sin β₀)
    E  = (jk/4π)·∮ [ηI·ŝ × (ŝ × t̂) + M·ŝ × t̂]·e^{jk ŝ·P} dl
"""

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, length, slices, transverse, unit
from reflector_cli.solvers.sources import Source

# Added to 1 − μ and to sin²β. Where a ray grazes the face or runs along the edge the currents are finite but jump,
# and this rounds the jump off over a degree or so.
_GUARD = np.float32(2e-4)
_BLOCK = 24_000  # pairs of rim point and direction in one block, which fits in the processor's cache
_MIN_FOR_THREADS = 10_000_000  # such pairs in all


class Edge:
    """The rim, or the edge of the hole, as `count` points.

    The weights depend on the direction, so this is not a plain Fourier sum.

    It is a small correction, and so is summed in single precision.
    """

    def __init__(self, mirror: Mirror, source: Source, count: int, of_hole: bool = False) -> None:
        # The points are offset by half a step, so that none is on the corner of a symmetric polygon.
        rho, phi = np.array([mirror.hole if of_hole else 1.0]), full_turn(count) + np.pi / count
        points, ((outward, _), (along, _)) = mirror.on(rho, phi), mirror.differences(rho, phi)
        y, position = points.normal[0], points.position_m[0]
        x = unit(cross(y, along[0]))
        x *= np.sign(dot(x, outward[0]))[:, None] * (1 if of_hole else -1)
        t, incident = cross(x, y), source.rays(position)
        cos = dot(incident, t)
        sin = np.sqrt(np.maximum(1 - cos * cos, 1e-6))
        cos_phi = np.clip(-dot(incident, x) / sin, -1, 1)

        self.wavenumber, self.centre_m = source.wavenumber, position.mean(axis=0)
        self._position = (position - self.centre_m).astype(np.float32)
        self.position_m = self._position + self.centre_m
        mu_axis = (sin[:, None] * x + cos[:, None] * t) / sin[:, None] ** 2
        self._axes = np.stack([x.T, y.T, t.T, mu_axis.T], dtype=np.float32)
        self._cot, self._root = (cos / sin).astype(np.float32), np.sqrt(1 + cos_phi, dtype=np.float32)
        electric = -dot(source.electric(points, rho, phi)[0], t) * np.sqrt(1 - cos_phi) / sin**2
        magnetic = dot(source.magnetic(points, rho, phi)[0], t) / sin
        self._scalars = (np.array([electric, magnetic]) * length(along[0]) / count).astype(np.complex64)
        self._strengths = [
            np.ascontiguousarray(part[:, None] * t, np.complex64).view(np.float32) for part in self._scalars[[0, 1, 1]]
        ]

    def far_field(self, directions: Array) -> Array:
        """The field (n, 3) toward unit vectors (n, 3), in √directivity."""
        sums, single = np.empty((2, len(directions), 3), complex), directions.astype(np.float32)
        waves = np.float32(self.wavenumber) * self._position.T
        is_large = len(directions) * len(self._position) > _MIN_FOR_THREADS

        def add_up(block: slice) -> None:
            sums[:, block] = self._sums(single[block] @ self._axes, single[block] @ waves)

        # Threads need larger blocks, or they wait for the interpreter.
        threaded_map(add_up, slices(len(directions), (3 if is_large else 1) * _BLOCK // len(self._position)), is_large)
        field = transverse(sums[0], directions) + cross(directions, sums[1])
        return field * np.exp(1j * self.wavenumber * (directions @ self.centre_m))[:, None]

    def magnetic(self, position_m: Array, some: Array | slice = slice(None)) -> Array:
        """ηH (n, 3) at points (n, 3) many wavelengths from the rim, radiated by `some` of the rim's points."""
        rim, axes, field = self._position[some], self._axes[..., some], np.empty(position_m.shape, complex)
        (electric, magnetic), tangent = self._scalars[:, some], axes[2].T
        for block in slices(len(position_m), _BLOCK // max(len(rim), 1)):
            there = (position_m[block] - self.centre_m).astype(np.float32)
            distance = np.sqrt(dot(there, there)[:, None] - 2 * there @ rim.T + dot(rim, rim))
            parts = (there @ axes - dot(axes.swapaxes(1, 2), rim)[:, None]) / distance
            first, second, third = self._weights(parts, some)
            phase = np.float32(self.wavenumber) * distance
            wave = (np.cos(phase) - 1j * np.sin(phase)) / distance
            # ŝ × t̂ of the electric current, and the part of t̂ across ŝ of the magnetic one.
            current, m_current = wave * (first * electric + second * magnetic) / distance, wave * third * magnetic
            along = m_current * parts[2] / distance
            field[block] = cross(there, current @ tangent) - current @ cross(rim, tangent) - m_current @ tangent
            field[block] += there * along.sum(axis=1)[:, None] - along @ rim
        return field

    def _weights(self, parts: Array, some: Array | slice = slice(None)) -> tuple[Array, Array, Array]:
        """The factors of E_t in ηI, ηH_t in ηI, and ηH_t in M. `parts` (4, rows, points) are ŝ along `_axes`."""
        (s_x, s_y, cos_beta, mu), cot = parts, self._cot[some]
        mu -= cot * cot
        rho = np.sqrt(np.abs(1 + _GUARD - mu))
        q = 1 / (rho + self._root[some])
        ratio, per_sin = q / rho, 1 / (1 + _GUARD - cos_beta * cos_beta)
        return q, cot + (mu * cot - s_x * cos_beta * per_sin) * ratio, s_y * per_sin * ratio

    def _sums(self, parts: Array, phase: Array) -> tuple[Array, Array]:
        """Σ t̂·ηI and Σ t̂·M with their constants, each (rows, 3)."""
        cos, sin = np.cos(phase), np.sin(phase)
        first, second, third = (
            ((weight * cos) @ strength).view(np.complex64) + 1j * ((weight * sin) @ strength).view(np.complex64)
            for weight, strength in zip(self._weights(parts), self._strengths, strict=True)
        )
        return first + second, third
