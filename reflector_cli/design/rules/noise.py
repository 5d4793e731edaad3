"""The rules of [noise], and of the goals that need it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import GOAL
from reflector_cli.spec.names import RawSpec, assignments, drop_replaced, given_keys

_NOISE_DEMANDS = [key for key, demand in DEMANDS.items() if demand.needs_noise]
_STANDARD_SKY_KEYS = ("water_vapour_g_m3", "altitude_m")


def noise_problems(raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    """If [noise] has no elevations, and each goal on noise has its own, it takes theirs."""
    goals = {table: values for table, values in raw.items() if table.startswith(GOAL)}
    on_noise = [table for table, values in goals.items() if given_keys(values, _NOISE_DEMANDS)]
    for table, values in goals.items():
        if "elevations_deg" in values and table not in on_noise:
            yield f"{table}.elevations_deg: applies only to a goal with {' or '.join(_NOISE_DEMANDS)}"
    if "noise" not in raw:
        for table in on_noise:
            yield f"[{table}]: G/T needs a [noise] table, with elevations_deg and the receiver's noise, receiver_k"
        return

    of_goals: list[Any] = [goals[table].get("elevations_deg") for table in on_noise]
    if of_goals and all(isinstance(elevations, list) for elevations in of_goals):
        raw["noise"].setdefault("elevations_deg", list(chain(*of_goals)))
    yield from _sky_problems(raw, changed)


def _sky_problems(raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    """Overrides that give the sky in one way replace the keys of the other."""
    noise = raw["noise"]
    drop_replaced(noise, changed["noise"], _STANDARD_SKY_KEYS, by=["sky_file"])
    drop_replaced(noise, changed["noise"], ["sky_file"], by=_STANDARD_SKY_KEYS)
    if "sky_file" in noise:
        for text in assignments("noise", noise, _STANDARD_SKY_KEYS):
            yield f"{text}: is for the standard sky, which noise.sky_file replaces"
    elif raw["coverage"]["shape"] == "geo":
        yield (
            '[noise]: the standard sky is for an antenna on the ground, but with coverage.shape = "geo" the antenna '
            "looks at the Earth. Give noise.sky_file; a table of 290 K at both -90 and 90 is the usual assumption"
        )
