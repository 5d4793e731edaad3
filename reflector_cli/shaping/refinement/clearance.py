"""A cost for slopes of a mirror that would send rays at a feed or a subreflector which is now clear of them.

The optimiser's field has no shadow of such a body. Left free, it bends the weakly lit rim until some rays strike the
body, which the final check then counts; the result would jump with the smallest change of the input.
"""

import numpy as np

from reflector_cli.design.result import Result
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, transverse, unit
from reflector_cli.numerics.zernike import degree_of

_ORDERS = [(1, 0), (0, 1)]
_RINGS = np.array([0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.985, 1])
_ALLOWED = 0.85  # of the way from a ray's proper direction to the body
_NEAR = 0.1  # a point that is within this of its limit counts in the Gauss-Newton matrix


class Clearance:
    """At each point, the share of the way that its ray has turned toward the nearest body is linear in the slopes.

    `index` is the mirror's in the `start`, which has these `coefficients`. Its points that are past the limit already
    are left free.
    """

    def __init__(self, start: Result, index: int, series: Series, coefficients: Array, chosen: Array) -> None:
        (*earlier, main), beam, degree = start.antenna.mirrors, start.beam, degree_of(coefficients)
        basis, mirror = series.basis(degree, _RINGS, full_turn(4 * degree)), start.antenna.mirrors[index]
        points, frames = mirror.on(_RINGS, basis.phi), series.frames(basis)
        position_m, source_m = points.position_m, beam.feed.position_m
        if mirror is main:
            incident, axis = unit(position_m - beam.geometry.apparent_source_m(source_m)), start.antenna.beam_frame[2]
        else:
            incident, earlier = unit(position_m - source_m), []
            axis = points.reflect(incident)
        axis = np.broadcast_to(axis, position_m.shape)

        # The normals that reflect along the `axis`, and past the nearest edge of any body.
        feeds, rims_m = start.design.cluster.horns.bodies(beam), [one.rim_m(24) for one in earlier]
        toward, ahead = np.vstack([feeds.centres_m, *rims_m]) - position_m[..., None, :], axis[..., None, :]
        radii_m = np.pad(feeds.radii_m, (0, toward.shape[-2] - len(feeds.radii_m)))[:, None]
        edges = unit(toward - radii_m * unit(transverse(toward, ahead) + 1e-12))
        nearest = np.take_along_axis(edges, dot(edges, ahead).argmax(axis=-1)[..., None, None], axis=-2)[..., 0, :]
        along, past = (unit(one - incident + 1e-12) for one in (axis, nearest))
        away = transverse(along, past)
        scale = -1 / (length(away) ** 2 / np.abs(dot(along, frames.level)) + 1e-12)

        self._basis, self._chosen = basis.single, chosen
        level, *slopes = (scale * dot(one, away) for one in frames)
        self._level, self._slopes = (level + 1 - _ALLOWED).astype(np.float32), np.array(slopes, np.float32)
        self._level[self._beyond(coefficients) > 0] = -np.inf

    def excess(self, coefficients: Array) -> tuple[float, Array | float]:
        """Σ (share − allowed)² where that is positive, and its gradient."""
        if not (beyond := np.maximum(self._beyond(coefficients), 0)).any():
            return 0.0, 0.0
        return float((beyond**2).sum()), self._basis.gradients(2 * beyond * self._slopes, _ORDERS)

    def rows(self, coefficients: Array) -> Array:
        """R, (points, terms), such that RᵀR is about half the Hessian of `excess` by the chosen terms."""
        where = self._beyond(coefficients) > -_NEAR
        return self._basis.terms(_ORDERS, self._slopes[:, where], where, self._chosen)

    def _beyond(self, coefficients: Array) -> Array:
        return self._level + (self._slopes * self._basis.derivatives(coefficients, _ORDERS)).sum(axis=0)
