"""The fringe currents along a mirror's rim, which physical optics lacks.

They are Michaeli's for a half plane (IEEE Trans. Antennas Propag. 34(7), 1986). At a rim point x̂ points into the
surface, ŷ is the normal on the illuminated side, and t̂ = x̂ × ŷ. The incident ray has cos β₀ = û·t̂ and
cos φ₀ = −û·x̂/sin β₀; the direction ŝ has cos β = ŝ·t̂. With the removable singularities divided out:

    μ = (s_x·sin β₀ + cos β·cos β₀ − cos²β₀)/sin²β₀      ρ = √(1 − μ)      q = 1/(ρ + √(1 + cos φ₀))
    ηI = (2j/k)·[−E_t·√(1 − cos φ₀)·q/sin²β₀ + (ηH_t/sin β₀)·(cot β₀ + (μ·cot β₀ − s_x·cos β/sin²β)·q/ρ)]
    M  = −(2j/k)·ηH_t·s_y·q/(ρ·sin²β·sin β₀)
    E  = (jk/4π)·∮ [ηI·ŝ × (ŝ × t̂) + M·ŝ × t̂]·e^{jk ŝ·P} dl
"""

from typing import Any

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, length, phasors, transverse, unit
from reflector_cli.numerics.compiled import compiled, cos_sin, inlined, rows_of, single
from reflector_cli.numerics.direct_sum import source_rows
from reflector_cli.solvers.sources import Source

# Added to 1 − μ and to sin²β. Where a ray grazes the face or runs along the edge the currents are finite but jump,
# and this rounds the jump off over a degree or so.
GUARD = 2e-4
_TERMS = 2  # a rim point takes as long as this many terms of a plain sum


class Edge:
    """The rim, or the edge of the hole, as `count` points.

    The weights depend on the direction, so this is not a plain Fourier sum.
    """

    def __init__(self, mirror: Mirror, source: Source, count: int, of_hole: bool = False) -> None:
        points, rho, phi, (t, x, y), steps_m = mirror.kept(_rim, count, of_hole)
        incident = source.rays(position := points.position_m[0])
        cos = dot(incident, t)
        sin = np.sqrt(np.maximum(1 - cos * cos, 1e-6))
        cos_phi = np.clip(-dot(incident, x) / sin, -1, 1)

        field = source.magnetic(points, rho, phi)[0]
        electric = -dot(source.electric(position, field), t) * np.sqrt(1 - cos_phi) / sin**2
        self.wavenumber, self.position_m, self.centre_m = source.wavenumber, position, position.mean(axis=0)
        places = self._in_wavelengths(position)
        self._geometry = np.column_stack([places, t, x, y, cos / sin, 1 / sin, np.sqrt(1 + cos_phi)])
        self._strengths = np.column_stack([electric, dot(field, t) / sin]) * steps_m[:, None]
        self._rows = source_rows(self._geometry, self._strengths)

    def far_field(self, directions: Array) -> Array:
        """The field (n, 3) toward unit vectors (n, 3), in √directivity."""
        sums = self._far_sums(rows_of(directions)).view(np.complex64)
        field = transverse(sums[:, :3], directions) + cross(directions, sums[:, 3:])
        return field * phasors(self.wavenumber * (directions @ self.centre_m))[:, None]

    def magnetic(self, position_m: Array, some: Array | slice = slice(None)) -> Array:
        """ηH (n, 3) at points (n, 3) many wavelengths from the rim, radiated by `some` of the rim's points."""
        rim, there = source_rows(self._geometry[some], self._strengths[some]), rows_of(self._in_wavelengths(position_m))
        return self._near_sums(rim, there).view(np.complex64) * (self.wavenumber / (2 * np.pi))

    def _far_sums(self, directions: Array) -> Array:
        sums = np.empty((directions.shape[1], 12), single)
        _far.in_parts(len(sums), _TERMS * len(self.position_m), self._rows, directions, sums)
        return sums

    def _near_sums(self, rim: Array, targets: Array) -> Array:
        sums = np.empty((targets.shape[1], 6), single)
        _near.in_parts(len(sums), _TERMS * rim.shape[1], rim, targets, sums)
        return sums

    def _in_wavelengths(self, position_m: Array) -> Array:
        return (position_m - self.centre_m) * (self.wavenumber / (2 * np.pi))


