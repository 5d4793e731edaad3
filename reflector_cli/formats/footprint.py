"""Ground contours as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from reflector_cli.requirements.coverage.geometry import polygons_in, shapely

# About a metre.
_PRECISION_DEG = 1e-5


class Footprint(NamedTuple):
    """`area` is a shapely geometry of longitude and latitude, whose longitudes may extend beyond ±180°."""

    frequency_ghz: float
    level_dbi: float
    polarization: str
    area: Any
    beam: str | None = None  # only if the antenna has several


def footprint_geojson(footprints: Iterable[Footprint]) -> str:
    """One feature per line. A level that the beam reaches nowhere on the ground has a null geometry."""
    features = [
        {
            "type": "Feature",
            "properties": {"frequency_ghz": float(frequency), "level_dbi": level, "polarization": polarization}
            | ({"beam": beam} if beam else {}),
            "geometry": _geometry(area),
        }
        for frequency, level, polarization, area, beam in footprints
    ]
    lines = ",\n".join(json.dumps(feature, separators=(",", ":"), allow_nan=False) for feature in features)
    return f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'


def _geometry(area: Any) -> dict[str, Any] | None:
    """Cut at 180°, with outer rings anticlockwise and holes clockwise."""
    from shapely.affinity import translate
    from shapely.geometry.polygon import orient

    area, world = shapely.MultiPolygon(polygons_in(area)), shapely.box(-180, -90, 180, 90)
    cut = [part for turn in (-360, 0, 360) for part in polygons_in(translate(area, turn).intersection(world))]
    # Snapping keeps a polygon valid, where plain rounding could make its rings cross.
    snapped = [one for part in cut for one in polygons_in(shapely.set_precision(part, _PRECISION_DEG))]
    polygons = [
        [shapely.get_coordinates(ring).round(5).tolist() for ring in shapely.get_rings(orient(one))]
        for one in snapped
        if not one.is_empty
    ]
    return {"type": "MultiPolygon", "coordinates": polygons} if polygons else None
