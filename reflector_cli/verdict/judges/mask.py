"""The judge of a sidelobe mask, with its cuts and allowances.

The margin is how far the whole pattern could rise before the mask is broken. With an allowance over a share of the
angles, that is the smaller of two: to the raised envelope anywhere, and to the envelope itself at more than that share.
"""

from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.shadow import is_in_shadow
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.numerics.frames import about_centre, direction_of_view, from_centre
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import AllowanceUse, Margin
from reflector_cli.requirements.goals.mask import Mask
from reflector_cli.requirements.goals.regions import BEHIND_DEG, Cuts, Outside, turned
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import FLOOR, Judge

_SAMPLES = 24  # per beamwidth along a cut, which finds the top of a lobe to 0.02 dB
_PLANES_DEG = np.arange(0, 180, 10.0)  # where the share of the angles is counted, if the mask names no cuts
_SEARCH_STEPS_DEG = 5, 2.5, 1.25
# Spillover falls where the field that passes the main reflector is within this of the envelope: half its amplitude.
_SPILLOVER_DB = 6
# In beamwidths. The optimiser keeps the mask this far to each side of a cut, or it would make a notch along the cut.
_STRIP = 0.3
_LEAST_SQUINT = 0.02  # in beamwidths; no antenna is pointed more exactly
_USED_SHARE = 0.8  # the optimiser may use this much of the allowed angles, since lobes move between its stations


class CutSamples(NamedTuple):
    """Both sides of the axis, at angles (n,) from it. The levels and their limits are (n, 2)."""

    theta_deg: Array
    widths_deg: Array
    view_deg: Array
    levels_dbi: Array
    limit_db: Array


class Allowed(NamedTuple):
    """A cut's limits (n, 2) with their allowance, and each sample's part (n,) of the angles that are counted."""

    limit_db: Array
    percents: Array
    is_spillover: Array


class _Cut(NamedTuple):
    margin_db: float
    view_deg: complex
    component: int
    level_dbi: float
    uses: list[AllowanceUse]


