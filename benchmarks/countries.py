"""Every country of a world file, from its own longitude: python -m benchmarks.countries FILE [PROPERTY]

Each must pass `check`, or be refused for the horizon with a box that then passes. FILE is such as Natural Earth's
ne_110m_admin_0_countries, and PROPERTY (ADMIN) is the one that names a country.
"""

import json
import re
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import shapely

from benchmarks.measure import print_table
from reflector_cli import ConvergenceError, InputError, check, load_design, synthesize
from reflector_cli.common.cores import usable_cores
from reflector_cli.formats.regions.read import read_features
from reflector_cli.jobs.workers import map_in_order

OUTCOMES = ["passed", "passed in the offered box", "failed"]


def countries(path, key="ADMIN"):
    """Each country's name, and the longitude of the middle of its largest piece."""
    return {
        feature.properties[key]: round(max(pieces, key=shapely.area).centroid.x, 1)
        for feature in read_features(Path(path)).features
        if (pieces := [shapely.Polygon(rings[0]) for rings in feature.polygons])
    }


def outcome(path, country, box_deg=None):
    name, longitude = country
    coverage = {"shape": "geo", "file": str(path), "select": [name], "satellite_longitude_deg": longitude}
    spec = {
        "feed": {"n": 9.6, "theta_0_deg": 50, "theta_c_deg": 30},
        "coverage": coverage | ({"box_deg": box_deg} if box_deg else {}),
        "reflector": {"diameter_m": 1.2},
    }
    try:
        verdict = check(synthesize(load_design(spec)))
    except (InputError, ConvergenceError) as error:
        offer = re.search(r"beyond the horizon.*box_deg = (\[.*?\])", str(error))
        return outcome(path, country, json.loads(offer[1])) if offer and not box_deg else ("failed", str(error))
    return OUTCOMES[bool(box_deg) if verdict.passed else 2], "; ".join(verdict.failures) or str(box_deg)


if __name__ == "__main__":
    cases, counts = list(countries(*sys.argv[1:]).items()), Counter()
    outcomes = map_in_order(partial(outcome, sys.argv[1]), cases, usable_cores())
    for (name, longitude), (verdict, detail) in zip(cases, outcomes, strict=True):
        counts[verdict] += 1
        if verdict != "passed":
            print(f"{name} from {longitude}: {verdict}: {detail}", file=sys.stderr)
    print_table(["countries", *OUTCOMES], [[len(cases), *map(counts.__getitem__, OUTCOMES)]])
