"""A file's features as bytes, so that a result can draw borders and accept new goals without the file."""

import json
import zlib

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.regions.features import Feature, Layer
from reflector_cli.formats.text import MAX_FILE_BYTES
from reflector_cli.spec.tables import MapTable, RegionTable

# Enough for the world at 1:110m, and about 200 kB.
_MAX_POINTS = 30_000
_MAX_PROPERTY_CHARS = 80  # longer values are descriptions, not names, and are not stored


def pack(layer: Layer, coverage: RegionTable) -> MapTable:
    count = sum(len(path) for one in layer.features for path in one.paths)
    is_whole = count <= _MAX_POINTS
    rows = [
        [
            {key: text for key, text in one.properties.items() if len(text) <= _MAX_PROPERTY_CHARS},
            [[ring.tolist() for ring in rings] for rings in one.polygons],
            [line.tolist() for line in one.lines],
        ]
        for one in (layer.features if is_whole else _rough_borders(layer, coverage))
    ]
    return MapTable(np.frombuffer(zlib.compress(json.dumps(rows).encode()), np.uint8), is_whole)


def unpack(table: MapTable) -> Layer:
    try:
        rows = json.loads(zlib.decompressobj().decompress(table.packed.astype(np.uint8).tobytes(), MAX_FILE_BYTES))
        features = [
            Feature(names, [[np.array(ring, float) for ring in rings] for rings in polygons], [*map(np.array, lines)])
            for names, polygons, lines in rows
        ]
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError(f"the result's tables/map is damaged ({error})") from error
    return Layer(features, on_earth=False)


def _rough_borders(layer: Layer, coverage: RegionTable) -> list[Feature]:
    """The rings within a coverage's width of it, subsampled to about `_MAX_POINTS` in total."""
    middle, reach = coverage.points.mean(axis=0), 1.5 * np.ptp(coverage.points, axis=0).max() + 10
    rings = [ring for feature in layer.features for rings in feature.polygons for ring in rings]
    near = [ring for ring in rings if (np.abs((ring - middle + 180) % 360 - 180).max(axis=1) < reach).any()]
    stride = 1 + sum(map(len, near)) // _MAX_POINTS
    polygons = [[np.vstack([ring[::stride], ring[:1]]).round(3)] for ring in near if len(ring) > 3 * stride]
    return [Feature(polygons=polygons)]
