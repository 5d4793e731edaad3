"""The rules between one goal's keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from reflector_cli.antenna.goals.demands import DEMANDS
from reflector_cli.antenna.spec.names import RawSpec

# The ways to give a region. Keys in the same group can be combined.
_WAYS = [("mask",), ("file", "select", "box_deg"), ("points",), ("stations",), ("outside_deg",)]


def goal_problems(table: str, values: Mapping[str, Any], raw: RawSpec) -> Iterator[str]:
    demands = [key for key in DEMANDS if key in values]
    if not demands:
        yield f"[{table}]: has no demand; give one of {', '.join(DEMANDS)}"
    if len(demands) > 1:
        yield f"[{table}]: has {len(demands)} demands, {' and '.join(demands)}; make each a goal of its own"
    ways = [key for way in _WAYS if (key := next((key for key in way if key in values), None))]
    if len(ways) > 1:
        yield f"[{table}]: {' and '.join(ways)} each give a region; keep one"
    if "to_deg" in values and not {"mask", "outside_deg"} & set(values):
        yield f"{table}.to_deg: applies only to a goal with mask or outside_deg"
    if "select" in values and not (values.get("file") or raw["coverage"].get("file")):
        yield f"{table}.select: selects from a file, but neither the goal nor the coverage has one"
    if not (values.get("frequencies_ghz") or raw["analysis"].get("frequencies_ghz")):
        yield f"[{table}]: has no frequency; give frequencies_ghz there, or under [analysis]"
