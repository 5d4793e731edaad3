"""The data that a goal's files hold."""

from dataclasses import dataclass

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.tables import RegionTable


@dataclass(frozen=True)
class GoalTable:
    """`places` (n, 2) are in the coverage's coordinates. `levels` (m, 2) holds the index of each place that has a level
    of its own, and that level. `mask` (n, 2) is theta_deg and max_dbi, and `mask_cross` (m, 2) holds the index of each
    of its rows that has a cross_dbi, and that level. `names` are the places', and `note` says what was left out or
    assumed in reading the file, with one line for each matter.
    """

    name: str
    region: RegionTable | None = None
    places: Array | None = None
    levels: Array | None = None
    mask: Array | None = None
    names: tuple[str, ...] | None = None
    note: str | None = None
    mask_cross: Array | None = None


@dataclass(frozen=True)
class MapTable:
    """All the features of the coverage's file, as `packed` bytes (n,) that `formats.regions.store` reads.

    Unless `is_whole`, they are only rough borders near the coverage: good to draw, but not to choose from.
    """

    packed: Array
    is_whole: bool
