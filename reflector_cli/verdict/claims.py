"""A refined dish is made by physical optics and not for a ray density, so `check` recomputes what it claims."""

from dataclasses import replace

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.design.provenance import MODEL_REVISION, Refinement
from reflector_cli.figures.beam_field import BeamField, lowest_dbi
from reflector_cli.solvers.scene import Scene
from reflector_cli.study.frequencies import checked_frequencies, required_frequencies, shaped_jobs
from reflector_cli.study.obstacles import find_obstacles
from reflector_cli.study.study import Study

_LEVEL_TOLERANCE_DB = 0.05  # it allows for the small differences between machines


def judge_claims(study: Study, claimed: Refinement) -> tuple[float, list[Finding]]:
    """The minimum directivity in the coverage of the study's beams, and each stored level that is not true.

    Levels that another revision of the model computed are not compared. The minimum is then simply computed again.
    """
    stored = study.antenna.provenance.design
    frequencies, untrue = required_frequencies(stored.beam, claimed.frequencies_ghz), []
    if claimed.model_revision == MODEL_REVISION:
        found = lowest_dbi(_as_claimed(study, claimed, *job) for job in shaped_jobs(stored.beams, frequencies))
        claims = claimed.min_coverage_dbi, claimed.worst_against_target_dbi
        untrue = [
            Finding("level_not_as_claimed", found_dbi=level, claimed_dbi=claim, is_relative=is_relative)
            for level, claim, is_relative in zip(found, claims, (False, True), strict=True)
            if not abs(level - claim) <= _LEVEL_TOLERANCE_DB
        ]
    now = (study.field(beam, f) for beam in study.beams for f in checked_frequencies(beam, None) or frequencies)
    return lowest_dbi(now)[0], untrue


def _as_claimed(study: Study, claimed: Refinement, beam: Beam, frequency_ghz: float) -> BeamField:
    """With the feed, struts, roughness and pointing error that the claim was made for, which may since have changed."""
    design, mirrors = study.antenna.provenance.design, study.antenna.mirrors
    antenna = replace(study.antenna, geometry=design.geometry)
    obstacles = find_obstacles(antenna, design, beam, frequency_ghz, claimed.feed_sizes_m)
    scene = Scene(
        design.geometry, mirrors, claimed.surface_rms_mm[len(mirrors) - 1 :: -1], obstacles, beam.feed, frequency_ghz
    )
    scene = replace(scene, method=claimed.method, terms=claimed.terms if obstacles else scene.terms)
    if not beam.has_own_pointing_error and beam.pointing_error_deg != claimed.pointing_error_deg:
        beam = beam.with_pointing_error(claimed.pointing_error_deg)
    return study.field_in(scene, beam)