class MaskJudge(Judge):
    demand: Mask

    def __init__(self, study: Study, goal: Goal, field: BeamField, centre_deg: complex | None = None) -> None:
        """`centre_deg` is the direction from which its angles are measured."""
        super().__init__(study, goal, field)
        self.centre_deg = field.pointing_deg if centre_deg is None else centre_deg
        self._sampled: dict[float, CutSamples] = {}
        self._spilled: dict[float, tuple[Array, Array]] = {}

    @cached_property
    def region(self) -> Region:
        own = cast(Outside, self.goal.region(self.frequency_ghz))
        if isinstance(own, Cuts) and self.field.is_being_shaped:
            return turned(own.strips(_STRIP * self.solution.beamwidth_deg), self.centre_deg)
        return turned(own, self.centre_deg)

    @cached_property
    def top_dbi(self) -> float:
        """What its limits are measured from, with no shift. The limits of its `samples` include it."""
        return self.field.peak.value if self.demand.reference else 0.0

    @cached_property
    def reference_dbi(self) -> float:
        return self.shifted_at(self.field.peak, FLOOR) if self.demand.reference else 0.0

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(about_centre(view_deg, self.centre_deg))

    def worst(self) -> Margin:
        if self.demand.planes_deg:
            cuts = [self._cut(plane) for plane in self.demand.planes_deg]
            uses = [use for cut in cuts for use in cut.uses]
        else:
            cuts, uses = self._all_round()
        worst = min(cuts, key=lambda cut: cut.margin_db)
        is_moved = self.centre_deg != self.beam.axis_deg
        return replace(
            self.goal.margin(worst.margin_db + self.reference_dbi - self.top_dbi, worst.view_deg, self.frequency_ghz),
            component=("co", "cross")[worst.component],
            allowances=tuple(uses),
            value=worst.level_dbi,
            details=(Finding("mask_about_peak", peak=self.goal.place(self.centre_deg)),) if is_moved else (),
        )

    def own_doubts(self, margin: Margin) -> list[Finding]:
        """A beam with a small squint may be pointed by its peak, and not by its axis."""
        if not self.beam.target.is_pencil:
            return []
        if (squint_deg := abs(self.peak_deg - self.centre_deg)) < _LEAST_SQUINT * self.solution.beamwidth_deg:
            return []
        by_peak = MaskJudge(self.study, self.goal, self.field, self.peak_deg).under(*self.shifts).worst()
        return [Finding("pointed_by_peak", squint_deg=squint_deg, db=margin.margin_db - by_peak.margin_db)]

    def _all_round(self) -> tuple[list[_Cut], list[AllowanceUse]]:
        allowance, (margin_db, view_deg) = self.demand.allowance(0), self._worst_spot()
        at = np.array([view_deg])
        levels = self.shifted(at, self.search.levels_dbi(at))[0]
        component = int((self.limit_db(at)[0] - levels).argmin())
        highest = _Cut(margin_db, view_deg, component, float(levels[component]), [])
        if not (allowance.excess_db and allowance.percent):
            return [highest], []
        cuts = self._counted_cuts(float(np.angle(about_centre(np.array(view_deg), self.centre_deg), deg=True)))
        # The cut that needs the most of each: the excess, and the angles.
        every = [use for cut in cuts for use in cut.uses]
        most = [max(every, key=key) for key in (attrgetter("used_db"), attrgetter("used_percent")) if every]
        return [highest._replace(margin_db=margin_db + allowance.excess_db), *cuts], [*dict.fromkeys(most)]

    def _counted_cuts(self, highest_deg: float) -> list[_Cut]:
        """Even cuts, the one through the highest lobe, those along the struts' ridges, and a search round the worst."""
        planes_deg, struts = [*_PLANES_DEG.tolist(), highest_deg], self.study.antenna.geometry.struts
        planes_deg += (
            [struts.rotation_deg + 90 + 360 * one / struts.count for one in range(struts.count)] if struts else []
        )
        cuts: dict[float, _Cut] = {}
        for step_deg in (*_SEARCH_STEPS_DEG, 0):
            cuts |= {plane: self._cut(plane) for plane in {round(one % 180, 2) for one in planes_deg} - cuts.keys()}
            worst_deg = min(sorted(cuts), key=lambda plane: cuts[plane].margin_db)
            planes_deg = [worst_deg - step_deg, worst_deg + step_deg]
        return [cuts[plane] for plane in sorted(cuts)]

    def samples(self, plane_deg: float) -> CutSamples:
        if plane_deg not in self._sampled:
            side = self._angles_deg()
            theta, widths = np.r_[-side[::-1], side], np.r_[np.gradient(side)[::-1], np.gradient(side)]
            view_deg = from_centre(own_deg := theta * np.exp(1j * np.radians(plane_deg)), self.centre_deg)
            levels = self.solution.levels_dbi(view_deg)
            limit_db = super().limit_db(own_deg) + self.top_dbi
            self._sampled[plane_deg] = CutSamples(theta, widths, view_deg, levels, limit_db)
        return self._sampled[plane_deg]

    def allowed(self, plane_deg: float, levels_dbi: Array) -> Allowed:
        """For a cut that has these levels at its `samples`."""
        cut, allowance = self.samples(plane_deg), self.demand.allowance(plane_deg)
        is_beyond, is_spillover = np.abs(cut.theta_deg) >= allowance.from_deg, np.zeros(len(levels_dbi), bool)
        if allowance.spillover_db:
            from scipy.ndimage import binary_propagation

            if plane_deg not in self._spilled:
                self._spilled[plane_deg] = self._spillover(direction_of_view(cut.view_deg), cut.limit_db)
            (is_lit, is_shadowed), is_over = self._spilled[plane_deg], self.excess_db(levels_dbi, cut.limit_db) > 0
            # The spillover's lobe does not stop at the rim: its side runs on into the shadow.
            is_spillover = is_beyond & binary_propagation(is_lit, mask=is_lit | (is_shadowed & is_over))
        is_counted = is_beyond & ~is_spillover & (allowance.percent > 0)
        allowed_db = np.select([is_spillover, is_counted], [allowance.spillover_db, allowance.excess_db], 0)
        percents = 100 * cut.widths_deg * is_counted / max(cut.widths_deg @ is_beyond, 1e-12)
        return Allowed(cut.limit_db + allowed_db[:, None] * self._allowed_parts, percents, is_spillover)

    def allowed_all_round_db(self, view_deg: Array) -> Array:
        """The limits (n, 2) of a mask with no cuts, raised by any allowance."""
        allowance = self.demand.allowance(0)
        return self.limit_db(view_deg) + allowance.excess_db * (allowance.percent > 0) * self._allowed_parts

    def excess_db(self, levels_dbi: Array, limit_db: Array) -> Array:
        """(...), of the fields that an allowance applies to."""
        return (levels_dbi - limit_db)[..., self._allowed_parts > 0].max(axis=-1)

    @property
    def counted_planes_deg(self) -> list[float]:
        """The cuts in which only a share of the angles may exceed the envelope."""
        allowances = ((one, self.demand.allowance(one)) for one in self.demand.planes_deg or _PLANES_DEG.tolist())
        return [plane for plane, allowance in allowances if allowance.excess_db and 0 < allowance.percent < 100]

    def _cut(self, plane_deg: float) -> _Cut:
        (theta, _, view_deg, plain, limits), allowance = self.samples(plane_deg), self.demand.allowance(plane_deg)
        allowed_db, shares, is_spillover = self.allowed(plane_deg, levels := self.shifted(view_deg, plain))
        at, component = np.unravel_index((allowed_db - levels).argmin(), levels.shape)
        margin_db, is_counted, counted = (allowed_db - levels).min(), shares > 0, plain
        level_dbi = levels[at, component]
        for shift in self.shifts if is_counted.any() else ():
            # Roughness raises some lobe by far more than it raises a share of them all.
            counted = getattr(shift, "of_shares", shift)(view_deg, counted, self.demand.senses)
        excess = self.excess_db(np.where(is_counted[:, None], counted, levels), limits)
        order = np.flatnonzero(is_counted)[np.argsort(-excess[is_counted])]
        if len(too_many := order[np.cumsum(shares[order]) > allowance.percent + 1e-9]) and (
            -excess[too_many[0]] < margin_db
        ):
            at, margin_db = too_many[0], -excess[too_many[0]]
            component = np.where(self._allowed_parts > 0, limits[at] - counted[at], np.inf).argmin()
            level_dbi = counted[at, component]
        highest = self.excess_db(levels, limits)

        def use(kind: str, is_chosen: Array, allowed: float, *percents: float) -> list[AllowanceUse]:
            top = np.where(is_chosen, highest, -np.inf).argmax()
            found = AllowanceUse(
                kind, plane_deg, self.frequency_ghz, float(theta[top]), float(highest[top]), allowed, *percents
            )
            return [found] if is_chosen[top] and highest[top] > 0 else []

        used_percent = float(shares[is_counted & (excess > 0)].sum())
        uses = use("angles", is_counted, allowance.excess_db, used_percent, allowance.percent)
        uses += use("spillover", is_spillover, allowance.spillover_db)
        return _Cut(float(margin_db), complex(view_deg[at]), int(component), float(level_dbi), uses)

    def _angles_deg(self) -> Array:
        """Ascending, with a point on each side of every step of the envelope."""
        start, end = self.demand.envelope.start_deg(self.frequency_ghz), min(self.demand.end_deg, BEHIND_DEG)
        steps = np.add.outer(self.demand.envelope.steps_deg, [-1e-6, 1e-6]).ravel()
        even = np.linspace(start, end, int(_SAMPLES * (end - start) / self.solution.beamwidth_deg) + 3)
        return np.union1d(even, steps[(steps > start) & (steps < end)])

    @property
    def _allowed_parts(self) -> Array:
        """1 for each of the co-polar and cross-polar fields that an allowance applies to."""
        return np.array([1, int(self.demand.envelope.allows_cross_polar)])

    def _spillover(self, rays: Array, limit_db: Array) -> tuple[Array, Array]:
        """Where the main reflector's spillover falls, and where its shadow hides the same field.

        A feed's own spillover past a subreflector does not count, and nor does the field of blockage.
        """
        solution, antenna, main = self.solution, self.study.antenna, self.study.antenna.mirrors[-1]
        source_m, toward = antenna.geometry.apparent_source_m(solution.feed.position_m), rays @ solution.frame
        is_strong = dbi(self.field.optics.spillover(rays))[:, 0] >= limit_db[:, 0] - _SPILLOVER_DB
        if len(antenna.mirrors) > 1:
            is_strong &= toward @ unit(main.centre_m - source_m) > toward @ solution.feed.frame[2]
        is_shadowed = is_in_shadow(main, source_m, toward)
        return is_strong & ~is_shadowed, is_shadowed

    def working_limit_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        """An allowance is kept only where it is in use, because the optimiser does not see the whole cut.

        It goes to the angles with the highest excess, as far as its share does.
        """
        own_deg = about_centre(view_deg, self.centre_deg)
        limits, parts, theta = self.limit_db(view_deg), self._allowed_parts, np.abs(own_deg)
        excess, allowed_db = (levels_dbi - self.top_dbi - limits)[:, parts > 0].max(axis=1), np.zeros(len(theta))
        step_deg = self.solution.beamwidth_deg / 4
        for plane in self.demand.planes_deg or (None,):
            allowance = self.demand.allowance(plane or 0)
            is_own = theta >= allowance.from_deg
            if plane is not None:
                is_own &= (
                    np.abs((own_deg * np.exp(-1j * np.radians(plane))).imag)
                    < 1.01 * _STRIP * self.solution.beamwidth_deg
                )
            if not (is_own.any() and allowance.excess_db):
                continue
            start_deg = max(allowance.from_deg, self.demand.envelope.start_deg(self.frequency_ghz))
            rings_per_percent = (self.demand.end_deg - start_deg) / 100 / step_deg
            rings, is_over = (theta / step_deg).astype(int), is_own & (excess > 0)
            percent = _USED_SHARE * allowance.percent if allowance.percent < 100 else 200
            ranked = list(dict.fromkeys(rings[is_over][np.argsort(-excess[is_over])].tolist()))
            allowed_db[is_own & np.isin(rings, ranked[: max(int(percent * rings_per_percent), 0)])] = (
                allowance.excess_db
            )
            if allowance.spillover_db and is_over.any():
                rays = direction_of_view(view_deg[is_over])
                is_lit = self._spillover(rays, limits[is_over])[0]
                allowed_db[np.flatnonzero(is_over)[is_lit]] = allowance.spillover_db
        return limits + allowed_db[:, None] * parts
