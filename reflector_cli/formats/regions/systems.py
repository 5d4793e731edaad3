"""From a file's coordinate system to degrees of longitude from Greenwich, and of latitude.

The datum is kept: any is within 1 km of WGS 84, or 0.002° from orbit. So PROJ needs no grid, and has none to fetch.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.regions.features import Feature
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.geometry import without_seam

WGS_84 = "EPSG:4326"
# An edge that is straight on a projected map bends in longitude and latitude. At 65° a piece this long bends by 20 m.
_PIECE_M = 20_000
_MAX_PIECES = 2_000_000
_REMEDY = "export the file in WGS 84 (EPSG:4326)"


def in_degrees(features: list[Feature], system: str | None) -> list[Feature]:
    """`system` is a code such as EPSG:3857, or WKT. Whatever the order of its axes, files give the easting first."""
    if system and system != WGS_84:
        features = _converted(features, system)
    for path in (path for feature in features for path in feature.paths):
        if (wrong := ~(np.abs(path) <= 360).all(axis=1)).any():
            x, y = path[wrong.argmax()]
            fault = "declares degrees" if system else "declares no coordinate system (a shapefile's is in its .prj)"
            raise InputError(
                f"has the position ({x:g}, {y:g}), which is not in degrees, and {fault}. If it is a projected map, "
                f"give it its projection, or {_REMEDY}"
            )
    return features


def _converted(features: list[Feature], system: str) -> list[Feature]:
    from pyproj import CRS, Transformer, network
    from pyproj.exceptions import ProjError

    network.set_network_enabled(False)  # whatever PROJ_NETWORK says, because a file's WKT can name a URL
    try:
        crs = CRS(system).to_2d()
        # A bound system comes with a shift to another datum, which may name a grid.
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
        if not (globe := crs.geodetic_crs) or not globe.is_geographic or globe.is_derived:
            raise InputError(f"has the coordinate system {crs.name[:90]}, which is not a map of the Earth; {_REMEDY}")
        if not crs.is_projected:
            return _mapped(features, partial(_from_greenwich, globe))
        transformer = Transformer.from_crs(crs, globe, always_xy=True)
    except ProjError as error:
        raise InputError(f"has the coordinate system {system[:90]}, which is not known; {_REMEDY}") from error
    piece = _PIECE_M / crs.axis_info[0].unit_conversion_factor
    _refuse_wrong_size(features, crs.name, piece)

    def unprojected(path: Array) -> Array:
        pieces = _in_pieces(path, piece)
        points = np.column_stack(transformer.transform(*pieces.T))
        # Rounding can put a point of a world map's edge just outside it.
        is_outside = ~np.isfinite(points).all(axis=1)
        points[is_outside] = np.column_stack(transformer.transform(*(pieces[is_outside] * (1 - 1e-9)).T))
        if not np.isfinite(points).all():
            raise InputError(f"has a point that is off the Earth in its coordinate system, {crs.name[:90]}")
        return _from_greenwich(globe, points)

    closed = [replace(one, polygons=[[*map(_closed, rings)] for rings in one.polygons]) for one in features]
    # PROJ's longitudes jump at 180°.
    return [replace(one, polygons=[*map(without_seam, one.polygons)]) for one in _mapped(closed, unprojected)]


def _mapped(features: list[Feature], convert: Callable[[Array], Array]) -> list[Feature]:
    return [
        replace(one, polygons=[[*map(convert, rings)] for rings in one.polygons], lines=[*map(convert, one.lines)])
        for one in features
    ]


def _from_greenwich(globe: Any, points: Array) -> Array:
    """Some national systems count grads, or count from their own capital."""
    meridian = globe.prime_meridian
    unit_deg = np.degrees(globe.axis_info[0].unit_conversion_factor)
    unit_deg = 1 if np.isclose(unit_deg, 1) else unit_deg  # files round the degree's size in radians
    return points * unit_deg + [np.degrees(meridian.longitude * meridian.unit_conversion_factor), 0]


def _refuse_wrong_size(features: list[Feature], name: str, piece: float) -> None:
    paths = [path for feature in features for path in feature.paths]
    if paths and all(np.abs(path).max() <= 360 for path in paths):
        raise InputError(f"has the projected coordinate system {name[:90]}, but seems to be in degrees; {_REMEDY}")
    if not sum(np.abs(np.diff(_closed(path) @ [1, 1j])).sum() for path in paths) <= _MAX_PIECES * piece:
        raise InputError(f"has edges that are far too long for its coordinate system, {name[:90]}")


def _closed(ring: Array) -> Array:
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def _in_pieces(path: Array, piece: float) -> Array:
    """A path (n, 2) with points added along its long edges.

    They are the same to the last bit in either direction, unlike shapely's, so no crack opens between neighbours.
    """
    counts = np.ceil(np.abs(np.diff(path @ [1, 1j])) / piece).astype(int).clip(1)
    edge = np.repeat(np.arange(len(counts)), counts)
    step, count = np.arange(len(edge)) - (counts.cumsum() - counts)[edge], counts[edge]
    points = path[edge] * ((count - step) / count)[:, None] + path[edge + 1] * (step / count)[:, None]
    return np.vstack([points, path[-1:]])
