"""A feed's placement by geometrical optics.

Its position makes the path across the main reflector closest to a tilted copy of the path from the focus, in least
squares weighted by amplitude (Ruze, IEEE Trans. Antennas Propag. 13(5), 1965).
"""

from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.antenna import Antenna
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array, dot, length, unit
from reflector_cli.numerics.frames import direction_of_view, frame_about, ludwig_basis, rolled
from reflector_cli.solvers.rays.rays import Rays, onward

_RINGS, _RADIALS = 12, 24
_TILT_WEIGHT = 100  # an error of direction counts this many times as much as an aberration
_RIM_WIDTH = 0.04  # in ρ; a ray's weight fades over this, so that it changes smoothly as the ray leaves the mirror
_MIN_LANDING = 0.25  # of the field that reaches the main reflector from the focus
# A feed's move along its axis is limited to this fraction of its move across it. At a subreflector it could gain a
# little by moving much closer, but it would then stand in front of its neighbours.
MAX_AXIAL = 0.5


class Bundle:
    """The rays through fixed points of the first mirror. `feed` is at the focus."""

    def __init__(self, antenna: Antenna, feed: Feed) -> None:
        self._antenna, self._feed = antenna, feed
        self._points, self._area_m2 = antenna.mirrors[0].quadrature(_RINGS, _RADIALS)
        self._rays = self._from(np.zeros(3))
        # Each ray's area on the aperture is taken not to change as the feed moves.
        self._aperture_m2 = _landed_areas(antenna)
        self._weights = self._amplitudes(self._rays, feed)
        self._middle = unit(np.tensordot(self._weights, self._rays.launched, 2)) @ feed.frame.T

    def steered(self, view_deg: complex) -> Feed:
        from scipy.optimize import least_squares

        frame, size_m = self._antenna.beam_frame, self._antenna.geometry.diameter_m
        tilt, feed, weights = direction_of_view(np.array(view_deg)) @ frame - frame[2], self._feed, self._weights
        # The weights depend on the position and the pointing, so those are found in turn. Rays soon
        # miss a second mirror, so there the beam is moved in steps.
        for share in (0.4, 0.7, 1, 1) if len(self._rays.hits) > 1 else (1, 1):
            found = least_squares(
                self._errors, feed.position_m, x_scale=size_m / 100, args=(share * tilt, weights), max_nfev=40
            )
            rays = self._from(found.x)
            feed = self._pointed(feed.placed(found.x, feed.frame), rays)
            weights = self._amplitudes(rays, feed)
            if not weights.sum() > _MIN_LANDING * self._weights.sum():
                raise InputError("no position of the feed sends the beam there, because most rays miss the mirrors")
        return self._rolled(feed, rays, weights, view_deg)

    def _from(self, position_m: Array) -> Rays:
        return onward(self._points, self._antenna.mirrors[1:], position_m)

    def _amplitudes(self, rays: Rays, feed: Feed) -> Array:
        """Each ray's part of the field in the beam: √(power × area on the aperture), or 0 if it misses a mirror."""
        offset = self._points.position_m - feed.position_m
        solid_angle = np.maximum(-dot(rays.launched, self._points.normal), 0) * self._area_m2 / dot(offset, offset)
        amplitudes = np.sqrt(feed.power(rays.launched) * solid_angle * self._aperture_m2)
        if len(rays.hits) == 1:
            return amplitudes
        past_rim = np.abs(self._antenna.mirrors[-1].locate(rays.position_m)) - 1
        return amplitudes * np.clip(0.5 - past_rim / (2 * _RIM_WIDTH), 0, 1)

    def _errors(self, position_m: Array, tilt: Array, weights: Array) -> Array:
        """The weighted errors of path in metres, their best-fitting tilt, and any excess of the axial move."""
        rays, old = self._from(position_m), self._rays
        error = _path_m(rays, position_m) - _path_m(old, np.zeros(3)) - rays.position_m @ tilt
        error -= dot(rays.position_m - old.position_m, old.reflected)
        root = np.sqrt(weights / weights.sum()).ravel()
        across = rays.position_m.reshape(-1, 3) @ self._antenna.beam_frame[:2].T
        plane = np.linalg.qr(root[:, None] * np.column_stack([np.ones(len(root)), across]))
        parts = (root * error.ravel()) @ plane.Q * np.sign(np.diag(plane.R))
        x, y, z = self._feed.frame @ position_m
        too_far_m = max(abs(z) - MAX_AXIAL * np.hypot(x, y) - 1e-6, 0)
        return np.r_[root * (error.ravel() - root**2 @ error.ravel()), _TILT_WEIGHT * parts[1:], too_far_m]

    def _pointed(self, feed: Feed, rays: Rays) -> Feed:
        """So that the middle of the useful rays has the same place in its pattern as from the focus."""
        for _ in range(12):
            middle = unit(np.tensordot(self._amplitudes(rays, feed) + 1e-30, rays.launched, 2))
            feed = feed.placed(feed.position_m, feed.frame @ _turn(self._middle @ feed.frame, middle))
        return feed

    def _rolled(self, feed: Feed, rays: Rays, weights: Array, view_deg: complex) -> Feed:
        """Turned about its own axis, so that the beam's polarisation is not slanted."""
        frame = self._antenna.beam_frame
        wanted = self._slant(self._feed, self._rays, self._weights, frame)
        found = self._slant(feed, rays, weights, frame_about(view_deg) @ frame)
        # Each reflection reverses the sense of a turn.
        angle = (-1) ** len(rays.hits) * np.angle(wanted / found)
        return feed.placed(feed.position_m, rolled(feed.frame, angle))

    @staticmethod
    def _slant(feed: Feed, rays: Rays, weights: Array, frame: Array) -> complex:
        """The mean field that leaves the antenna for x polarisation, as x + iy in a frame."""
        field = ludwig_basis(rays.launched @ feed.frame.T)[..., 0, :] @ feed.frame
        for hit in rays.hits:
            field = -hit.reflect(field)
        parts = dot(ludwig_basis(rays.reflected @ frame.T), (field @ frame.T)[..., None, :])
        return complex(np.tensordot(weights, parts, 2) @ [1, 1j])


def _landed_areas(antenna: Antenna) -> Array:
    """The area on the aperture, in m², of the tube of rays through each point of the first mirror."""
    (first, *others), step = antenna.mirrors, 1e-5
    rho, phi, weights = first.nodes(_RINGS, _RADIALS)
    here, outward, around = (
        onward(first.on(rho + a, phi + b), others).position_m @ antenna.beam_frame[:2].T @ [1, 1j]
        for a, b in ((0, 0), (step, 0), (0, step))
    )
    return np.abs(((outward - here).conj() * (around - here)).imag) / step**2 * weights


def _path_m(rays: Rays, start_m: Array) -> Array:
    """From the feed to the main reflector."""
    stops = [start_m, *(hit.position_m for hit in rays.hits)]
    return np.sum([length(end - start) for start, end in pairwise(stops)], axis=0)


def _turn(start: Array, end: Array) -> Array:
    """The smallest rotation R for which start @ R = end, for unit vectors (3,)."""
    start, both = unit(start), unit(start) + end
    return np.eye(3) + 2 * np.outer(start, end) - np.outer(both, both) / (1 + start @ end)
