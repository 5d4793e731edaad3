"""What every demand offers, and the demands on directivity, XPD and the carrier-to-interference ratio."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.bands import Band
from reflector_cli.requirements.target import Target
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import GoalTable

NO_LIMIT_DB = 1000.0  # an upper limit that no field reaches

# The co-polar level that a relative demand is measured from: the minimum in the coverage, the beam's peak, or the
# minimum of (directivity − target shape) in the goal's own region.
Reference = Literal["coverage", "peak", "floor"]


@dataclass(frozen=True)
class Setting:
    """The goal that a demand belongs to. `diameter_m` is that of a circle with the aperture's area."""

    spec: GoalSpec
    table: GoalTable
    target: Target
    frequencies_ghz: tuple[float, ...]
    diameter_m: float
    pointing_error_deg: float
    elevations_deg: tuple[float, ...] = ()  # those of [noise]
    roundness: float = 1.0  # `diameter_m` over the aperture's maximum width
    bands_ghz: tuple[Band, ...] = ()
    polarization: str = "x"  # of this beam
    polarizations: tuple[str, ...] = ("x",)  # all that the antenna may have
    up: str | None = None  # as `evident_up` gives it

    def within(self, low_ghz: float, high_ghz: float) -> "Setting":
        """With only the bands that lie in this range."""
        listed = tuple(one for one in self.frequencies_ghz if low_ghz <= one <= high_ghz)
        return replace(self, frequencies_ghz=listed, bands_ghz=tuple(one for one in self.bands_ghz if one[0] in listed))


class Demand(ABC):
    """`levels_dbi` (..., 2) are co-polar and cross-polar, and `limit_db` is what `limit_db()` gives at each of them.

    `reference_dbi` is the level that `reference` names. It is 0 for a demand that has none.
    """

    words: ClassVar[str]  # with {} for the value
    # For a table: what it limits, "≥" or "≤", and the unit of its value.
    brief: ClassVar[tuple[str, str, str]]
    more_words: ClassVar[str] = ""  # on the value that was found; its fields are those of the `margin`
    place_words: ClassVar[str] = "worst at"
    label: ClassVar[str] = "directivity (dBi)"  # of its picture's colour bar
    unit: ClassVar[str] = "dB"  # of that picture, unless it shows the directivity
    causes: ClassVar[tuple[str, ...]] = ()  # the tests in `verdict.causes` that may explain a miss, in order
    variant = ""  # follows the goal's name in a legend, if the goal has several limits of this kind
    judge: ClassVar[str] = "levels"  # its name in `verdict.judges.kinds.JUDGES`
    reference: Reference | None = None
    # 1 if it is a lower limit on the co-polar level, −1 if it is an upper limit, and 0 if it is neither.
    co_polar_sense: ClassVar[int] = 0
    is_of_field: ClassVar[bool] = True  # false if no direction has a part in it
    has_interferers: ClassVar[bool] = False  # whether it depends on the other beams of the channel
    includes_losses: ClassVar[bool] = False  # whether it is on the gain
    needs_noise: ClassVar[bool] = False
    takes_region: ClassVar[bool] = True  # whether its goal may give a region
    takes_station_levels: ClassVar[bool] = True
    pencil_within_db: ClassVar[float | None] = None  # the contour of a pencil beam that its default region includes

    def __init__(self, value: Any, setting: Setting) -> None:
        self.value, self._setting = value, setting

    def __str__(self) -> str:
        return self.words.format(f"{self.value:g}") + self.scope

    @property
    def scope(self) -> str:
        """The end of its words, if they must say where it applies."""
        return ""

    @property
    def frequencies_ghz(self) -> tuple[float, ...]:
        """The goal's, and then any within its bands at which the limit changes."""
        return self._setting.frequencies_ghz

    @property
    def bands_ghz(self) -> tuple[Band, ...]:
        return self._setting.bands_ghz

    def ways(self) -> dict[str, list[tuple[str, "Demand"]]]:
        """If it may be met in several ways: the demands of each, with their keys. Every beam has the same names."""
        return {}

    def found(self, margin_db: float, limit: float | None) -> float | None:
        """The value that has this margin, against its own limit unless another is given."""
        return (self.value if limit is None else limit) + (margin_db if self.brief[1] == "≥" else -margin_db)

    def without_credit(self, limit_db: Array, loss_db: float) -> Array:
        """An upper limit in dBi is lowered by a loss that must not help to meet it. Any other limit stays."""
        is_ceiling = self.co_polar_sense < 0 and not self.reference
        return limit_db - loss_db * (limit_db < NO_LIMIT_DB) if is_ceiling else limit_db

    @property
    def senses(self) -> Array:
        """For the co-polar and the cross-polar level: 1 if a higher one helps, −1 if it harms, and otherwise 0."""
        return np.array([self.co_polar_sense, 0])

    @property
    def is_absolute(self) -> bool:
        """Whether it limits the level itself, and not the ratio of two levels."""
        return bool(self.co_polar_sense) and not (self.reference or self.has_interferers)

    @property
    def has_allowance(self) -> bool:
        """Whether its limit may be exceeded in some directions."""
        return False

    @property
    def limits_back_lobes(self) -> bool:
        """Whether it is made to lie close above them."""
        return False

    @property
    def shows_directivity(self) -> bool:
        """Whether `shown` is the co-polar level in dBi."""
        return self.label == Demand.label

    @abstractmethod
    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        """(...): negative where the demand is missed."""

    def level_margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        """For the optimiser: how far the level may change before the demand is missed. Usually that is the margin."""
        return self.margins_db(levels_dbi, limit_db, reference_dbi)

    def tightened(self, limit_db: Array, by_db: Array) -> Array:
        """The limits that leave so much less level margin."""
        higher, lower = (self.margins_db(np.zeros(2), np.array(one), 0.0) for one in (1.0, 0.0))
        return limit_db + (lower - higher) * by_db

    def gradient(self, levels_dbi: Array, limit_db: Array) -> Array:
        """The level margins' derivatives by the levels, (2,) or (..., 2). That by any reference is 1."""
        return self.senses

    def shown(self, view_deg: Array, levels_dbi: Array, reference_dbi: float) -> Array:
        """The values (...) that its map shows."""
        return levels_dbi[..., 0]

    def shown_limit(self, limit: float, reference_dbi: float) -> float:
        """The value on its map that just meets this value of its key."""
        return limit

    def limit_db(self, view_deg: Array, frequency_ghz: float) -> Array:
        return np.full(view_deg.shape, float(self.value))

    def own_region(self, frequency_ghz: float) -> Region | None:
        """Its region, if the demand itself defines one. Such a region is in view angles, and moves with the beam."""
        return None

    def own_cause(self, levels_dbi: Array, limit_db: Array, feed: Feed) -> Finding | None:
        """A reason for a miss, from the feed or the worst point's levels (2,). With one, `refine` is not advised."""
        return None

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        """Its assumptions. Raises `InputError` if the demand has no meaning for this antenna."""
        return []

    def remarks(self) -> list[Finding]:
        """On how its keys were read."""
        return []


