"""Whether a horn's wall runs into a mirror."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import revolved

_RADIALS = 24
_STEP = 0.5  # in radii of the guide
_TOUCHING = 1e-3  # likewise


def wall_points_m(feed: Feed, places: Array, radials: int = _RADIALS) -> Array:
    """(n, radials, 3) in the main frame, for places (n,) of its profile."""
    return feed.origin_m + revolved(places, radials) @ feed.frame


def stations(wall: Wall) -> tuple[Array, Array]:
    """Places (n,) along its rows, and the index of the row that each leads to."""
    counts = np.ceil(np.abs(np.diff(wall.rows)) / (_STEP * wall.radius_m)).astype(int)
    along = np.interp(np.arange(counts.sum() + 1), np.r_[0, counts.cumsum()], np.arange(len(wall.rows)))
    return np.interp(along, np.arange(len(wall.rows)), wall.rows), np.ceil(along - 1e-9).astype(int)


def refuse_touching(feed: Feed, mirror: Mirror, label: str) -> None:
    if not (wall := feed.metal):
        return
    places, rows = stations(wall)
    points_m = wall_points_m(feed, places)
    rho, heights_m = np.abs(mirror.locate(points_m)), np.full(points_m.shape[:2], np.inf)
    # Only a point that lies over the mirror has a height.
    is_over = rho < mirror.reach
    heights_m[is_over] = mirror.height_m(points_m[is_over])
    is_near = np.abs(heights_m) < 2 * _STEP * wall.radius_m
    before, after = np.where(is_near, heights_m, 1)[:-1], np.where(is_near, heights_m, 1)[1:]
    share = (before / (before - after + 1e-30)).clip(0, 1)
    is_met = is_near[:-1] & is_near[1:] & (np.abs(before + share * (after - before)) < _TOUCHING * wall.radius_m)
    met_rho = rho[:-1] + share * np.diff(rho, axis=0)
    if (is_met := (is_met & (met_rho >= mirror.hole) & (met_rho <= 1)).any(axis=1)).any():
        row = rows[1:][is_met.argmax()]
        remedy = "Move the feed, or use a smaller horn"
        if label != "subreflector":
            remedy += f", or give it a reflector.hole_m of more than {2 * places[1:][is_met].real.max():.3g} m"
        raise InputError(
            f"{feed.label}: the horn's wall from {wall.name(row - 1)} to {wall.name(row)} runs into the {label}. "
            f"{remedy}"
        )