class PlainEdge(Edge):
    """The same formulas applied to whole arrays, for a command that has small sums and loads no compiled loops."""

    def _far_sums(self, directions: Array) -> Array:
        (x, y, z), (cos, sin) = directions[..., None], cos_sin(directions.T @ self._rows[:3])
        parts = _currents(self._rows, slice(None), x, y, z, cos, sin)
        sums = np.array(parts[:4]) @ self._rows[3:6].T
        return np.ascontiguousarray(sums.reshape(2, 2, -1, 3).transpose(2, 0, 3, 1)).reshape(-1, 12)

    def _near_sums(self, rim: Array, targets: Array) -> Array:
        blocks = np.array_split(targets[..., None], 1 + targets.shape[1] * rim.shape[1] // 20_000, axis=1)
        return np.hstack([np.sum(_near_terms(rim, slice(None), *some), axis=-1) for some in blocks]).T.copy()


def _rim(mirror: Mirror, count: int, of_hole: bool) -> tuple[MirrorPoints, Array, Array, Array, Array]:
    """The points, their ρ and φ, their t̂, x̂ and ŷ, and each one's dl/2π in metres."""
    # They are offset by half a step, so that none is on the corner of a symmetric polygon.
    rho, phi = np.array([mirror.hole if of_hole else 1.0]), full_turn(count) + np.pi / count
    points, tangents = mirror.tangents(rho, phi)
    y, (outward, along) = points.normal[0], tangents[0].swapaxes(0, 1)
    x = unit(cross(y, along))
    x *= np.sign(dot(x, outward))[:, None] * (1 if of_hole else -1)
    return points, rho, phi, np.array([cross(x, y), x, y]), length(along) / count


@inlined
def _currents(rim: Array, n: Any, x: Any, y: Any, z: Any, cos: Any, sin: Any) -> tuple[Any, Any, Any, Any, Any]:
    """ηI and M with their constants, times cos + j·sin, at rim point n toward ŝ = (x, y, z); and cos β.

    `rim` has rows for the place, t̂, x̂, ŷ, cot β₀, 1/sin β₀, √(1 + cos φ₀), and the factors of E_t and ηH_t.
    """
    cos_beta = x * rim[3, n] + y * rim[4, n] + z * rim[5, n]
    s_x, s_y = x * rim[6, n] + y * rim[7, n] + z * rim[8, n], x * rim[9, n] + y * rim[10, n] + z * rim[11, n]
    cot = rim[12, n]
    mu = (s_x + cot * cos_beta) * rim[13, n] - cot * cot
    rho, sin_squared = np.sqrt(np.abs(single(1 + GUARD) - mu)), single(1 + GUARD) - cos_beta * cos_beta
    common = single(1) / ((rho + rim[14, n]) * rho * sin_squared)
    of_e, of_h = common * rho * sin_squared, cot + (mu * cot * sin_squared - s_x * cos_beta) * common
    a, b = of_e * rim[15, n] + of_h * rim[17, n], of_e * rim[16, n] + of_h * rim[18, n]
    c, d = s_y * common * rim[17, n], s_y * common * rim[18, n]
    return a * cos - b * sin, a * sin + b * cos, c * cos - d * sin, c * sin + d * cos, cos_beta


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _far(start: int, stop: int, rim: Array, directions: Array, sums: Array) -> None:
    """Σ t̂·ηI and Σ t̂·M."""
    for m in range(start, stop):
        x, y, z = directions[0, m], directions[1, m], directions[2, m]
        a = b = c = d = e = f = g = h = i = j = k = o = single(0)
        for n in range(rim.shape[1]):
            cos, sin = cos_sin(x * rim[0, n] + y * rim[1, n] + z * rim[2, n])
            ir, ii, mr, mi, _ = _currents(rim, n, x, y, z, cos, sin)
            tx, ty, tz = rim[3, n], rim[4, n], rim[5, n]
            a, b, c, d, e, f = a + ir * tx, b + ii * tx, c + ir * ty, d + ii * ty, e + ir * tz, f + ii * tz
            g, h, i, j, k, o = g + mr * tx, h + mi * tx, i + mr * ty, j + mi * ty, k + mr * tz, o + mi * tz
        for column, value in enumerate((a, b, c, d, e, f, g, h, i, j, k, o)):
            sums[m, column] = value


@inlined
def _near_terms(rim: Array, n: Any, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any, Any, Any, Any]:
    """ηH at (x, y, z) from rim point n: ŝ × t̂ of the electric current, and the part of t̂ across ŝ of the magnetic."""
    x, y, z = x - rim[0, n], y - rim[1, n], z - rim[2, n]
    distance = np.sqrt(x * x + y * y + z * z)
    (cos, sin), spread = cos_sin(distance), single(1) / distance
    x, y, z, tx, ty, tz = x * spread, y * spread, z * spread, rim[3, n], rim[4, n], rim[5, n]
    ir, ii, mr, mi, along = _currents(rim, n, x, y, z, cos * spread, -sin * spread)
    a, b, c, d, e, f = y * tz - z * ty, z * tx - x * tz, x * ty - y * tx, x * along - tx, y * along - ty, z * along - tz
    return a * ir + d * mr, a * ii + d * mi, b * ir + e * mr, b * ii + e * mi, c * ir + f * mr, c * ii + f * mi


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _near(start: int, stop: int, rim: Array, targets: Array, sums: Array) -> None:
    for m in range(start, stop):
        xr = xi = yr = yi = zr = zi = single(0)
        for n in range(rim.shape[1]):
            a, b, c, d, e, f = _near_terms(rim, n, targets[0, m], targets[1, m], targets[2, m])
            xr, xi, yr, yi, zr, zi = xr + a, xi + b, yr + c, yi + d, zr + e, zi + f
        for column, value in enumerate((xr, xi, yr, yi, zr, zi)):
            sums[m, column] = value
