"""What a verdict covers, as the spec and the command have chosen. These are the assumptions of no single goal."""

from collections.abc import Iterator

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam, beams_and_goals, names_of
from reflector_cli.figures.whereabouts import scan_deg
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.spec.model import MAIN
from reflector_cli.study.study import Study

_LEAST_MOVE = 0.5  # in beamwidths


def scope_assumptions(study: Study) -> Iterator[Finding]:
    beams, judged = study.beams, beams_and_goals(study.beams)
    if not judged:
        if study.cluster is not study.antenna.provenance.design.cluster:
            yield Finding("changed_feed_not_judged")
        return
    if any(beam.target.has_shape and all(goal.key != "ripple_db" for goal in beam.goals) for beam in beams):
        yield Finding("shape_not_limited")
    if not study.cluster.has_several:
        return
    yield from study.cluster.unjudged_notes(beams)
    chosen = {
        "only_one_beam_judged": beams if study.result.only_beam else [],
        "beams_without_goals": [beam for beam in beams if not beam.goals],
        "goals_outside_band": [beam for beam in beams if _is_judged_only_elsewhere(beam)],
        "region_left_behind": [beam for beam, goal in judged if _leaves_region(study, beam, goal)],
        "coverage_off_its_land": [beam for beam, goal in judged if beam.is_off_its_land and goal.follows_coverage],
    }
    yield from (Finding(kind, beams=names_of(own)) for kind, own in chosen.items() if own)


def _is_judged_only_elsewhere(beam: Beam) -> bool:
    own, judged = beam.frequencies_ghz, [band for goal in beam.goals for band in goal.bands_ghz]
    return bool(own and judged) and not any(low <= max(own) and min(own) <= high for low, high in judged)


def _leaves_region(study: Study, beam: Beam, goal: Goal) -> bool:
    """Whether a shifted feed moves the beam away from a region that steering would take along."""
    is_about_axis = goal.follows_coverage or goal.is_within_circle or (goal.key == "mask" and not beam.target.is_pencil)
    if not is_about_axis or beam.name == MAIN or beam.axis_deg:
        return False
    moved_deg = abs(scan_deg(study.antenna.mirrors, beam))
    return moved_deg > _LEAST_MOVE * beam.geometry.beamwidth_deg(max(goal.frequencies_ghz))
