"""What a goal's margin assumes: a choice of the user, or something outside the antenna."""

from collections.abc import Iterator

from reflector_cli.common.findings import Finding, Note
from reflector_cli.design.beam import Beam
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.study.study import Study

# The demands that limit the level at each point, and whether a higher level (1) or a lower one (−1) helps.
LEVEL_KEYS = {"min_dbi": 1, "min_gain_dbi": 1, "g_over_t_db": 1, "max_dbi": -1, "mask": -1}
_CROSS_POLAR_KEYS = ("xpd_db", "axial_ratio_db")
_SMOOTH = 1e-5  # of the diameter: a file with less scatter holds a design, and not a real dish
_MIN_PLAUSIBLE_BODY = 0.7  # of a horn with the feed's directivity


def goal_assumptions(study: Study, beam: Beam, goal: Goal) -> Iterator[Note]:
    """Those that hold wherever its worst point is."""
    yield from (*goal.notes, *_of_feed(study, beam, goal))
    if study.antenna.geometry.to_clear_feed is None and beam.spec.struts is None:
        yield Finding("struts_not_given")
    if (shroud := study.result.design.shroud) and shroud.gap_m:
        yield Finding("ideal_absorber", frequency_ghz=SPEED_OF_LIGHT / shroud.gap_m / 4)
    is_smooth = max(study.roughness.rms_mm) < 1e3 * _SMOOTH * study.antenna.geometry.diameter_m
    if is_smooth and study.result.spec.reflector.surface_rms_mm is None and not study.result.as_built:
        yield Finding("roughness_not_given")


def _of_feed(study: Study, beam: Beam, goal: Goal) -> Iterator[Finding]:
    """What the spec says of the feed, though a real one differs."""
    feed, body_m, lowest_ghz = beam.feed, beam.spec.feed.body_m, min(beam.band_ghz)
    found, is_symmetric = study.obstacles(beam), study.antenna.geometry.to_clear_feed is None
    if feed.spec.ideal:
        yield Finding("feed_is_formula")
    if feed.file_facts and not feed.file_facts.has_phase:
        yield Finding("flat_phase")
    is_crossed = any(one.polarizations[0] == beam.polarizations[1] for one in study.cluster.interferers(beam))
    sees_cross_polar = goal.key in _CROSS_POLAR_KEYS or (goal.demand.has_interferers and is_crossed)
    if sees_cross_polar and feed.polarization.endswith("cp") and not feed.has_own_polarization:
        yield Finding("perfect_polariser")
    if body_m is None and feed.spec.ideal and (found.bodies or found.omits_feed):
        yield Finding("body_of_formula") if found.bodies else Finding("no_body")
    elif body_m == 0 and (is_symmetric or blocks_feed(study.antenna.mirrors)):
        yield Finding("no_body")
    elif body_m and found.bodies and body_m < _MIN_PLAUSIBLE_BODY * (needed_m := feed.diameter_m(lowest_ghz)):
        yield Finding("small_body", body_m=body_m, needed_m=needed_m)
