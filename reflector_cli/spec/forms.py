"""Rules for each form of spec: a dish given by the feed's cone or by its aperture, or a dual-reflector antenna.

`raw` holds the spec's values with the overrides applied, and `changed` the overrides alone. The rules also edit `raw`:
they drop the keys that an override replaces, and fill in the defaults of a form.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from reflector_cli.spec.names import RawSpec, assignments, drop_replaced, only_one, show
from reflector_cli.spec.tape import Tape, is_by_tape, tape_of, tape_problems

_CONE_KEYS = "theta_0_deg", "theta_c_deg"  # of [feed]
# Keys of [reflector]: those of a rim that is given by a formula, and those that a dish given by the cone cannot have.
_RIM_KEYS = "diameter_m", "offset_m", "clearance_m", "exponent"
_APERTURE_KEYS = "focal_length_m", *_RIM_KEYS[1:], "rim_file", "units", "surface_file", "feed_position_m", "hole_m"

# The two ways to give a subreflector.
_BY_SIZE, _BY_CONIC = ("kind", "diameter_m"), ("eccentricity", "foci_distance_m")
_HALF_ANGLE_DEG = 20.0  # it suits a corrugated horn about four wavelengths across
# Keys of [reflector] that say the same thing in two ways.
_ALTERNATIVES = [("offset_m", "clearance_m"), *(("rim_file", key) for key in _RIM_KEYS)]


def check_form(raw: RawSpec, changed: RawSpec) -> tuple[list[str], list[tuple[str, str]]]:
    """Check that the keys belong to one form. Returns the mistakes, and the required keys that are missing."""
    if not is_by_tape(raw):
        return _check_keys(raw, changed)
    problems, tape = list(tape_problems(raw)), tape_of(raw)
    if problems or not tape:
        return problems, [("reflector", key) for key in Tape._fields if key not in raw["reflector"]]
    return _check_keys(raw | {"reflector": raw["reflector"] | tape.aperture_keys}, changed)


def _check_keys(raw: RawSpec, changed: RawSpec) -> tuple[list[str], list[tuple[str, str]]]:
    reflector = raw["reflector"]
    problems = [*_conflicts(reflector, changed["reflector"]), *_dual_problems(raw, changed), *_hole_problems(reflector)]
    cone, aperture = assignments("feed", raw["feed"], _CONE_KEYS), _signs_of_an_aperture(raw)
    if cone and aperture:
        mixed = (
            f"{' and '.join(cone)} with {' and '.join(aperture)}: mixes two forms. Give the dish by the feed's cone "
            "and one diameter, or by its aperture, focal length and offset"
        )
        return [*problems, mixed + (". A hole needs the second" if "hole_m" in reflector else "")], []
    if aperture:
        problems += _aperture_problems(raw)
        required = _required_for_an_aperture(raw)
    else:
        required = {"feed": [*_CONE_KEYS], "reflector": ["diameter_m"]}
    return problems, [(table, key) for table, keys in required.items() for key in keys if key not in raw[table]]


def _signs_of_an_aperture(raw: RawSpec) -> list[str]:
    """What the spec has that only a dish given by its aperture can have, as the user wrote it."""
    is_elliptical = isinstance(raw["reflector"].get("diameter_m"), list)
    keys = [*_APERTURE_KEYS, "diameter_m"] if is_elliptical else _APERTURE_KEYS
    return assignments("reflector", raw["reflector"], keys) + (["[subreflector]"] if "subreflector" in raw else [])


def _aperture_problems(raw: RawSpec) -> Iterator[str]:
    reflector = raw["reflector"]
    if str(raw["solver"].get("scheme")) == "paper":
        yield 'solver.scheme = "paper": applies only to a dish given by the feed\'s cone; leave it out'
    if "units" in reflector and not {"rim_file", "surface_file"} & set(reflector):
        yield f"reflector.units = {show(reflector['units'])}: is the unit of a file, and none is given"
    if "feed_position_m" in reflector and "surface_file" not in reflector:
        yield (
            "reflector.feed_position_m: places the feed in the axes of reflector.surface_file, which is not given; "
            "use feed.shift_m instead"
        )
    if "surface_file" in reflector and "focal_length_m" in reflector:
        yield "reflector.surface_file: defines the whole dish, so it cannot be used with focal_length_m"


def _required_for_an_aperture(raw: RawSpec) -> dict[str, list[str]]:
    """The keys, by table."""
    reflector, rim = raw["reflector"], []
    if "rim_file" not in reflector:
        rim = ["diameter_m"] if "clearance_m" in reflector else ["diameter_m", "offset_m"]
    if _has_a_file_and_two_mirrors(raw):
        # With none of its keys, the rim is the outline of the points.
        return {"reflector": rim if set(_RIM_KEYS) & set(reflector) else []}
    required = {"reflector": rim if "surface_file" in reflector else ["focal_length_m", *rim]}
    if "subreflector" in raw:
        required["subreflector"] = [*(_BY_CONIC if set(_BY_CONIC) & set(raw["subreflector"]) else _BY_SIZE)]
    return required


def is_centred(reflector: Mapping[str, Any]) -> bool:
    """Whether the keys of [reflector] give a circular rim about the parent's axis."""
    if not (diameter_m := _round_diameter_m(reflector)):
        return False
    return reflector.get("offset_m") == 0 or reflector.get("clearance_m") == -diameter_m / 2


