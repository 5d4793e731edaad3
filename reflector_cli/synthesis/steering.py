"""Where a feed must stand, and how it must point, to move the beam of a given surface to another direction.

Rays give the position: the one that makes the path across the main reflector closest to a tilted copy of the path from
the focus, in least squares weighted by amplitude (Ruze, IEEE Trans. Antennas Propag. 13(5), 1965). Physical optics
then corrects the aim of a pencil beam, whose peak is moved by coma and by the squint of circular polarisation.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from reflector_cli.analysis.rays.rays import Rays, onward
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import Array, dot, length, unit
from reflector_cli.antenna.beam import Beam, one_of_each_name
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError, collected
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.frames import direction_of_view, frame_about, ludwig_basis
from reflector_cli.antenna.result import Result
from reflector_cli.antenna.spec.model import BEAM

_RINGS, _RADIALS = 12, 24
_TILT_WEIGHT = 100  # an error of direction counts this many times as much as an aberration
_RIM_WIDTH = 0.04  # in ρ; a ray's weight fades over this, so that it changes smoothly as the ray leaves the mirror
_MIN_LANDING = 0.25  # of the field that reaches the main reflector from the focus
_MAX_CORRECTIONS = 5
# In beamwidths: how close the peak is brought to its aim, and the miss for which a warning is given.
_AIMED, _NOTED_MISS = 0.003, 0.05


def with_feeds_placed(result: Result) -> Result:
    """With a place for each steered feed that has none yet. The others stay where they are."""
    design = result.design
    if not (beams := [beam for beam in one_of_each_name(design.beams) if not beam.is_placed]):
        return result
    tables, notes = {table.name: table for table in design.tables.beams or ()}, []
    problems: list[str] = []
    for beam in beams:
        steer = beam.axis_deg.real, beam.axis_deg.imag
        with collected(problems, source := f"{BEAM}{beam.name}.steer_deg = [{steer[0]:g}, {steer[1]:g}]"):
            feed, miss_deg = _steered(result.antenna, beam)
            offset_m, turn = feed.position_m - beam.feed.position_m, beam.feed.frame.T @ feed.frame
            tables[beam.name] = replace(tables[beam.name], steer_deg=steer, offset_m=offset_m, turn=turn)
            notes += (
                [f"{source}: the beam is distorted, and its peak is {miss_deg:.2g}° from there"] if miss_deg else []
            )
    if problems:
        raise InputError(*problems)
    placed = Design(design.spec, replace(design.tables, beams=tuple(tables.values())))
    return replace(result, design=placed, notes=(*result.notes, *notes))


def _steered(antenna: Antenna, beam: Beam) -> tuple[Feed, float]:
    """The placed feed, and how far its peak misses the aim, if that is worth a warning."""
    band = beam.frequencies_ghz or beam.goal_frequencies_ghz
    middle_ghz = (min(band) + max(band)) / 2 if band else None
    unmoved = beam.illumination.feed
    bundle = _Bundle(antenna, unmoved.at(middle_ghz) if middle_ghz else unmoved)
    feed = bundle.steered(aim_deg := beam.axis_deg)
    if not (middle_ghz and beam.cluster.beams[0].target.is_pencil):
        return feed, 0.0
    from reflector_cli.analysis.waves.frequencies import checked_frequencies
    from reflector_cli.analysis.waves.solvers import field_solver
    from reflector_cli.analysis.waves.survey import peak_of

    checked_frequencies(beam, middle_ghz)
    tried = []
    for _ in range(_MAX_CORRECTIONS):
        # Each hand of circular polarisation squints the other way, so their mean is aimed.
        ports = (
            port.with_feed(port.feed.placed(feed.position_m, feed.frame)) for port in beam.cluster.called(beam.name)
        )
        solvers = [field_solver(antenna, port, middle_ghz) for port in ports]
        miss_deg = complex(np.mean([peak_of(solver).view_deg for solver in solvers])) - beam.axis_deg
        tried.append((feed, abs(miss_deg)))
        if not _AIMED < abs(miss_deg) / solvers[0].beamwidth_deg < 2:
            break
        feed = bundle.steered(aim_deg := aim_deg - miss_deg)
    feed, least_deg = min(tried, key=lambda one: one[1])
    return feed, least_deg if least_deg > _NOTED_MISS * solvers[0].beamwidth_deg else 0.0


class _Bundle:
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
        # The weights depend on the position and the pointing, so those are found in turn.
        for _ in range(3):
            found = least_squares(
                self._errors, feed.position_m, x_scale=size_m / 100, args=(tilt, weights), max_nfev=40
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
        """The weighted errors of path in metres, and then their best-fitting tilt across the aperture."""
        rays, old = self._from(position_m), self._rays
        error = _path_m(rays, position_m) - _path_m(old, np.zeros(3)) - rays.position_m @ tilt
        error -= dot(rays.position_m - old.position_m, old.reflected)
        root = np.sqrt(weights / weights.sum()).ravel()
        across = rays.position_m.reshape(-1, 3) @ self._antenna.beam_frame[:2].T
        plane = np.linalg.qr(root[:, None] * np.column_stack([np.ones(len(root)), across]))
        parts = (root * error.ravel()) @ plane.Q * np.sign(np.diag(plane.R))
        return np.append(root * (error.ravel() - root**2 @ error.ravel()), _TILT_WEIGHT * parts[1:])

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
        roll = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        return feed.placed(feed.position_m, roll @ feed.frame)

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
