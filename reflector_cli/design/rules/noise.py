"""The rules of [noise], and of the goals that need it."""

from collections.abc import Iterator

from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import GOAL
from reflector_cli.spec.names import RawSpec, assignments

_STANDARD_SKY_KEYS = ("water_vapour_g_m3", "altitude_m")


def noise_problems(raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    """Overrides that give the sky in one way replace the keys of the other. The goals may supply the elevations."""
    keys = [key for key, demand in DEMANDS.items() if demand.needs_noise]
    goals = {table: values for table, values in raw.items() if table.startswith(GOAL)}
    noisy = [table for table, values in goals.items() if set(keys) & set(values)]
    for table in (table for table, values in goals.items() if "elevations_deg" in values and table not in noisy):
        yield f"{table}.elevations_deg: applies only to a goal with {' or '.join(keys)}"
    if (noise := raw.get("noise")) is None:
        for table in noisy:
            yield f"[{table}]: G/T needs a [noise] table, with elevations_deg and the receiver's noise, receiver_k"
        return

    own = [goals[table].get("elevations_deg") for table in noisy]
    if "elevations_deg" not in noise and own and all(isinstance(listed, list) for listed in own):
        noise["elevations_deg"] = [elevation for listed in own for elevation in listed or ()]
    for kept, replaced in ((("sky_file",), _STANDARD_SKY_KEYS), (_STANDARD_SKY_KEYS, ("sky_file",))):
        for key in set(replaced) - set(changed["noise"]) if set(kept) & set(changed["noise"]) else ():
            noise.pop(key, None)
    if "sky_file" in noise:
        for text in assignments("noise", noise, _STANDARD_SKY_KEYS):
            yield f"{text}: is for the standard sky, which noise.sky_file replaces"
    elif raw["coverage"]["shape"] == "geo":
        yield (
            '[noise]: the standard sky is for an antenna on the ground, but with coverage.shape = "geo" the antenna '
            "looks at the Earth. Give noise.sky_file; a table of 290 K at both -90 and 90 is the usual assumption"
        )
