"""The data that a spec's files hold. A result stores them, so that it stands alone."""

from dataclasses import dataclass

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.region_tables import OutlineTable, RegionTable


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
class DensityTable:
    """Rows (n, 3) of x_deg, y_deg and gain_db."""

    rows: Array


@dataclass(frozen=True)
class Tables:
    feed: FeedTable | None = None
    region: RegionTable | None = None
    outline: OutlineTable | None = None
    density: DensityTable | None = None
