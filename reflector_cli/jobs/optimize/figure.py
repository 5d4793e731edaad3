"""The figure that is maximised, and a design's score from its row of the summary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import Beam
from reflector_cli.design.result import Result
from reflector_cli.figures.beam_field import merit_dbi
from reflector_cli.jobs.optimize.search import Score
from reflector_cli.jobs.sweep_design import Row
from reflector_cli.spec.names import nearest
from reflector_cli.study.frequencies import required_frequencies, shaped_jobs
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import verdict_of
from reflector_cli.views.words.sentences import sentence

UNWRITTEN = ("margins_db", "notes")  # in a row, but not in the summary
MERIT, MISSED, _MARGIN = "merit_dbi", "missed_goals", "margin_db_"
# The starts of the names of the summary's figures. A column of several values holds the worst in this sense.
_HIGHER_IS_BETTER = (
    *(
        MERIT,
        "peak_dbi",
        "min_coverage",
        "gain_dbi",
        "efficiency",
        "min_xpd_db",
        "crossover_db",
        "return_loss_db",
        _MARGIN,
    ),
    *(f"{part}_efficiency" for part in ("spillover", "taper", "phase", "polarization", "blockage")),
    *("g_over_t_db", "ae_over_t_m2_k", "min_curvature_radius_m", "feed_clearance_m"),
)
_LOWER_IS_BETTER = (
    *("peak_cross_dbi", "sidelobe_db", "beamwidth_", "spillover_db", "scan_loss_db", "depth_m", "r0_m"),
    *("antenna_k", "sky_k", "ground_k", "system_k"),
)
_OF_NOISE = ("g_over_t", "ae_over_t", "antenna_k", "sky_k", "ground_k", "system_k")
_SMALLEST = 1e-6  # a figure that is not in dB is ranked by its logarithm


@dataclass(frozen=True)
class Figure:
    """A `column` of the summary. With a `sign` of −1 it is minimised."""

    column: str = MERIT
    sign: int = 1

    @staticmethod
    def named(name: str | None, has_noise: bool) -> "Figure":
        """`name` is a column, with a minus sign before one that is better when it is lower."""
        text = (name or MERIT).strip().replace("−", "-")
        column = text.removeprefix("-")
        figure = Figure(column, -1 if column != text else 1)
        if column.lower().startswith(_OF_NOISE) and not has_noise:
            raise InputError(f"`maximize` {text}: needs a [noise] table in the spec")
        if column.lower().startswith(_LOWER_IS_BETTER) and figure.sign > 0:
            raise InputError(f"`maximize` {text}: this figure is better when it is lower; write -{text} to lower it")
        if column.lower().startswith(_HIGHER_IS_BETTER) and figure.sign < 0:
            raise InputError(f"`maximize` {text}: this figure is better when it is higher; leave out the minus sign")
        if not column.lower().startswith((*_HIGHER_IS_BETTER, *_LOWER_IS_BETTER)):
            known = [name for name in (*_HIGHER_IS_BETTER, *_LOWER_IS_BETTER) if name != "min_coverage"]
            raise figure._unknown([*known, "min_coverage_dbi", "min_coverage_gain_dbi"])
        return figure

    def __str__(self) -> str:
        return f"-{self.column}" if self.sign < 0 else self.column

    def value(self, row: Row) -> float | None:
        """None for a bad point: a design that was refused, cannot be built, or fails for more than its goals."""
        if row["status"] not in ("ok", MISSED):
            return None
        columns = {name.lower(): name for name in row} | {name: name for name in row}
        if (column := columns.get(self.column) or columns.get(self.column.lower())) is None:
            raise self._unknown([name for name in row if name.startswith((*_HIGHER_IS_BETTER, *_LOWER_IS_BETTER))])
        return row[column] if row[column] is not None and math.isfinite(row[column]) else None

    def score(self, row: Row) -> Score | None:
        if (value := self.value(row)) is None:
            return None
        level_db = value if "_db" in self.column.lower() else 10 * math.log10(max(value, _SMALLEST))
        return Score(self.sign * level_db, tuple(row["margins_db"]))

    def _unknown(self, known: Sequence[str]) -> InputError:
        return InputError(
            f"`maximize` {self}: these designs have no such figure; the nearest one is {nearest(self.column, known)}. "
            "The figures are the columns of a sweep's summary"
        )


def ranking_columns(study: Study, warnings: Sequence[str]) -> Row:
    """What a search adds to a sweep's row. `margins_db` are less their uncertainties, and are not rounded."""
    result, verdict = study.result, verdict_of(study)
    margins = [min(one.spare_db for one in verdict.goals if one.name == name) for name in result.spec.goals or ()]
    misses = sum(not one.is_met for one in verdict.goals)
    status = {"status": MISSED} if misses and misses == len(verdict.failures) else {}
    if overlaps := study.cluster.horns.overlaps:
        status = {"status": "horns_overlap", "error": sentence(overlaps[0])}
    fields = [study.field(*job) for job in _shaped_jobs(result)]
    unwritten = {"margins_db": margins, "notes": list(warnings)}
    return {**status, MERIT: round(merit_dbi(fields), 5), **unwritten}


def merit_text(result: Result) -> str:
    target, frequencies = result.beam.target, {frequency for _, frequency in _shaped_jobs(result)}
    parts = ["the lowest directivity on the axis" if target.is_pencil else "the minimum directivity in the coverage"]
    if target.has_shape:
        parts.append("relative to the target shape")
    if target.band_shape_db(max(frequencies), min(frequencies)):
        parts.append(f"with each frequency scaled to {min(frequencies):g} GHz at equal efficiency")
    return ", ".join(parts)


def _shaped_jobs(result: Result) -> list[tuple[Beam, float]]:
    frequencies = required_frequencies(result.beam, result.beam.frequencies_ghz or result.beam.goal_frequencies_ghz)
    return shaped_jobs(result.beams, frequencies)
