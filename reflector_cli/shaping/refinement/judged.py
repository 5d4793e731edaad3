"""A surface on its stored grid, judged by its total field as `check` would judge it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reflector_cli.design.beam import Beam
from reflector_cli.design.provenance import BandChange
from reflector_cli.design.result import Result
from reflector_cli.figures.shape_error import ShapeError, shape_error
from reflector_cli.figures.survey import coverage_minima
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.solvers import field_solver
from reflector_cli.verdict.margins import goal_margins

_NOTED_LOSS_DB = 0.01  # a smaller loss may not show in the printed levels


class _Level(NamedTuple):
    """One beam's minimum in the coverage at one frequency: as it is, and relative to the target shape."""

    beam: Beam
    frequency_ghz: float
    minimum_dbi: float
    relative_dbi: float
    efficiency: float | None
    shape: ShapeError | None


@dataclass(frozen=True)
class Judged:
    """`radii_m` is the minimum radius of curvature of each mirror."""

    result: Result
    levels: list[_Level]
    radii_m: Sequence[float]
    goals: tuple[Margin, ...]

    @property
    def minimum_dbi(self) -> float:
        return min(one.minimum_dbi for one in self.levels)

    @property
    def relative_dbi(self) -> float:
        return min(one.relative_dbi for one in self.levels)

    @property
    def merit_dbi(self) -> float:
        """What `refine` raises."""
        lowest_ghz = min(one.frequency_ghz for one in self.levels)
        return min(
            one.relative_dbi - one.beam.target.band_shape_db(one.frequency_ghz, lowest_ghz) for one in self.levels
        )

    @property
    def shortfall_db(self) -> float:
        return max([0.0, *(-margin.margin_db for margin in self.goals)])

    @property
    def shape_warnings(self) -> list[str]:
        errors = [one.shape for one in self.levels if one.shape]
        return max(errors, key=lambda error: error.rms_db).warnings if errors else []

    def beats(self, other: "Judged", by_db: float = 0.0) -> bool:
        """Goals first: the worst shortfall, then, where that is no worse, their sum, and then the level."""
        if self.shortfall_db > other.shortfall_db:
            return False
        totals = [sum(max(0.0, -margin.margin_db) for margin in one.goals) for one in (self, other)]
        is_nearer = self.shortfall_db < other.shortfall_db - by_db or totals[0] < totals[1] - by_db
        is_higher = totals[0] <= totals[1] and self.merit_dbi > other.merit_dbi + by_db
        return is_nearer or totals[0] == 0 < totals[1] or is_higher

    def changes_from(self, before: "Judged") -> tuple[BandChange, ...]:
        return tuple(
            BandChange(
                frequency_ghz=new.frequency_ghz,
                beam=new.beam.name,
                polarization=new.beam.polarizations[0],
                feed_polarization=new.beam.feed.polarization,
                min_coverage_dbi_before=old.minimum_dbi,
                min_coverage_dbi=new.minimum_dbi,
                efficiency_before=old.efficiency,
                efficiency=new.efficiency,
                shape_error_db_before=old.shape and old.shape.ripple_db,
                shape_error_db=new.shape and new.shape.ripple_db,
                shape_rms_db_before=old.shape and old.shape.rms_db,
                shape_rms_db=new.shape and new.shape.rms_db,
            )
            for old, new in zip(before.levels, self.levels, strict=True)
        )


def judged(
    result: Result, frequencies_ghz: Sequence[float], radii_m: Sequence[float], goals: tuple[Margin, ...] | None = None
) -> Judged:
    """`goals` are the margins, if they are known."""
    levels: list[_Level] = []
    margins: list[Margin] = []
    for beam in result.beams:
        solvers = [
            field_solver(result.antenna, beam, frequency) for frequency in beam.shaped_frequencies_ghz(frequencies_ghz)
        ]
        levels += [*map(_level, solvers)]
        margins += goal_margins(result.antenna, beam, solvers) if goals is None else ()
    return Judged(result, levels, radii_m, goals or tuple(margins))


def _level(solver: FieldSolver) -> _Level:
    target, (minimum_dbi, relative_dbi) = solver.beam.target, coverage_minima(solver)
    efficiency = float(10 ** (minimum_dbi / 10) / solver.ideal_directivity) if target.is_pencil else None
    shape = shape_error(solver) if target.has_shape else None
    return _Level(solver.beam, solver.frequency_ghz, minimum_dbi, relative_dbi, efficiency, shape)


def loss_notes(band: Sequence[BandChange]) -> list[str]:
    notes, are_several = [], len({one.polarization for one in band}) > 1
    for one in band:
        if (loss_db := one.min_coverage_dbi_before - one.min_coverage_dbi) >= _NOTED_LOSS_DB:
            where = f"at {one.frequency_ghz:g} GHz" + (f", co-polar {one.polarization}," if are_several else "")
            where = f'in the beam "{one.beam}" {where}' if len({other.beam for other in band}) > 1 else where
            notes.append(f"{where} the minimum directivity in the coverage fell by {loss_db:.2f} dB")
            if one.efficiency is not None:
                notes[-1] += f", and the efficiency from {one.efficiency_before:.1%} to {one.efficiency:.1%}"
    return notes
