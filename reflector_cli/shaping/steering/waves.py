"""The placement that gives a pencil beam the most directivity, with its peak at the aim, by physical optics.

Rays leave out diffraction and the feed's near field, which matter at a small subreflector. They also miss how coma
and circular polarisation move the peak.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import scipy

from reflector_cli.design.beam import Beam
from reflector_cli.design.cluster import Cluster
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array, angle_between, unit
from reflector_cli.shaping.steering.rays import MAX_AXIAL
from reflector_cli.solvers.physical_optics.plain_peak import peak_deg
from reflector_cli.solvers.physical_optics.reception import Reception
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.scene import CLEAR_TERMS
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.study import Study

# A smaller gain is not worth moving the feed off the surface on which its neighbours lie.
_MIN_GAIN_DB = 0.03
_AIMED_DEG, _AIMED_WIDTHS = 0.005, 0.01  # the peak is brought within both of these of its aim
_NOTED_MISS_WIDTHS = 0.05
_MAX_PASSES = 4
_PACKED = 1.5  # in apertures, between centres


def polished(study: Study, frequencies_ghz: Mapping[Beam, float], feed: Feed) -> tuple[Feed, float | None]:
    """From a feed that is about in place. Also returns how far its peak misses the aim, if that is worth a warning.

    The beams that share the feed are averaged, since the hands of circular polarisation squint in opposite directions.
    """

    def optics_for(placed: Feed) -> list[PhysicalOptics]:
        moved = {
            one.with_feed(one.feed.placed(placed.position_m, placed.frame)): f for one, f in frequencies_ghz.items()
        }
        return [PhysicalOptics(study.scene(one, frequency, CLEAR_TERMS)) for one, frequency in moved.items()]

    for beam, frequency in frequencies_ghz.items():
        checked_frequencies(beam, frequency)
    first, aim_deg, optics = next(iter(frequencies_ghz)), beam.axis_deg, optics_for(feed)
    tried: list[tuple[Feed, float]] = []
    width_deg = optics[0].beamwidth_deg
    # The search has only the surface currents, so its aim is corrected by the total field.
    for _ in range(_MAX_PASSES):
        feed = _best(study, first, optics, feed, aim_deg, is_free=not tried)
        optics = optics_for(feed)
        miss_deg = complex(np.mean([peak_deg(one, beam.axis_deg) for one in optics])) - beam.axis_deg
        tried.append((feed, abs(miss_deg)))
        if not min(_AIMED_DEG, _AIMED_WIDTHS * width_deg) < abs(miss_deg) < width_deg / 2:
            break
        aim_deg -= miss_deg
    feed, least_deg = min(tried, key=lambda one: one[1])
    return feed, least_deg if least_deg > _NOTED_MISS_WIDTHS * width_deg else None


def _best(
    study: Study, beam: Beam, optics: Sequence[PhysicalOptics], feed: Feed, aim_deg: complex, is_free: bool
) -> Feed:
    """Moved across its axis until the pattern is level at the aim. If it `is_free`, also along it, and turned."""
    receptions, mirror = [Reception(one, aim_deg) for one in optics], study.antenna.mirrors[0]
    half_angle = angle_between(unit(mirror.rim_m(36) - feed.position_m), feed.frame[2]).mean()
    # A unit of each unknown costs about a decibel.
    steps_m = np.array([*[1 / np.sin(half_angle)] * 2, 1.5 / (1 - np.cos(half_angle))]) / optics[0].wavenumber
    x, y, z = beam.illumination.feed.frame @ feed.position_m
    along = (MAX_AXIAL * np.hypot(x, y) * np.array([-1, 1]) - z) / steps_m[2]
    if _is_packed(study.cluster, beam, float(np.hypot(x, y))):
        along = np.zeros(2)

    def place(unknowns: Array) -> tuple[Array, Array]:
        turn = scipy.spatial.transform.Rotation.from_rotvec(half_angle / 3 * unknowns[3:] @ feed.frame[:2]).as_matrix()
        return feed.position_m + (steps_m * unknowns[:3]) @ feed.frame, feed.frame @ turn

    @lru_cache(maxsize=16)
    def level_and_slopes(*unknowns: float) -> Array:
        return np.mean([np.append(*one(*place(np.array(unknowns)))) for one in receptions], axis=0)

    across = scipy.optimize.root(
        lambda xy: level_and_slopes(*xy, 0, 0, 0)[1:], np.zeros(2), options={"eps": 1e-6, "xtol": 1e-3}
    ).x
    # Far from the focus, the nearest level point may be a null.
    is_peak = level_and_slopes(*across, 0, 0, 0)[0] > level_and_slopes(0, 0, 0, 0, 0)[0] - 1
    best = np.r_[across * is_peak, 0, 0, 0]
    if is_free:
        free = scipy.optimize.minimize(
            lambda unknowns: -level_and_slopes(*unknowns)[0],
            best,
            method="SLSQP",
            bounds=[(None, None), (None, None), (min(along[0], 0), max(along[1], 1e-2)), (-3, 3), (-3, 3)],
            constraints={"type": "eq", "fun": lambda unknowns: level_and_slopes(*unknowns)[1:] / 10},
            options={"eps": 1e-3, "ftol": 2e-3, "maxiter": 40},
        )
        if free.success and -free.fun > level_and_slopes(*best)[0] + _MIN_GAIN_DB:
            best = free.x
    return feed.placed(*place(best))


def _is_packed(cluster: Cluster, beam: Beam, aside_m: float) -> bool:
    """Whether a horn that is this far from the focus stands so near another that it would hide it by moving forward."""
    if not (beam.feed.horn and beam.axis_deg):
        return False
    nearest_deg = min(abs(one.axis_deg - beam.axis_deg) for one in cluster.beams if one.axis_deg != beam.axis_deg)
    return aside_m * nearest_deg / abs(beam.axis_deg) < _PACKED * beam.feed.horn.aperture_m
