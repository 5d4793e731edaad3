"""The surface's part of a verdict: whether the stored mirrors are those that the design asks for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.provenance import Refinement
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import Dish
from reflector_cli.numerics.arrays import angle_between, full_turn
from reflector_cli.solvers.rays.onward import reflected_twice_failures, reflected_twice_percent
from reflector_cli.solvers.rays.rays import onward
from reflector_cli.study.study import Study
from reflector_cli.verdict.rays.aim import aim_faults
from reflector_cli.verdict.rays.consistency import disagreements, stored_ray_error_deg
from reflector_cli.verdict.rays.trace import FOLDED_DB, Trace, rim_error_deg, trace

_HIGH_RESIDUAL = 1e-3  # a solve that stopped above this may be the reason for a failed ray check
_CURVATURE_TOLERANCE = 0.01  # of the radius; it allows for the small differences between machines


@dataclass(frozen=True)
class SurfaceCheck:
    """`misses` are faults of the design, and `shift_misses` those of its feed's place. `damage` is to the file."""

    traced: Trace
    ray_error_deg: float
    twice_percent: float
    misses: list[Finding]
    shift_misses: list[Finding]
    damage: list[Finding]


def check_surface(study: Study, dish: Dish, density_tolerance_db: float, rim_tolerance_deg: float) -> SurfaceCheck:
    """Against the design that it was made for, whichever beams it has now."""
    result, antenna, provenance = study.result, study.antenna, study.antenna.provenance
    design, feed = provenance.design, result.design.feed
    damage = [*disagreements(result)]
    damage += antenna.geometry.size_faults(antenna.mirrors, result.heights, provenance.as_built is not None)
    if not result.converged:
        damage.append(Finding("not_converged"))

    traced, twice_percent = Trace(), reflected_twice_percent(feed, antenna.mirrors)
    misses, shift_misses = reflected_twice_failures(twice_percent), []
    if provenance.refinement:
        damage += _curvature_faults(provenance.refinement, dish.min_curvature_radius_m)
    elif provenance.follows_rays:
        traced = trace(design.beam.target, design, antenna.mirrors)
        misses += traced.failures(design, density_tolerance_db, rim_tolerance_deg)
        if feed.position_m.any() and (turn_deg := _turn_by_shift_deg(antenna)) > rim_tolerance_deg:
            shift_misses.append(Finding("shift_turns_rays", turn_deg=turn_deg, allowed_deg=rim_tolerance_deg))
    else:
        misses += aim_faults(antenna)

    if not (error_deg := stored_ray_error_deg(result)) <= rim_tolerance_deg:
        # A tolerance that the user has reduced can fail a good file, but does not make it a damaged one.
        is_damage = not (provenance.follows_rays or error_deg <= design.beam.target.rim_tolerance_deg)
        finding = Finding("stored_rays_differ", error_deg=error_deg, allowed_deg=rim_tolerance_deg)
        (damage if is_damage else misses).append(finding)
    return SurfaceCheck(traced, error_deg, twice_percent, misses, shift_misses, damage)


def _curvature_faults(claimed: Refinement, radius_m: float) -> Iterator[Finding]:
    if not abs(radius_m - claimed.min_curvature_radius_m) <= _CURVATURE_TOLERANCE * radius_m:
        yield Finding("curvature_not_as_claimed", radius_m=radius_m, claimed_m=claimed.min_curvature_radius_m)
    if not radius_m * (1 + 1e-4) >= claimed.curvature_limit_m:
        yield Finding("curvature_beyond_limit", radius_m=radius_m, limit_m=claimed.curvature_limit_m)


def _turn_by_shift_deg(antenna: Antenna) -> float:
    """The rays are traced from the origin, which synthesis assumes, but a spec may put the feed elsewhere."""
    if not (position_m := antenna.provenance.design.feed.position_m).any():
        return 0.0
    points = antenna.mirrors[0].on(np.linspace(0, 0.9, 4), full_turn(24))
    made, moved = (onward(points, antenna.mirrors[1:], start).reflected for start in (np.zeros(3), position_m))
    return float(np.degrees(angle_between(made, moved).max()))


def surface_advice(result: Result, found: SurfaceCheck) -> Finding | None:
    """For the `misses` of a surface that `synth` solved for."""
    if result.spec.solver.scheme == "paper":
        return Finding("use_astigmatic_scheme")
    if result.search and result.search.advice:
        return Finding("advice_from_synthesis", advice=result.search.advice)
    if found.traced.density_error_db == FOLDED_DB or reflected_twice_failures(found.twice_percent):
        return Finding("synthesize_again")
    return Finding("lower_tolerance", residual=result.residual) if result.residual > _HIGH_RESIDUAL else None


def surface_warnings(antenna: Antenna) -> Iterator[Finding]:
    provenance, design = antenna.provenance, antenna.provenance.design
    # A rim with corners may lie so far inside its smooth outline that the beam is smaller.
    is_trimmed = provenance.follows_rays and len(antenna.mirrors[-1].corners) > 0
    if is_trimmed and (miss_deg := rim_error_deg(design, antenna.mirrors)) > design.beam.target.rim_tolerance_deg:
        yield Finding("rim_has_corners", miss_deg=miss_deg)
