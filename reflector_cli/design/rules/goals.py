"""The rules between one goal's keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import BAND_KEYS, BEAM, REGION_KEYS
from reflector_cli.spec.names import RawSpec, given_keys

_MASK_KEYS = ("arc_plane", "planes_deg", "allow_db", "allow_percent", "log_angle", "skew_deg", "receiving")


def goal_problems(table: str, values: Mapping[str, Any], raw: RawSpec) -> Iterator[str]:
    yield from _demand_problems(table, values)
    yield from _region_problems(table, values)
    yield from _mask_problems(table, values)
    if "select" in values and not (values.get("file") or raw["coverage"].get("file")):
        yield f"{table}.select: selects from a file, but neither the goal nor the coverage has one"
    has_beams = any(name.startswith(BEAM) for name in raw)  # each is checked when its band is known
    if not (has_beams or any(keys.get(key) for keys in (values, raw["analysis"]) for key in BAND_KEYS)):
        yield f"[{table}]: has no frequency; give frequencies_ghz or bands_ghz there, or under [analysis]"


def _demand_problems(table: str, values: Mapping[str, Any]) -> Iterator[str]:
    demands = given_keys(values, DEMANDS)
    if not demands:
        yield f"[{table}]: has no demand; give one of {', '.join(DEMANDS)}"
    if len(demands) > 1:
        yield f"[{table}]: has {len(demands)} demands, {' and '.join(demands)}; make each a goal of its own"


def _region_problems(table: str, values: Mapping[str, Any]) -> Iterator[str]:
    # A way to give a region is named by the first of its keys that the goal has.
    ways = [keys[0] for way in REGION_KEYS if (keys := given_keys(values, way))]
    if len(ways) > 1:
        yield f"[{table}]: {' and '.join(ways)} each give a region; keep one"
    for demand in given_keys(values, DEMANDS):
        if ways and not DEMANDS[demand].takes_region:
            yield f"[{table}]: {demand} takes no region, so remove {' and '.join(ways)}"
    reaches_outward = "mask" in values or "outside_deg" in values or ("sidelobe_db" in values and not ways)
    if "to_deg" in values and not reaches_outward:
        yield f"{table}.to_deg: applies only to a goal with mask or outside_deg, or with sidelobe_db and no region"


def _mask_problems(table: str, values: Mapping[str, Any]) -> Iterator[str]:
    if "mask" not in values:
        for key in given_keys(values, _MASK_KEYS):
            yield f"{table}.{key}: applies only to a goal with mask"
    elif "allow_percent" in values and "allow_db" not in values:
        yield f"{table}.allow_percent: needs allow_db, the excess that is allowed over that share of the angles"
    elif values.get("allow_db") and "allow_percent" not in values:
        yield f"{table}.allow_db: needs allow_percent, the share of the angles that may have that excess"
