"""`refine` on three countries, with the paper's feed and cone and default settings."""

from benchmarks.measure import print_table
from reflector_cli import check, refine, synthesize
from tests.cases import direct_minimum, shared, with_coverage

# Name: file, satellite's longitude, aim, diameter, frequencies.
CASES = {
    "Brazil": ("brazil", -70, {"aim_deg": [-54, -14]}, 1.8, [4]),
    "contiguous USA": ("conus", -101, {"aim_deg": [-97, 37]}, 1.2, [12]),
    "Indonesia": ("indonesia", 118, {}, 1.2, [11.7, 12.2]),
    "contiguous USA, 100 λ": ("conus", -101, {"aim_deg": [-97, 37]}, 2.5, [12]),
}


def refined(name):
    stem, slot, aim, diameter_m, frequencies = CASES[name]
    land = {
        "shape": "geo",
        "file": str(shared(f"samples/coverage/{stem}.geojson")),
        "satellite_longitude_deg": slot,
        **aim,
    }
    return refine(synthesize(with_coverage(land, diameter_m=diameter_m)), frequencies)


def row(name, result):
    claims = result.refinement
    levels = claims.min_coverage_dbi_before, claims.min_coverage_dbi, direct_minimum(result, claims.frequencies_ghz)
    dish = f"{check(result).diameter_m:.5f} m", ", ".join(f"{frequency:g}" for frequency in claims.frequencies_ghz)
    radius = f"{claims.min_curvature_radius_m:.3f} m ({claims.curvature_limit_m:.3f})"
    return [name, *dish, *(f"{level:.3f}" for level in levels), radius, f"{result.seconds:.0f} s"]


if __name__ == "__main__":
    header = ["coverage", "diameter", "GHz", "before, dBi", "after", "by direct sum", "minimum radius (limit)", "time"]
    print_table(header, [row(name, refined(name)) for name in CASES])
