"""What every demand offers, and the demands on directivity and XPD."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.goals.tables import GoalTable

if TYPE_CHECKING:
    from reflector_cli.antenna.feeds.feed import Feed
    from reflector_cli.antenna.spec.model import GoalSpec


class Demand(ABC):
    """`levels_dbi` (..., 2) are co-polar and cross-polar, and `limit_db` (...) is the demand's value at each of them.

    `coverage_dbi` is the minimum co-polar directivity in the coverage. It is 0 unless the demand `needs_coverage`.
    """

    # The type of its key in a spec, and the pydantic field with the key's range and description.
    key: ClassVar[tuple[type, Any]]
    words: ClassVar[str]  # with {} for the value
    label: ClassVar[str] = "directivity (dBi)"  # of its picture's colour bar
    causes: ClassVar[tuple[str, ...]] = ()  # the tests in `analysis.waves.causes` that may explain a miss, in order
    needs_coverage: ClassVar[bool] = False
    # 1 if it is a lower limit on the co-polar level, −1 if it is an upper limit, and 0 if it is neither.
    co_polar_sense: ClassVar[int] = 0

    def __init__(self, value: Any, spec: "GoalSpec", table: GoalTable) -> None:
        self.value = value

    def __str__(self) -> str:
        return self.words.format(f"{self.value:g}")

    @abstractmethod
    def margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        """(...): negative where the demand is missed."""

    def level_margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        """For the optimiser: how far the level may change before the demand is missed. Usually that is the margin."""
        return self.margins_db(levels_dbi, limit_db, coverage_dbi)

    def gradient(self, levels_dbi: Array) -> tuple[Array, float]:
        """The level margins' derivatives by the levels, (2,) or (..., 2), and by `coverage_dbi`."""
        return np.array([self.co_polar_sense, 0]), float(self.needs_coverage)

    def picture(self, levels_dbi: Array, worst_dbi: Array, margin_db: float) -> tuple[Array, float, float]:
        """The values (...) that its map shows, and the bottom and top of their scale. `worst_dbi` is (2,)."""
        top, limit = np.ceil(levels_dbi[..., 0].max() + 0.01), worst_dbi[0] - self.co_polar_sense * margin_db
        return levels_dbi[..., 0], top - np.clip(top - np.floor(min(worst_dbi[0], limit)) + 8, 16, 80), top

    def limit_db(self, view_deg: Array) -> Array:
        return np.full(view_deg.shape, float(self.value))

    def own_region(self, wavelengths: float) -> Region | None:
        """Its region, if the demand itself defines one, for an aperture that is this many wavelengths across."""
        return None

    def own_cause(self, levels_dbi: Array, limit_db: float, feed: "Feed") -> str | None:
        """A reason for a miss, from the feed or the worst point's levels (2,). With one, `refine` is not advised."""
        return None

    def notes(self, wavelengths: float, feed: "Feed") -> list[str]:
        """What the goal's line must say. Raises `InputError` if the demand has no meaning for this antenna."""
        return []


class MinDirectivity(Demand):
    key = float, Field(None, ge=-200, le=200, description="a directivity from -200 to 200 dBi")
    words, causes, co_polar_sense = "directivity of at least {} dBi", ("upper_bound", "null"), 1

    def margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        return levels_dbi[..., 0] - limit_db


class MaxDirectivity(Demand):
    key: ClassVar[tuple[type, Any]] = MinDirectivity.key
    words, causes, co_polar_sense = "directivity of at most {} dBi", ("spillover", "main_beam"), -1

    def margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        return limit_db - levels_dbi[..., 0]


class Isolation(Demand):
    key = float, Field(None, ge=0, le=200, description="from 0 to 200, in dB below the minimum in the coverage")
    words, causes = "isolation of at least {} dB", ("overlap", "spillover", "main_beam")
    needs_coverage, co_polar_sense = True, -1

    def margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        return coverage_dbi - levels_dbi[..., 0] - limit_db


class Xpd(Demand):
    key = float, Field(None, ge=0, le=200, description="from 0 to 200, in dB of co-polar over cross-polar")
    words, label = "XPD of at least {} dB", "XPD (dB)"
    causes: ClassVar[tuple[str, ...]] = ("null", "depolarization")

    def margins_db(self, levels_dbi: Array, limit_db: Array, coverage_dbi: Array | float) -> Array:
        return levels_dbi[..., 0] - levels_dbi[..., 1] - limit_db

    def gradient(self, levels_dbi: Array) -> tuple[Array, float]:
        return np.array([1, -1]), 0.0

    def picture(self, levels_dbi: Array, worst_dbi: Array, margin_db: float) -> tuple[Array, float, float]:
        limit_db = round((worst_db := worst_dbi[0] - worst_dbi[1]) - margin_db, 1)
        floor = 2 * np.floor(min(worst_db, limit_db) / 2) - 8
        return levels_dbi[..., 0] - levels_dbi[..., 1], floor, max(floor + 30, limit_db + 4)
