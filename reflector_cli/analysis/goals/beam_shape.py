"""The judges of ripple, relative sidelobes and beamwidth."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from reflector_cli.analysis.goals.judge import MAX_TRIAL_STATIONS, Judge, Trials
from reflector_cli.analysis.waves.beam_map import Spot
from reflector_cli.analysis.waves.search import minimum_over
from reflector_cli.analysis.waves.survey import HALF_POWER_DB, map_box, survey
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import from_centre
from reflector_cli.antenna.goals.beam_shape import Beamwidth
from reflector_cli.antenna.goals.margin import Margin, place_text
from reflector_cli.antenna.goals.regions import Outside, Path

# In beamwidths: the stations at which a trial's peak is looked for. A peak between them is under 0.05 dB higher.
_PEAK_PATCH = np.add.outer(np.linspace(-0.6, 0.6, 15), 1j * np.linspace(-0.6, 0.6, 15)).ravel()
# A trial's main beam may move by about this many beamwidths. The top of the first sidelobe is further from its null.
_MOVED = 0.25
_PARALLEL_CUTS = 12
_SAME_DB = 0.1
_WIDTH_SAMPLES = 32  # per beamwidth


class RippleJudge(Judge):
    """The worst point is reported as the lowest, and a note gives the highest."""

    def _relative_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self.solver.beam.target.shape_db(view_deg)

    @cached_property
    def _lowest(self) -> Spot:
        return minimum_over(self.solver, self.region, self._relative_db, with_nulls=True)

    @cached_property
    def reference_dbi(self) -> float:
        return self._lowest.value

    def worst(self) -> Margin:
        margin_db, highest_deg = self._worst_spot()
        note = f"the ripple has its minimum at that point, and its maximum at {self.goal.place_text(highest_deg)}"
        margin = self.goal.margin(margin_db, self._lowest.view_deg, self.frequency_ghz)
        return replace(margin, value=self.demand.value - margin_db, notes=(note,))

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        order = np.argsort(self._relative_db(view_deg, self.solver.levels_dbi(view_deg)))
        chosen = view_deg[np.union1d(order[: MAX_TRIAL_STATIONS // 2], order[-MAX_TRIAL_STATIONS // 2 :])]
        return Trials(chosen, lambda levels, _: self.demand.value - np.ptp(self._relative_db(chosen, levels), axis=1))


class SidelobeJudge(Judge):
    follows_beam = True

    @cached_property
    def region(self) -> Region:
        given = self.goal.region(self.frequency_ghz)
        if not self.goal.has_own_region:
            return given
        assert isinstance(given, Outside)
        if not (region := Outside(self.landmarks.main_beam, given.to_deg, self.solver.beam.axis_deg)).edges(np.inf):
            raise InputError(
                f"[goals.{self.goal.name}]: the main beam fills all of its region at {self.frequency_ghz:g} GHz; "
                "increase to_deg"
            )
        return region

    @cached_property
    def reference_dbi(self) -> float:
        return self.landmarks.peak.value

    def worst(self) -> Margin:
        margin_db, view_deg = self._worst_spot()
        notes: list[str] = []
        if self.goal.has_own_region:
            margin_db, view_deg, notes = self._with_nearest_lobes(margin_db, view_deg)
            if self.landmarks.misses_coverage:
                notes.append("the beam does not fill its coverage, so sidelobes inside that coverage also count")
        margin = self.goal.margin(margin_db, view_deg, self.frequency_ghz)
        return replace(margin, value=float(self.limit_db(np.array(view_deg))) - margin_db, notes=tuple(notes))

    def _with_nearest_lobes(self, margin_db: float, view_deg: complex) -> tuple[float, complex, list[str]]:
        """A lobe that `pattern` reports always counts, even if only a shallow dip separates it from the main beam."""
        found, end_deg = survey(self.solver), cast(Outside, self.region).to_deg
        if (
            found.sidelobe_db is not None
            and found.sidelobe_deg
            and abs((lobe_deg := complex(*found.sidelobe_deg)) - self.solver.beam.axis_deg) <= end_deg
        ):
            lobe_margin_db = self.demand.value - found.sidelobe_db
            if lobe_margin_db < margin_db + _SAME_DB:
                return (lobe_margin_db, lobe_deg, []) if lobe_margin_db < margin_db else (margin_db, view_deg, [])
        if self.landmarks.main_beam.grown(self.solver.beamwidth_deg / 16).covers(np.array(view_deg)):
            return margin_db, view_deg, ["that point is a shoulder of the main beam, which `pattern` does not count"]
        return margin_db, view_deg, []

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        if self.goal.has_own_region:
            is_near = self.landmarks.main_beam.grown(_MOVED * self.solver.beamwidth_deg).covers(view_deg)
            view_deg = view_deg[~is_near | (view_deg == complex(*nominal.view_deg)) | is_near.all()]
        lobes = super().trials(view_deg, nominal)
        patch = self.landmarks.peak.view_deg + self.solver.beamwidth_deg * _PEAK_PATCH
        return Trials(
            np.append(patch, lobes.view_deg),
            lambda levels, _: lobes.margins_db(levels[:, len(patch) :], levels[:, : len(patch), 0].max(axis=1)),
        )


class BeamwidthJudge(Judge):
    """On the great circle through the peak, between the outermost half-power points. A dip does not narrow the beam."""

    follows_beam = True
    demand: Beamwidth

    @cached_property
    def reference_dbi(self) -> float:
        return self.landmarks.peak.value

    def view_deg(self, offsets_deg: Array) -> Array:
        """The points at these angles from the peak."""
        return from_centre(offsets_deg * self.demand.axis + 0j, self.landmarks.peak.view_deg)

    @cached_property
    def _cut(self) -> tuple[Array, Array]:
        """Angles from the peak, and the co-polar level at each."""
        sides = np.array(map_box(self.solver)) - self.landmarks.peak.view_deg
        reach_deg = min(max(np.abs((sides / self.demand.axis).real).max(), self.demand.value), 179)
        count = int(_WIDTH_SAMPLES * reach_deg / self.solver.beamwidth_deg)
        offsets = np.linspace(-reach_deg, reach_deg, 2 * count + 1)
        return offsets, self.solver.levels_dbi(self.view_deg(offsets))[:, 0]

    @cached_property
    def ends_deg(self) -> tuple[float, float]:
        """The half-power points, as angles from the peak."""
        low, high = _half_power_ends(self._cut[0], self._cut[1][None])
        return float(low[0]), float(high[0])

    @cached_property
    def _allowed_deg(self) -> Array:
        """The ends of the allowed width, about the middle of the present one."""
        return np.mean(self.ends_deg) + self.demand.value * np.array([-0.5, 0.5])

    @cached_property
    def region(self) -> Region:
        """Where the optimiser must keep the level under half power."""
        beyond_deg = self.solver.beamwidth_deg / 2 + max(np.ptp(self.ends_deg) - self.demand.value, 0) / 2
        return Path(
            *(
                self.view_deg(end + np.array([0, side * beyond_deg]))
                for end, side in zip(self._allowed_deg, (-1, 1), strict=True)
            )
        )

    def working_limit_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        return np.full(view_deg.shape, -HALF_POWER_DB)

    def worst(self) -> Margin:
        (low, high), (offsets, levels) = self.ends_deg, self._cut
        width_deg, notes = high - low, []
        if levels[(offsets > low) & (offsets < high)].min(initial=np.inf) < levels.max() - HALF_POWER_DB:
            notes.append("the level dips below half power inside this width, so `pattern` reports a smaller one")
        if low == offsets[0] or high == offsets[-1]:
            notes.append("the level is still above half power at the end of the cut, so the true width is larger")
        margin_db = float(self.demand.width_margin_db(width_deg))
        margin = self.goal.margin(margin_db, self.landmarks.peak.view_deg, self.frequency_ghz)
        return replace(margin, value=width_deg, notes=(*notes, *self._wider_notes(max(width_deg, self.demand.value))))

    def _wider_notes(self, than_deg: float) -> list[str]:
        """A fan beam is often wider away from its peak. These are parallel cuts, along the coverage."""
        beam, along, peak_deg = self.solver.beam, 1j * np.conj(self.demand.axis), self.landmarks.peak.view_deg
        if beam.target.is_pencil:
            return []
        low, high = ((np.array(beam.coverage.bounds_deg()) - peak_deg) / along).real
        centres = peak_deg + along * np.linspace(low, high, _PARALLEL_CUTS + 2)[1:-1]
        if not len(centres := centres[beam.coverage.covers(centres)]):
            return []
        offsets = min(1.5 * than_deg, 179) * np.linspace(
            -1, 1, max(121, int(3 * _WIDTH_SAMPLES * than_deg / self.solver.beamwidth_deg))
        )
        cuts = np.array([from_centre(offsets * self.demand.axis + 0j, centre) for centre in centres])
        low, high = _half_power_ends(offsets, self.solver.levels_dbi(cuts)[..., 0])
        if (widths_deg := high - low).max() <= 1.02 * than_deg:
            return []
        return [
            f"the goal is only on the cut through the peak. A parallel cut through "
            f"{place_text(centres[widths_deg.argmax()], False)} is {widths_deg.max():.2f}° wide"
            + (" or more" if widths_deg.max() >= np.ptp(offsets) else "")
        ]

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        half_deg = 0.6 * max(np.ptp(self.ends_deg), self.demand.value) + self.solver.beamwidth_deg
        count = min(int(_WIDTH_SAMPLES * half_deg / self.solver.beamwidth_deg), MAX_TRIAL_STATIONS)
        offsets = np.mean(self.ends_deg) + np.linspace(-half_deg, half_deg, count)

        def margins_db(levels: Array, _: Array) -> Array:
            low, high = _half_power_ends(offsets, levels[..., 0])
            return np.where((low > offsets[0]) & (high < offsets[-1]), self.demand.width_margin_db(high - low), -np.inf)

        return Trials(self.view_deg(offsets), margins_db)


def _half_power_ends(offsets: Array, levels_dbi: Array) -> tuple[Array, Array]:
    """The first and the last half-power point (t,) of cuts (t, n); or the cut's own end, if it is above half power."""

    def first(places: Array, above_db: Array) -> Array:
        inside = (above_db >= 0).argmax(axis=1)
        outside, rows = np.maximum(inside - 1, 0), np.arange(len(inside))
        rise = np.maximum(above_db[rows, inside] - above_db[rows, outside], 1e-12)
        return places[inside] + (places[outside] - places[inside]) * above_db[rows, inside] / rise

    above_db = levels_dbi - levels_dbi.max(axis=1, keepdims=True) + HALF_POWER_DB
    return first(offsets, above_db), first(offsets[::-1], above_db[:, ::-1])
