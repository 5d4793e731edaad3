"""The rules between one goal's keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import BEAM, REGION_KEYS
from reflector_cli.spec.names import RawSpec

_MASK_KEYS = ("arc_plane", "planes_deg", "allow_db", "allow_percent", "log_angle", "skew_deg", "receiving")


def goal_problems(table: str, values: Mapping[str, Any], raw: RawSpec) -> Iterator[str]:
    demands = [key for key in DEMANDS if key in values]
    if not demands:
        yield f"[{table}]: has no demand; give one of {', '.join(DEMANDS)}"
    if len(demands) > 1:
        yield f"[{table}]: has {len(demands)} demands, {' and '.join(demands)}; make each a goal of its own"
    ways = [key for way in REGION_KEYS if (key := next((key for key in way if key in values), None))]
    if len(ways) > 1:
        yield f"[{table}]: {' and '.join(ways)} each give a region; keep one"
    for key in (key for key in demands if ways and not DEMANDS[key].takes_region):
        yield f"[{table}]: {key} takes no region, so remove {' and '.join(ways)}"
    if "to_deg" in values and not ({"mask", "outside_deg"} & set(values) or ("sidelobe_db" in values and not ways)):
        yield f"{table}.to_deg: applies only to a goal with mask or outside_deg, or with sidelobe_db and no region"
    if "mask" not in values:
        yield from (f"{table}.{key}: applies only to a goal with mask" for key in _MASK_KEYS if key in values)
    elif "allow_percent" in values and "allow_db" not in values:
        yield f"{table}.allow_percent: needs allow_db, the excess that is allowed over that share of the angles"
    elif values.get("allow_db") and "allow_percent" not in values:
        yield f"{table}.allow_db: needs allow_percent, the share of the angles that may have that excess"
    if "select" in values and not (values.get("file") or raw["coverage"].get("file")):
        yield f"{table}.select: selects from a file, but neither the goal nor the coverage has one"
    has_beams = any(name.startswith(BEAM) for name in raw)  # each is checked when its band is known
    if not (values.get("frequencies_ghz") or raw["analysis"].get("frequencies_ghz") or has_beams):
        yield f"[{table}]: has no frequency; give frequencies_ghz there, or under [analysis]"
