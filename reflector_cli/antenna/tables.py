"""The data that a spec's files hold. A result stores them, so that it stands alone."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array


@dataclass(frozen=True)
class FeedTable:
    """A feed's far field in its own frame, at any level.

    `field` is complex, (θ, φ, 2), at `theta_deg` rising from 0 and an even number of φ evenly spaced from 0. Its
    components are Ludwig-3 x and y; without `has_phase`, those that the feed has when polarised along x.
    `note` says what had to be assumed in reading the file.
    """

    theta_deg: Array
    field: Array
    has_phase: bool
    frequency_ghz: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class RegionTable:
    """Polygons as rows of `points` (n, 2), in (x_deg, y_deg) or (longitude, latitude).

    `ring` (n,) numbers each point's ring, and `polygon` (rings,) each ring's polygon. A polygon's first ring is its
    outside, and the others are holes. `note` says what was left out in reading the file.
    """

    points: Array
    ring: Array
    polygon: Array
    note: str | None = None

    @staticmethod
    def of_ring(points: Array) -> "RegionTable":
        return RegionTable(points, np.zeros(len(points), int), np.zeros(1, int))


@dataclass(frozen=True)
class OutlineTable:
    """A smooth convex contour in the beam's chart: its `centre` (2,), `whitening` (2, 2) and `harmonics` (complex).

    With q = whitening·(X − centre) at polar angle γ, the contour is s = |q|·Re Σ harmonics[m]·e^{imγ} = 1.
    """

    centre: Array
    whitening: Array
    harmonics: Array


@dataclass(frozen=True)
class DensityTable:
    """Rows (n, 3) of x_deg, y_deg and gain_db."""

    rows: Array


@dataclass(frozen=True)
class Tables:
    feed: FeedTable | None = None
    region: RegionTable | None = None
    outline: OutlineTable | None = None
    density: DensityTable | None = None