class MinDirectivity(Demand):
    words, co_polar_sense = "directivity of at least {} dBi", 1
    brief = "directivity", "≥", "dBi"
    causes: ClassVar[tuple[str, ...]] = ("upper_bound", "null")

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return levels_dbi[..., 0] - limit_db


class MaxDirectivity(Demand):
    words, causes, co_polar_sense = "directivity of at most {} dBi", ("spillover", "main_beam"), -1
    brief = "directivity", "≤", "dBi"

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return limit_db - levels_dbi[..., 0]


class Isolation(Demand):
    words, causes = "isolation of at least {} dB", ("overlap", "spillover", "main_beam")
    reference, co_polar_sense = "coverage", -1
    brief = "isolation", "≥", "dB"

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return reference_dbi - levels_dbi[..., 0] - limit_db

    def shown_limit(self, limit: float, reference_dbi: float) -> float:
        return reference_dbi - limit


class Xpd(Demand):
    words, label = "XPD of at least {} dB", "XPD (dB)"
    brief, pencil_within_db = ("XPD", "≥", "dB"), 1.0
    causes: ClassVar[tuple[str, ...]] = ("null", "depolarization")

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return levels_dbi[..., 0] - levels_dbi[..., 1] - limit_db

    @property
    def senses(self) -> Array:
        return np.array([1, -1])

    def shown(self, view_deg: Array, levels_dbi: Array, reference_dbi: float) -> Array:
        return levels_dbi[..., 0] - levels_dbi[..., 1]


class CarrierToInterference(MinDirectivity):
    """A lower limit on the co-polar level. Its judge adds the power of the other beams on the channel to that limit."""

    words, brief = "C/I of at least {} dB", ("C/I", "≥", "dB")
    more_words = ', and the strongest other beam is "{margin.interferer}"'
    label, causes, judge, has_interferers = "C/I (dB)", ("null",), "interference", True

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        return [Finding("equal_powers")]
