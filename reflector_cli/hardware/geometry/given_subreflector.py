"""A subreflector through scattered points, as its distance from the feed in each direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.geometry.point_outline import ON_THE_CURVE, Cone, cone_round
from reflector_cli.hardware.geometry.profile import AS_GOOD, fit_profile, is_pointed
from reflector_cli.hardware.geometry.scattered import MAX_HOLE, MIN_POINTS, RANDOM_SPACINGS, WELL_SHORT, misfit_notes
from reflector_cli.hardware.mirrors.cone import ConeMirror, within_corners
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import (
    Array,
    angle_between,
    dot,
    full_turn,
    length,
    polygon_area,
    rms,
    unit,
    xy_pairs,
)
from reflector_cli.numerics.frames import frame_toward, spherical_angles
from reflector_cli.numerics.grid import AimedConeGrid
from reflector_cli.numerics.smoothing import Smoother

_Z = np.array([0.0, 0.0, 1.0])
# These are fractions of its width: an rms misfit that is only rounding, and one that no single surface explains.
_EXACT, _MAX_MISFIT = 1e-7, 3e-3
_CONIC = 2e-5  # likewise, the rms distance from a conic below which it counts as one
_OFF_AXIS = 0.1  # of the half-angle: a polygon whose middle is nearer to z may be cut from a surface of revolution

# 1/r in 1/m toward unit vectors (..., 3).
_Nearness = Callable[[Array], Array]


class FittedSubreflector(NamedTuple):
    """In the beam's frame, with the feed at the origin. It `is_spun` if it is a surface of revolution about z."""

    cone: Cone
    nearness: _Nearness
    is_conic: bool = False
    is_spun: bool = False
    has_tip: bool = False
    misfit_rms_mm: float = 0.0
    notes: tuple[str, ...] = ()

    def r_m(self, directions: Array) -> Array:
        if not ((nearness := self.nearness(directions)) > 0).all():
            raise InputError("the feed sees its surface edge-on at or near its rim")
        return 1 / nearness

    def mirror(self, J: int, K: int) -> Mirror:
        grid = AimedConeGrid.about(self.cone.axis, self.cone.half_angle, J, K, self.has_tip)
        return within_corners(ConeMirror.of_distances(grid, self.r_m(grid.directions)), self.cone.corners)


def fit_subreflector(points: Array) -> FittedSubreflector:
    """`points` (n, 3) are in metres from the feed."""
    if len(points := np.unique(points, axis=0)) < MIN_POINTS:
        raise InputError(f"has {len(points)} different points; a surface needs {MIN_POINTS} or more, spread all over")
    r_m, width_m = length(points), float(np.ptp(points, axis=0).max())
    if r_m.min() < 1e-3 * width_m:
        raise InputError("one of its points is at the feed")
    rays = unit(points)

    def misfit_m(one: FittedSubreflector) -> float:
        return rms((one.nearness(rays) - 1 / r_m) * r_m**2)

    # A conic with a focus at the feed has 1/r = s₀ + s·û.
    conic = np.linalg.lstsq(np.column_stack([np.ones(len(rays)), rays]), 1 / r_m, rcond=None)[0]
    found = FittedSubreflector(cone := cone_round(rays), lambda toward: conic[0] + toward @ conic[1:])
    found = found._replace(is_conic=misfit_m(found) < _CONIC * width_m)
    if misfit_m(found) > _EXACT * width_m:
        found = _with_series(found, rays, 1 / r_m)
    if angle_between(cone.axis, _Z) < cone.half_angle * (ON_THE_CURVE if cone.corners is None else _OFF_AXIS):
        spun = _spun(found, rays, 1 / r_m)
        if spun and misfit_m(spun) < AS_GOOD * misfit_m(found) + _EXACT * width_m:
            found = spun

    mirror = found.mirror(24, 108)
    slant = np.abs(dot(mirror.under(points).normal, rays))
    residuals_m = np.abs(found.r_m(rays) - r_m) * slant
    if misfit_m(found) > _MAX_MISFIT * width_m:
        raise InputError(
            f"its points lie {1e3 * misfit_m(found):.3g} mm rms from any smooth surface that faces the feed. The list "
            "must hold the reflecting side alone, and the feed must see all of it"
        )
    notes = (*misfit_notes(residuals_m, points @ [1, 1j, 0], width_m), *_gap_notes(mirror, points, found.cone))
    return found._replace(misfit_rms_mm=1e3 * rms(residuals_m), notes=notes)


def _disc(cone: Cone, rays: Array) -> Array:
    theta, phi = spherical_angles(rays @ frame_toward(cone.axis).T)
    return theta / cone.half_angle * np.exp(1j * phi)


def _with_series(conic: FittedSubreflector, rays: Array, nearness: Array) -> FittedSubreflector:
    rest = Smoother(_disc(conic.cone, rays)).fit(nearness - conic.nearness(rays))
    return conic._replace(nearness=lambda toward: conic.nearness(toward) + rest(_disc(conic.cone, toward)))


def _spun(general: FittedSubreflector, rays: Array, nearness: Array) -> FittedSubreflector | None:
    theta = spherical_angles(rays)[0]
    has_tip = not general.is_conic and is_pointed(theta, np.log(nearness))
    if not (profile := fit_profile(theta, nearness, has_tip)):
        return None
    return FittedSubreflector(
        cone_round(rays, _Z), lambda toward: profile(spherical_angles(toward)[0]), general.is_conic, True, has_tip
    )


def _gap_notes(mirror: Mirror, points: Array, cone: Cone) -> list[str]:
    """What the points leave unknown: between them, and of the rim. Raises `InputError` if a gap is too wide."""
    sites = mirror.on(np.linspace(0, 1, 41), full_turn(180)).position_m.reshape(-1, 3)
    gaps, nearest = scipy.spatial.KDTree(xy_pairs(_disc(cone, points))).query(xy_pairs(_disc(cone, sites)))
    rim, notes = _disc(cone, mirror.rim_m(180)), []
    spacing = np.sqrt(polygon_area(rim) / len(points))
    if gaps.max() > max(RANDOM_SPACINGS * spacing, WELL_SHORT):
        x, y, z = site = sites[gaps.argmax()]
        gap = f"has no point within {length(points[nearest[gaps.argmax()]] - site):.3g} m of "
        gap += f"({x:z.3f}, {y:z.3f}, {z:z.3f}) m from the feed, which is inside its outline"
        if gaps.max() > MAX_HOLE:
            raise InputError(f"{gap}. Add points there: a subreflector cannot have a hole or a notch")
        notes.append(f"{gap}; that gap is filled with metal")
    if cone.corners is not None:
        spacing_mm = 1e3 * np.sqrt(mirror.quadrature(12, 72)[1].sum() / len(points))
        notes.append(
            f"its outline is not a circle as the feed sees it, so its rim is the polygon through {len(cone.corners)} "
            f"outermost points. If they are not on the true rim, that may lie about {spacing_mm:.2g} mm further out"
        )
    return notes
