"""The lowest format version that holds a result, so that an older release can read it wherever it would be right."""

import math

from reflector_cli.design.result import Result
from reflector_cli.requirements.goals.envelopes import ENVELOPES
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

_VERSION_1_KEYS = {
    "feed": "model n edge_taper_db theta_0_deg theta_c_deg tilt_deg polarization file set phase_centre_m frequency_ghz",
    "coverage": "shape alpha_0_deg alpha_c_deg exponent rotation_deg points file satellite_longitude_deg aim_deg "
    "density psi edge_taper_db horizon_deg density_file",
    "reflector": "diameter_m rays",
    "grid": "J K",
    "solver": "scheme tolerance max_iterations",
    "analysis": "frequencies_ghz",
}
_VERSION_2_GOAL_KEYS = {
    *("min_dbi", "max_dbi", "isolation_db", "xpd_db", "mask"),
    *("file", "select", "box_deg", "points", "stations", "outside_deg", "to_deg", "frequencies_ghz"),
}
_VERSION_2_MASKS = ("itu-s465", "itu-s580")
# Keys of [coverage] that are not needed once the polygons are stored. Version 1 keeps them beside the spec.
SPENT_KEYS = ("select", "box_deg")


def without_spent_keys(spec: Spec) -> Spec:
    return spec.with_values("coverage", **dict.fromkeys(SPENT_KEYS))


def version_for(result: Result) -> int:
    # Releases 0.1 and 0.2 would call a refined file damaged, and they refuse a dish that reaches 90° round the feed.
    if (
        result.refinement
        or result.design.geometry.mount.taper_angle >= math.pi / 2
        or _needs_version_3(result.spec, result.design.tables)
    ):
        return 3
    tables, document = result.design.tables, without_spent_keys(result.spec).model_dump(exclude_none=True)
    has_new_keys = any(set(values) - set(_VERSION_1_KEYS.get(table, "").split()) for table, values in document.items())
    is_elliptical = any(isinstance(value, list) for value in (result.spec.feed.n, result.spec.feed.edge_taper_db))
    # Version 1 takes a table's polarisation to be its own if it has phase, and otherwise rotates its pattern.
    has_new_sense = (feed := tables.feed) and feed.sense not in (None, "own" if feed.has_phase else "planes")
    return 2 if has_new_keys or is_elliptical or has_new_sense or tables.feed_band or result.as_built else 1


def _needs_version_3(spec: Spec, tables: Tables) -> bool:
    goals = (spec.goals or {}).values()
    return (
        len(spec.feed.polarizations) > 1
        or bool(spec.noise or spec.gives_losses)
        or bool(spec.struts or (spec.subreflector and spec.subreflector.kind) or tables.pair)
        or (spec.feed.body_m, spec.reflector.hole_m, spec.reflector.width_m, spec.feed.beam_direction_deg)
        != (None,) * 4
        or (spec.feed.taper_angle_deg or 0) >= 90
        or bool(spec.beams or spec.feed.model == "horn" or spec.feed.taper_frequency_ghz)
        or any(set(goal.model_dump(exclude_none=True)) - _VERSION_2_GOAL_KEYS for goal in goals)
        or any((goal.mask or "").strip().lower() in ENVELOPES.keys() - _VERSION_2_MASKS for goal in goals)
        or any(table.mask_cross is not None for table in tables.goals or ())
        or bool(tables.density and tables.density.is_radial)
    )
