"""A refined dish is made by physical optics and not for a ray density, so `check` recomputes what it claims."""

from collections.abc import Sequence
from dataclasses import replace

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.provenance import MODEL_REVISION, Refinement
from reflector_cli.figures.survey import minimum_levels
from reflector_cli.solvers.frequencies import checked_frequencies, required_frequencies

# These allow for the small differences between releases and machines. The second is a fraction of the radius.
_LEVEL_TOLERANCE_DB, _CURVATURE_TOLERANCE = 0.05, 0.01


def judge_claims(antenna: Antenna, beams: Sequence[Beam], radius_m: float) -> tuple[float, list[str]]:
    """The minimum directivity in the coverage of `beams`, and each claim that is not true. `radius_m` is as measured.

    A claim is checked for the feed, struts, frequencies, pointing error and roughness that it was made for, which may
    not be the beams'. Levels that another revision of the model computed cannot be checked.
    """
    claimed, stored = antenna.provenance.refinement, antenna.provenance.design.beams
    assert claimed is not None
    frequencies, untrue = required_frequencies(stored[0], claimed.frequencies_ghz), curvature_faults(claimed, radius_m)
    now = [(beam, f) for beam in beams for f in checked_frequencies(beam, None) or frequencies]
    if claimed.model_revision != MODEL_REVISION:
        return minimum_levels(antenna, now)[0], untrue

    jobs = [(_as_claimed(one, claimed), f) for one in stored for f in one.shaped_frequencies_ghz(frequencies)]
    geometry = antenna.provenance.design.geometry
    has_own_struts = geometry.struts == antenna.geometry.struts
    as_made = antenna if has_own_struts else replace(antenna, geometry=geometry)
    minimum, relative = minimum_levels(as_made, jobs, claimed.terms)
    levels = {
        "the minimum directivity in the coverage": (minimum, claimed.min_coverage_dbi),
        "the minimum directivity relative to the target shape": (relative, claimed.worst_against_target_dbi),
    }
    untrue += [
        f"{what} is {found:.2f} dBi, not the {claim:.2f} dBi that the file claims"
        for what, (found, claim) in levels.items()
        if not abs(found - claim) <= _LEVEL_TOLERANCE_DB
    ]
    is_as_claimed = {_state(*job, claimed) for job in now} == {_state(*job, claimed) for job in jobs}
    return minimum if is_as_claimed and has_own_struts else minimum_levels(antenna, now)[0], untrue


def curvature_faults(claimed: Refinement, radius_m: float) -> list[str]:
    """The claims about the minimum radius of curvature that are not true."""
    untrue, measured = [], f"the minimum radius of curvature is {radius_m:.4g} m"
    if not abs(radius_m - claimed.min_curvature_radius_m) <= _CURVATURE_TOLERANCE * radius_m:
        untrue.append(f"{measured}, not the {claimed.min_curvature_radius_m:.4g} m that the file claims")
    if not radius_m * (1 + 1e-4) >= claimed.curvature_limit_m:
        untrue.append(f"{measured}, less than its limit of {claimed.curvature_limit_m:.4g} m")
    return untrue


def _as_claimed(beam: Beam, claimed: Refinement) -> Beam:
    beam = beam.with_method("po")
    beam.feed_sizes_m = claimed.feed_sizes_m
    for table, rms_mm in zip(("reflector", "subreflector"), claimed.surface_rms_mm, strict=True):
        if getattr(beam.spec, table):
            beam.spec = beam.spec.with_values(table, surface_rms_mm=rms_mm)
    return beam if beam.has_own_pointing_error else beam.with_pointing_error(claimed.pointing_error_deg)


def _state(beam: Beam, frequency_ghz: float, claimed: Refinement) -> tuple[object, ...]:
    """All that a claim about one beam and frequency depends on, and that can be changed later."""
    sizes_m = claimed.feed_sizes_m and (beam.feed_sizes_m or tuple(beam.cluster.horns.diameters_m.tolist()))
    roughness_mm = [*map(beam.spec.surface_rms_mm, beam.geometry.parts)]
    return beam.feed, beam.method, beam.pointing_error_deg, frequency_ghz, sizes_m, *roughness_mm
