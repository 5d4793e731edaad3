"""From format versions 1 to 3 to the current one. No other module knows how those differ from it."""

import json
import math

import numpy as np
import tomli_w

from reflector_cli.formats.result.contents import Contents
from reflector_cli.formats.spec_toml import parse_document
from reflector_cli.numerics.frames import direction


def migrate(contents: Contents, version: int) -> None:
    """Add what an older release left out, with the value that it took for granted. The file itself is not changed."""
    datasets, attributes = contents
    spec = parse_document(contents.text("spec"))
    if version == 1:
        # Two keys of [coverage] were kept beside the spec, and the nodes were stored only in polar form.
        spec["coverage"] |= parse_document(attributes["spec"].get("chosen_by", ""))
        datasets["spec"] = np.array(tomli_w.dumps(spec))
        r_m, theta_deg, phi_deg = (contents.numbers(f"surface/{name}") for name in ("r_m", "theta_deg", "phi_deg"))
        datasets["surface/position_m"] = r_m[..., None] * direction(np.radians(theta_deg), np.radians(phi_deg))

    if feed := attributes.get("tables/feed"):
        feed.setdefault("sense", "own" if feed["has_phase"] else "planes")
        # Release 0.1 let the spec overrule the frequency that a feed's file states.
        stated_ghz, filed_ghz = spec["feed"].get("frequency_ghz"), feed.get("frequency_ghz")
        if stated_ghz and filed_ghz and abs(stated_ghz / filed_ghz - 1) >= 0.01:
            feed["frequency_ghz"] = stated_ghz

    if claims := attributes.get("refinement"):
        claims.setdefault("model_revision", 0)
        claims.setdefault("terms", ["po"])
        claims.setdefault("pointing_error_deg", spec["coverage"].get("pointing_error_deg", 0.0))
        claims.setdefault("surface_rms_mm", [0.0, 0.0])
        claims.setdefault("symmetry", "none")
        claims.setdefault("merit_dbi", [claims["worst_against_target_dbi_before"], claims["worst_against_target_dbi"]])
        claims.setdefault("band", "[]")
        claims.setdefault("goals", "[]")
        claims.setdefault("goal_details", json.dumps([{} for _ in json.loads(claims["goals"])]))

    if built := attributes.get("as_built"):
        # What the smoothing left out follows from the whole error and its smooth part.
        built.setdefault("left_out_rms_mm", math.sqrt(max(built["rms_mm"] ** 2 - built["smooth_rms_mm"] ** 2, 0)))
        built.setdefault("unmeasured_share", 0.0)
        built.setdefault("feed_moved_mm", 0.0)
        built.setdefault("rejected_targets", "[]")
