"""The record of how a goal was judged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reflector_cli.common.findings import Finding, Note, as_finding
from reflector_cli.spec.model import MAIN

GOAL_FAILURES = ("goal_missed", "goal_undecided")


class Place(NamedTuple):
    """Longitude and latitude if it is `on_earth`, and otherwise view angles."""

    x_deg: float
    y_deg: float
    on_earth: bool


@dataclass(frozen=True)
class AllowanceUse:
    """How much of a mask's allowance is used in the cut at φ = `plane_deg`. `kind` is "angles" or "spillover".

    `used_db` is the highest excess over the envelope, at `theta_deg`. Only the first kind has percentages.
    """

    kind: str
    plane_deg: float
    frequency_ghz: float
    theta_deg: float
    used_db: float
    allowed_db: float
    used_percent: float | None = None
    allowed_percent: float | None = None

    @property
    def share(self) -> float:
        """The larger of the fractions that are used: of the excess, and of the angles."""
        return max(self.used_db / self.allowed_db, (self.used_percent or 0) / (self.allowed_percent or 100))


@dataclass(frozen=True, order=True)
class BandPoint:
    """A goal's margin at one frequency, beside the beam's peak gain there, and any horn's return loss."""

    frequency_ghz: float
    margin_db: float
    uncertainty_db: float
    gain_dbi: float
    return_loss_db: float | None = None


@dataclass(frozen=True)
class Margin:
    """A goal's margin in one beam and polarisation, at its worst point and frequency; negative if the goal is missed.

    The true margin may be lower by `uncertainty_db`, and `doubts` are the parts of that, each with its `db`. `status`
    is "met" if the margin is at least its uncertainty, "missed" if it is negative, and otherwise "undecided". `band`
    has every frequency that was judged. With rough mirrors it is the margin that a given share of the antennas reach.
    About `yield_percent` of them meet the goal, and `correlation_m` is the main reflector's given or worst size.

    `at_deg` is that place in the coverage's coordinates, so [longitude, latitude] where `on_earth`; `view_deg` is it in
    the beam's. For a goal over stations, `station` names the one there and `station_level` is its level. `cause` is a
    tested reason for a miss. `notes` are the assumptions that it rests on, and `details` say more of that point.
    Return loss has no place, so its `at_deg` is None.

    `polarization` is the beam's co-polar sense. `value` is what was found there, in the unit of the demand; for a mask
    it is the level in dBi. For a mask, `component` is the field that sets the margin, "co" or "cross", and `allowances`
    are those that it uses. If the goal may be met in several ways, `way` is the one that was judged, and `clause` is
    the key of the demand that sets the margin and the value.

    For C/I, `interferer` names the strongest other beam at that place. For gain and G/T, `loss_db` is the
    directivity less the gain. For G/T, `system_k` is the system temperature at the worst elevation, `elevation_deg`.
    """

    name: str
    margin_db: float
    frequency_ghz: float
    at_deg: tuple[float, float] | None
    view_deg: tuple[float, float]
    on_earth: bool
    cause: Note | None = None
    station: str | None = None
    station_level: float | None = None
    notes: tuple[Note, ...] = ()
    beam: str = "main"
    polarization: str | None = None
    feed_polarization: str | None = None
    value: float | None = None
    component: str | None = None
    allowances: tuple[AllowanceUse, ...] = ()
    interferer: str | None = None
    loss_db: float | None = None
    elevation_deg: float | None = None
    system_k: float | None = None
    uncertainty_db: float = 0.0
    status: str = field(init=False)
    doubts: tuple[Note, ...] = ()
    band: tuple[BandPoint, ...] = ()
    details: tuple[Note, ...] = ()
    yield_percent: float | None = None
    correlation_m: float | None = None
    way: str | None = None
    clause: str | None = None

    def __post_init__(self) -> None:
        status = "met" if self.spare_db >= 0 else "undecided" if self.margin_db >= 0 else "missed"
        object.__setattr__(self, "status", status)

    @property
    def spare_db(self) -> float:
        """The margin that is certain."""
        return self.margin_db - self.uncertainty_db

    def with_doubt(self, doubt: Finding) -> "Margin":
        """At one frequency, with a further part of its uncertainty."""
        uncertainty_db = self.uncertainty_db + doubt.values["db"]
        doubts = sorted([*map(as_finding, self.doubts), doubt], key=lambda one: -one.values["db"])
        band = tuple(replace(one, uncertainty_db=uncertainty_db) for one in self.band)
        return replace(self, uncertainty_db=uncertainty_db, doubts=(*doubts,), band=band)

    @property
    def is_met(self) -> bool:
        return self.status == "met"

    @property
    def rank(self) -> tuple[bool, float]:
        """The worst margin sorts first: the largest miss, or else the least that is certain."""
        return (False, self.margin_db) if self.status == "missed" else (True, self.spare_db)

    @property
    def is_cross_polar(self) -> bool:
        return self.component == "cross"


def worst_margins(margins: Iterable[Margin]) -> list[Margin]:
    """One for each goal, of all its beams and polarisations."""
    worst: dict[str, Margin] = {}
    for margin in margins:
        worst[margin.name] = min(worst.get(margin.name, margin), margin, key=lambda one: one.rank)
    return [*worst.values()]


def missed_goals(margins: Sequence[Margin]) -> list[Finding]:
    """A failure for each margin that is missed or undecided."""
    names_beam = any(margin.beam != MAIN for margin in margins)
    names_polarization = len({margin.feed_polarization for margin in margins}) > 1
    return [
        Finding(
            "goal_missed" if margin.status == "missed" else "goal_undecided",
            margin=replace(margin, notes=(), band=()),
            names_beam=names_beam,
            names_polarization=names_polarization,
        )
        for margin in margins
        if not margin.is_met
    ]
