"""A surface on its stored grid, judged by its total field as `check` would judge it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from reflector_cli.common.findings import Finding
from reflector_cli.design.provenance import BandChange
from reflector_cli.figures.beam_field import BeamField, merit_dbi
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.frequencies import shaped_jobs
from reflector_cli.study.study import Study
from reflector_cli.verdict.margins import goal_margins
from reflector_cli.verdict.method import by_best_solver

_NOTED_LOSS_DB = 0.01  # a smaller loss may not show in the printed levels


@dataclass(frozen=True)
class Judged:
    """`fields` are those whose level is raised, and `radii_m` is the minimum radius of curvature of each mirror."""

    study: Study
    fields: list[BeamField]
    radii_m: Sequence[float]

    @cached_property
    def deciding(self) -> Study:
        """Finer sampling seldom decides what one more round would not, so it is left to the end."""
        return by_best_solver(self.study)

    @property
    def goals(self) -> tuple[Margin, ...]:
        return self.deciding.once(goal_margins)

    @property
    def merit_dbi(self) -> float:
        return merit_dbi(self.fields)

    @property
    def shortfall_db(self) -> float:
        return max([0.0, *(-margin.spare_db for margin in self.goals)])

    def beats(self, other: "Judged", by_db: float = 0.0) -> bool:
        """Goals first: the worst shortfall, then, where that is no worse, their sum, and then the level."""
        if not self.shortfall_db and self.merit_dbi > other.merit_dbi + by_db:
            return True  # and the other's goals need not be judged
        if self.shortfall_db > other.shortfall_db:
            return False
        totals = [sum(max(0.0, -margin.spare_db) for margin in one.goals) for one in (self, other)]
        is_nearer = self.shortfall_db < other.shortfall_db - by_db or totals[0] < totals[1] - by_db
        is_higher = totals[0] <= totals[1] and self.merit_dbi > other.merit_dbi + by_db
        return is_nearer or totals[0] == 0 < totals[1] or is_higher


def judged(study: Study, frequencies_ghz: Sequence[float], radii_m: Sequence[float]) -> Judged:
    return Judged(study, [study.field(*job) for job in shaped_jobs(study.beams, frequencies_ghz)], radii_m)


def band_change(old: BeamField, new: BeamField) -> BandChange:
    return BandChange(
        frequency_ghz=new.frequency_ghz,
        beam=new.beam.name,
        polarization=new.beam.polarizations[0],
        feed_polarization=new.beam.feed.polarization,
        min_coverage_dbi_before=old.minima_dbi[0],
        min_coverage_dbi=new.minima_dbi[0],
        efficiency_before=_efficiency(old),
        efficiency=_efficiency(new),
        shape_error_db_before=old.shape_error and old.shape_error.ripple_db,
        shape_error_db=new.shape_error and new.shape_error.ripple_db,
        shape_rms_db_before=old.shape_error and old.shape_error.rms_db,
        shape_rms_db=new.shape_error and new.shape_error.rms_db,
    )


def _efficiency(field: BeamField) -> float | None:
    is_pencil = field.beam.target.is_pencil
    return float(10 ** (field.minima_dbi[0] / 10) / field.solution.ideal_directivity) if is_pencil else None


def lost_levels(band: Sequence[BandChange]) -> list[Finding]:
    names_polarization, names_beam = len({one.polarization for one in band}) > 1, len({one.beam for one in band}) > 1
    return [
        Finding("level_fell", change=one, names_beam=names_beam, names_polarization=names_polarization)
        for one in band
        if one.min_coverage_dbi_before - one.min_coverage_dbi >= _NOTED_LOSS_DB
    ]
