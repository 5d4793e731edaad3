"""The data of a coverage that is made of polygons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array

# One polygon: its exterior ring and then its holes, each (n, 2).
Rings = list[Array]


@dataclass(frozen=True)
class RegionTable:
    """Polygons as rows of `points` (n, 2), in (x_deg, y_deg) or (longitude, latitude).

    `ring` (n,) numbers each point's ring, and `polygon` (rings,) each ring's polygon. A polygon's first ring is its
    exterior, and the others are holes. `note` says what was left out in reading the file.
    """

    points: Array
    ring: Array
    polygon: Array
    note: str | None = None

    @staticmethod
    def of_ring(points: Array) -> "RegionTable":
        return RegionTable(points, np.zeros(len(points), int), np.zeros(1, int))

    @staticmethod
    def of_polygons(polygons: Sequence[Rings], note: str | None = None) -> "RegionTable":
        rings = [ring for polygon in polygons for ring in polygon]
        return RegionTable(
            points=np.concatenate(rings),
            ring=np.repeat(np.arange(len(rings)), [len(ring) for ring in rings]),
            polygon=np.repeat(np.arange(len(polygons)), [len(polygon) for polygon in polygons]),
            note=note,
        )

    def polygons(self) -> list[Rings]:
        polygons: dict[int, Rings] = {}
        rings = np.split(self.points, np.flatnonzero(np.diff(self.ring)) + 1)
        for owner, ring in zip(self.polygon, rings, strict=True):
            polygons.setdefault(owner, []).append(ring)
        return list(polygons.values())


@dataclass(frozen=True)
class OutlineTable:
    """A smooth convex contour in the beam's chart: its `centre` (2,), `whitening` (2, 2) and `harmonics` (complex).

    With q = whitening·(X − centre) at polar angle γ, the contour is s = |q|·Re Σ harmonics[m]·e^{imγ} = 1.
    """

    centre: Array
    whitening: Array
    harmonics: Array
