"""The reflection at a horn's port over its bands, at frequencies that follow its ripple and the horn's resonances."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.common.forks import forked_map
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.bands import Band, bands_of
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import dbi
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import GoalTable
from reflector_cli.study.study import Study
from reflector_cli.verdict.band import band_search, first_frequencies
from reflector_cli.verdict.check import Verdict

_NAME = "return-loss"
_LEAST_STEPS, _MAX_HALVINGS = 16, 8
# The error of a straight line between two frequencies: as a share of the band's largest |Γ|, and at least.
_CHORD_SHARE, _LEAST_CHORD = 0.02, 1e-3


class PortCurve(NamedTuple):
    """The return loss of smooth mirrors over one band, at ascending frequencies that include its lowest point."""

    beam: Beam
    frequencies_ghz: Array
    return_loss_db: Array


def port_bands(beam: Beam, frequencies_ghz: Iterable[float]) -> tuple[Band, ...]:
    """Those that these frequencies span. The beam's own stand for its bands, and those of its goals on return loss."""
    if (listed := {*frequencies_ghz}) != {*beam.frequencies_ghz}:
        return bands_of(listed)
    analysis, of_goals = beam.spec.analysis, (goal.bands_ghz for goal in beam.goals if not goal.demand.is_of_field)
    bands = [*(analysis.bands_ghz or ()), *(band for own in of_goals for band in own)]
    return bands_of(analysis.frequencies_ghz, bands)


def reflections(study: Study, beam: Beam, frequencies_ghz: Sequence[float]) -> dict[float, complex]:
    """Γ at the throat."""

    def at(frequency_ghz: float) -> complex:
        port = study.field(beam, frequency_ghz).port
        assert port
        return port.whole

    return dict(zip(frequencies_ghz, forked_map(at, frequencies_ghz), strict=True))


def swept_reflections(study: Study, beam: Beam, band: Band) -> dict[float, complex]:
    """So close together that straight lines between them are true."""
    listed = [*band, *beam.frequencies_ghz, *np.linspace(*band, _LEAST_STEPS + 1)[1:-1].round(6).tolist()]
    found = reflections(study, beam, first_frequencies(study, beam, _goal(beam, band), band, listed)[0])
    for _ in range(_MAX_HALVINGS if len(found) > 2 else 0):
        at = np.array(sorted(found))
        values, gaps = np.array([found[one] for one in at.tolist()]), np.diff(at)
        curvatures = np.pad(np.abs(np.diff(np.diff(values) / gaps)) * 2 / (gaps[:-1] + gaps[1:]), 1)
        errors = np.maximum(curvatures[:-1], curvatures[1:]) * gaps**2 / 8
        is_coarse = errors > max(_CHORD_SHARE * np.abs(values).max(), _LEAST_CHORD)
        middles = {*(at[:-1] + gaps / 2)[is_coarse].round(6).tolist()}
        found |= reflections(study, beam, sorted(middles - {*found}))
    return found


def port_curves(study: Study, listed: Mapping[tuple[Beam, float], float | None], verdict: Verdict) -> list[PortCurve]:
    """For each band that a beam's `listed` return losses span. What the goals have solved is used again."""
    curves = []
    for beam in study.beams:
        if known := {at: db for (one, at), db in listed.items() if one is beam and db is not None}:
            bands, port = port_bands(beam, known), (beam.name, beam.polarizations[0], study.method)
            points = (
                at for one in verdict.goals if (one.beam, one.polarization, verdict.method) == port for at in one.band
            )
            known |= {one.frequency_ghz: one.return_loss_db for one in points if one.return_loss_db is not None}
            curves += [_port_curve(study, beam, band, known) for band in bands]
    return curves


def _port_curve(study: Study, beam: Beam, band: Band, known: dict[float, float]) -> PortCurve:
    """It is searched as a goal's band is. `known` has any return losses in dB that need not be solved again."""
    goal, levels_db = _goal(beam, band), {at: db for at, db in known.items() if band[0] <= at <= band[1]}
    margins: dict[float, Margin] = {}

    def take(frequencies_ghz: Iterable[float]) -> None:
        solved = reflections(study, beam, sorted({*frequencies_ghz} - {*levels_db}))
        levels_db.update({at: -float(dbi(np.array(one))) for at, one in solved.items()})
        margins.update({at: goal.margin(db, beam.axis_deg, at) for at, db in levels_db.items()})

    take(band)
    for wanted in band_search(study, beam, goal, band, margins) if band[0] < band[1] else ():
        take(wanted)
    return PortCurve(beam, *np.transpose(sorted(levels_db.items())))


def _goal(beam: Beam, band: Band) -> Goal:
    """Its limit does not change the frequencies that it needs."""
    spec = GoalSpec.model_validate({"return_loss_db": 1.0, "bands_ghz": [[*band]]})
    return beam.with_goal(spec, GoalTable(_NAME)).goals[0]
