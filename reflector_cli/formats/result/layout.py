"""What a result file holds, and where. docs/result-file.md describes it for users."""

from typing import get_args, get_type_hints

from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

FORMAT = "reflector-result"
FORMAT_VERSION = 4

# Path: (the field of `Result`, units, description). Each is (J + 1, K).
NODE_DATASETS = {
    "surface/theta_deg": ("theta_deg", "deg", "polar angle of each node, main frame"),
    "surface/phi_deg": ("phi_deg", "deg", "azimuth of each node, main frame"),
    "surface/L": ("L", "1", "r = exp(L)·(1 + cot²(theta/2)), r in metres, main frame"),
    "surface/r_m": ("r_m", "m", "distance from the feed to each node"),
    "rays/alpha_deg": ("alpha_deg", "deg", "polar angle of each node's reflected ray, main frame"),
    "rays/beta_deg": ("beta_deg", "deg", "azimuth of each node's reflected ray, main frame"),
}


def first_mirror_path(path: str, spec: Spec) -> str:
    """Where a dataset of the mirror that the feed illuminates is stored."""
    return path.replace("surface/", "subreflector/") if spec.subreflector else path


QUADRIC_UNITS = {"a": "m", "b": "1", "c": "1", "d": "1"}
QUADRIC_DESCRIPTION = "of each node's confocal quadric, r = a/(b·x + c·y + d·z − 1) for a unit vector, main frame"

# The fields of `Iteration`, in order.
HISTORY = {
    "residual": "largest residual after the step",
    "step": "largest change of ln r in the step",
    "damping": "fraction of the full Newton step that was taken",
    "J": "rings of the grid that the step was taken on",
    "K": "radials of the grid that the step was taken on",
    "blend": "continuation parameter; 1 is the real problem",
}

# These hold the groups 0, 1, ...: each laid out as tables/feed, and as tables/goal with any tables/region inside it.
FEED_BAND, GOALS = "feed_band", "goals"
# Likewise as tables/beam, with the beam's own files in a group `tables` inside it.
BEAMS = "beams"
# Each other field of `Tables` is one group, tables/NAME, which holds a record of this type.
TABLES = {
    key: get_args(hint)[0] for key, hint in get_type_hints(Tables).items() if key not in (FEED_BAND, GOALS, BEAMS)
}

# The fields of a margin that are in the attribute `goals`. The others are in `goal_details`.
MARGIN_KEYS = ("name", "margin_db", "frequency_ghz", "at_deg", "view_deg", "on_earth", "cause")

POSITION = "m", "each node, main frame"
_HEIGHTS = {
    "position_m": POSITION,
    "untrimmed_z_m": ("m", "the design where the rim is a polygon: z over its smooth outline, beam frame"),
}

# Arrays of the groups tables/* and refinement, by group and field: (units, description). Scalars are attributes.
RECORD_ARRAYS = {
    "tables/feed": {
        "theta_deg": ("deg", "angle from the feed's axis"),
        "field": (
            "1",
            "Ludwig-3 x and y by theta and evenly spaced phi; for x polarisation, if the file had none of its own",
        ),
    },
    "tables/profile": {
        "rows": ("m", "radius and z of a horn's wall"),
        "lines": ("1", "the line of the file that each row came from"),
    },
    "tables/region": {
        "points": ("deg", "corners of the true coverage: x_deg, y_deg, or longitude, latitude"),
        "ring": ("1", "the ring that each corner belongs to"),
        "polygon": ("1", "the polygon that each ring belongs to; its first ring is the outside"),
    },
    "tables/outline": {
        "centre": ("1", "centre of the smooth outline, in the beam's chart"),
        "whitening": ("1", "matrix that makes the outline roughly round"),
        "harmonics": ("1", "Fourier series of 1/radius of the whitened outline"),
    },
    "tables/density": {"rows": ("deg, deg, dB", "x_deg, y_deg, gain_db; or, with two columns, theta_deg, gain_db")},
    "tables/illumination": {"rows": ("1, dB", "s, power_db")},
    "tables/sky": {"rows": ("deg, K", "elevation_deg, and the brightness temperature")},
    "tables/rim": {"points": ("m", "x and y of the rim's corners, beam frame")},
    "tables/rim_outline": {
        "centre": ("m", "centre of the smooth outline round the rim, beam frame"),
        "whitening": ("1/m", "matrix that makes the outline roughly round"),
        "harmonics": ("1", "Fourier series of 1/radius of the whitened outline"),
    },
    "tables/goal": {
        "places": ("deg", "separate stations, in the coverage's coordinates"),
        "levels": ("1, dB", "the index of each station that has a level of its own, and that level"),
        "mask": ("deg, dBi", "theta_deg, max_dbi"),
        "mask_cross": ("1, dBi", "the index of each row of the mask that has a cross_dbi, and that level"),
        "cuts": (
            "1, GHz, 1, 1, 1, deg, dBi",
            "an NSMA mask: the cut's index; its frequency or 0; 1 if in elevation; its port, as 0 any, 1 H, 2 V, "
            "3 rhcp or 4 lhcp; 1 if cross-polar; angle; limit",
        ),
    },
    "tables/beam": {
        "offset_m": ("m", "how far steer_deg moves the feed, main frame"),
        "turn": ("1", "the rotation that multiplies the feed's axes, as rows, from the right; main frame"),
    },
    "tables/map": {"packed": ("1", "the features of the coverage's file, as zlib-compressed JSON")},
    "surface": _HEIGHTS,
    "refinement/start": _HEIGHTS,
    "tables/surface": {"points": ("m", "a given surface's points")},
    "tables/subreflector": {"points": ("m", "a given subreflector's points")},
    "tables/pair": {
        "cone_axis": ("1", "axis of the cone round a given subreflector, beam frame"),
        "corners": ("1", "x/z and y/z of the corners of its rim, in the cone's frame"),
        "coarse_r_m": ("m", "its distance from the feed on a coarse grid over the cone, as it was imported"),
        "focus_m": ("m", "the point nearest to the rays between the mirrors, beam frame"),
        "feed_axis": ("1", "where the feed points before feed.tilt_deg, beam frame"),
    },
    "as_built": {"designed_L": ("1", "L of the antenna as designed")},
    "as_built/designed": _HEIGHTS,
    "search": {},
    "refinement": {
        "history_dbi": ("dBi", "best worst-case directivity over the stations, at each step"),
        "start_L": ("1", "surface/L of the result that was refined"),
    },
}