def _round_diameter_m(reflector: Mapping[str, Any]) -> float | None:
    given = reflector.get("diameter_m")
    first, *others = given if isinstance(given, list) and given else [given]
    is_round = all(one == first for one in others) and reflector.get("exponent") in (None, 2)
    return first if is_round and isinstance(first, int | float) else None


def _hole_problems(reflector: Mapping[str, Any]) -> Iterator[str]:
    if not isinstance(hole_m := reflector.get("hole_m"), int | float) or hole_m <= 0:
        return
    if diameter_m := _round_diameter_m(reflector):
        if hole_m > 0.8 * diameter_m:
            yield f"reflector.hole_m = {hole_m:g}: must be at most 80% of the dish's {diameter_m:g} m. Is it in metres?"
    elif {"diameter_m", "rim_file"} & set(reflector):
        yield f"reflector.hole_m = {hole_m:g}: needs a circular rim, with one diameter_m and no exponent or rim_file"


def _subreflector_problems(raw: RawSpec, overridden: Mapping[str, Any]) -> Iterator[str]:
    """Overrides that give it in one way replace the keys of the other."""
    values = raw["subreflector"]
    for own, other in ((_BY_SIZE, _BY_CONIC), (_BY_CONIC, _BY_SIZE)):
        if set(own) <= set(overridden) and not set(other) & set(overridden):
            drop_replaced(values, overridden, other, by=own)
    if set(_BY_SIZE) & set(values) and set(_BY_CONIC) & set(values):
        given = " and ".join(assignments("subreflector", values, _BY_SIZE + _BY_CONIC))
        yield f"{given}: mixes two forms. Give kind and diameter_m, or else eccentricity and foci_distance_m"
    if "kind" in values:
        values.setdefault("half_angle_deg", _HALF_ANGLE_DEG)
    if values.get("kind") == "ring-focus":
        if "diameter_m" in raw["reflector"] and (not is_centred(raw["reflector"]) or values.get("axis_tilt_deg")):
            yield (
                'subreflector.kind = "ring-focus": is a surface of revolution, so it needs a circular main reflector, '
                "reflector.offset_m = 0 and no subreflector.axis_tilt_deg"
            )
        if raw["coverage"]["shape"] != "pencil":
            yield 'subreflector.kind = "ring-focus": can be used only with coverage.shape = "pencil"'


def _has_a_file_and_two_mirrors(raw: RawSpec) -> bool:
    return "subreflector" in raw and any("surface_file" in raw[table] for table in ("reflector", "subreflector"))


