"""Why a goal may be missed, from what the field is made of at its worst point."""

import numpy as np

from reflector_cli.analysis.goal_words import SPILLOVER
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Goal

# A field within this of the whole one is its main part.
_DOMINANT_DB = 6


def likely_cause(goal: Goal, radiator: Radiator, view_deg: complex) -> str | None:
    weights, design = goal.demand.weights, radiator.design
    if weights.cross:
        one_dish = " One offset dish turns a linear polarisation; a longer focus, less offset or a subreflector helps."
        is_turned = len(radiator.mirrors) == 1 and not design.feed.polarization.endswith("cp")
        return (
            "the cross-polar field comes from the geometry and the feed, and shaping moves it off the region only at "
            "a cost in gain." + one_dish * is_turned
        )
    if weights.co > 0:
        return None

    ray = direction_of_view(np.array([view_deg]))
    scattered = radiator.scattered(ray)
    whole, spilt = (float(dbi(radiator.components(part, ray))[0, 0]) for part in (sum(scattered), sum(scattered[:-1])))
    if spilt > whole + _DOMINANT_DB:
        return (
            f"{SPILLOVER}, {abs(view_deg):.0f}° from the beam: power at the rim bends round it into the shadow, "
            "and no surface can change that. Use a feed with more taper"
        )
    if spilt > whole - _DOMINANT_DB:
        return (
            f"{SPILLOVER}, {abs(view_deg):.0f}° from the beam: power that passes the rim gives {spilt:.1f} dBi "
            "there, and no surface can change that. Use a feed with more taper"
        )
    coverage = design.coverage.outline(radiator.beamwidth_deg / 8)
    distance_deg = 0.0 if design.coverage.covers(np.array([view_deg]))[0] else float(np.abs(coverage - view_deg).min())
    if distance_deg < radiator.beamwidth_deg * (1 if design.density else 1.6):
        where = (
            "touches the coverage"
            if distance_deg < radiator.beamwidth_deg / 8
            else f"is {distance_deg:.2g}° from the coverage"
        )
        return (
            f"the region {where}, within a beamwidth (λ/D = {radiator.beamwidth_deg:.2g}°), and no beam falls that "
            "fast. Move the region away, or use a larger dish"
        )
    return None
