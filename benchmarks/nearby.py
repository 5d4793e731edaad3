"""`refine` of a dual for a country, from ten small changes of its aim and its focal length."""

import numpy as np

from benchmarks.measure import print_table
from benchmarks.speed import SPECS
from reflector_cli import check, load_design, refine, synthesize


def main():
    random, levels_dbi = np.random.default_rng(1), []

    def rows():
        for share, east_deg, north_deg in [(0, 0, 0), *random.uniform(-1, 1, (10, 3))]:
            focal_m, aim_deg = round(1.2 + 0.036 * share, 3), [round(-97 + 1.5 * east_deg, 1), round(37 + north_deg, 1)]
            changes = {"reflector.focal_length_m": float(focal_m), "coverage.aim_deg": [*map(float, aim_deg)]}
            verdict = check(refine(synthesize(load_design(SPECS / "dual-country.toml", changes))))
            levels_dbi.append(verdict.min_coverage_dbi)
            yield *changes.values(), f"{levels_dbi[-1]:.3f}", f"{verdict.goals[0].margin_db:+.2f}", verdict.passed

    print_table(["focal length, m", "aim", "minimum, dBi", "margin, dB", "passed"], rows())
    print(f"The results lie within {np.ptp(levels_dbi):.3f} dB.")


if __name__ == "__main__":
    main()