def _given_dual_problems(raw: RawSpec) -> Iterator[str]:
    for own, other in (("reflector", "subreflector"), ("subreflector", "reflector")):
        if "surface_file" not in raw[other]:
            yield (
                f"{own}.surface_file: with a [subreflector], both mirrors must come from files in the same axes, so "
                f"give {other}.surface_file too"
            )
    values = raw["subreflector"]
    others = [f"subreflector.{key}" for key in values if key not in ("surface_file", "surface_rms_mm", "correlation_m")]
    if "surface_file" in values and others:
        yield f"subreflector.surface_file: defines the whole subreflector, so leave out {', '.join(others)}"
    if "illumination" in raw:
        yield "[illumination]: shapes two mirrors, and those from files are already shaped; leave it out"


def _dual_problems(raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    if _has_a_file_and_two_mirrors(raw):
        yield from _given_dual_problems(raw)
        return
    if "subreflector" in raw:
        yield from _subreflector_problems(raw, changed["subreflector"])
        if raw["subreflector"].get("eccentricity") == 1:
            yield "subreflector.eccentricity = 1: a parabola has no second focus; use a value below or above 1"
        if raw["reflector"].get("exponent", 2) != 2 or "rim_file" in raw["reflector"]:
            yield "[subreflector]: needs a circular or elliptical main reflector, with no exponent or rim_file"
    if (values := raw.get("illumination")) is None:
        return
    if "subreflector" not in raw:
        yield "[illumination]: shapes two mirrors, so it needs a [subreflector]"
    if raw["coverage"]["shape"] != "pencil":
        yield '[illumination]: gives the aperture a flat phase, so it can be used only with coverage.shape = "pencil"'
    drop_replaced(values, changed["illumination"], [*values], by=values)
    yield from only_one("illumination", values, values)
    if not values:
        values["psi"] = 0.0


def _conflicts(values: dict[str, Any], overridden: Mapping[str, Any]) -> Iterator[str]:
    """An override replaces the key that it conflicts with. Any other conflicting pair is a mistake."""
    for pair in _ALTERNATIVES:
        drop_replaced(values, overridden, pair, by=pair)
        yield from only_one("reflector", values, pair)


def geometry_problems(feed: Mapping[str, Any], coverage: Mapping[str, Any]) -> Iterator[str]:
    """Rules between keys, each applied if its own keys are valid. A missing key is NaN, which breaks no rule."""
    theta_0, theta_c = feed.get("theta_0_deg", math.nan), feed.get("theta_c_deg", math.nan)
    tilt, alpha_0 = feed.get("tilt_deg", 0), coverage.get("alpha_0_deg", 0)
    alpha_c = coverage.get("alpha_c_deg", math.nan)
    if theta_c + abs(tilt) >= 90:
        yield (
            f"feed.tilt_deg = {tilt:g} with feed.theta_c_deg = {theta_c:g}: the cone reaches "
            f"{theta_c + abs(tilt):g}° from where the feed points; it must stay below 90°"
        )
    if abs(theta_0) + theta_c >= 180:
        yield (
            f"feed.theta_0_deg = {theta_0:g} with feed.theta_c_deg = {theta_c:g}: the cone includes +z, where L is "
            "infinite; their sum must be below 180"
        )
    if coverage["shape"] == "circle" and isinstance(alpha_c, list):
        yield f'coverage.alpha_c_deg = {show(alpha_c)}: a circle has one half-angle; for two, set shape = "ellipse"'
    elif coverage["shape"] in ("circle", "pencil"):
        apart = abs((360 - theta_0 - alpha_0) % 360 - 180)
        half_width = alpha_c if coverage["shape"] == "circle" else 0
        if apart <= theta_c + half_width:
            yield (
                f"coverage.alpha_0_deg = {alpha_0:g}: the beam overlaps the feed's cone (feed.theta_0_deg = "
                f"{theta_0:g}); their axes are {apart:g}° apart and must be more than feed.theta_c_deg + "
                f"coverage.alpha_c_deg = {theta_c + half_width:g}°"
            )
