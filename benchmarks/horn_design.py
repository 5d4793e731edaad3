"""Designs horns for several bands and tapers, and prints their worst figures over the band, by full wave.

python -m benchmarks.horn_design [corrugated | choked]
"""

import sys
import time

import numpy as np

from reflector_cli.hardware.feeds.phase import centre_on_axis
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.horns.design import designed_rows
from reflector_cli.solvers.horns.horn import Horn

# The kind, the band in GHz, the taper in dB, its angle in degrees, and the guide's diameter.
CASES = [
    ("corrugated", 10.7, 14.5, 12, 33, None),
    ("corrugated", 10.7, 12.75, 15, 42, 0.01905),
    ("corrugated", 17.7, 21.2, 12, 16, None),
    ("corrugated", 27.5, 31, 18, 25, None),
    ("corrugated", 3.4, 4.2, 10, 40, None),
    ("corrugated", 19.7, 30, 12, 30, None),
    ("corrugated", 90, 90, 10, 12, None),
    ("choked", 21.2, 23.6, 14, 80, None),
    ("choked", 10.7, 12.75, 12, 60, None),
    ("choked", 1.42, 1.42, 16, 50, None),
]
HEADING = """kind       band, GHz   asked       taper  return loss  cross-polar  back   centre  size, λ    rows  design
                                   dB     dB           dB           dB     ±λ                       s"""


def figures(wall: Wall, low_ghz: float, high_ghz: float, angle: float) -> list[float]:
    """The taper at mid band; and the worst return loss, cross-polar level, back lobe and move of the phase centre."""
    horn, middle_ghz, theta = Horn(wall), (low_ghz + high_ghz) / 2, np.linspace(0, np.pi, 721)
    peaks_ghz = horn.extremes_ghz(low_ghz, high_ghz) if low_ghz < high_ghz else []
    found = []
    for ghz in [middle_ghz, *peaks_ghz, *np.linspace(low_ghz, high_ghz, 21)]:
        response = horn.at(ghz)
        a, b = response.pattern.spline(np.r_[theta, angle])[..., 0].T
        co, cross = np.abs([a - b, a + b]) / np.abs(a - b).max()
        lobe = np.flatnonzero(theta <= angle)
        centre = centre_on_axis(theta[lobe], (a - b)[lobe]) / (2 * np.pi) * middle_ghz / ghz
        found.append([np.hypot(co[-1], cross[-1]) / co[0], abs(response.reflection), cross.max(), cross[-2], centre])
    table = np.array(found)
    levels_db = 20 * np.log10([table[0, 0], *table[:, 1:4].max(axis=0)]) * [-1, -1, 1, 1]
    return [*levels_db, np.ptp(table[:, 4]) / 2]


def line(kind: str, low_ghz: float, high_ghz: float, taper_db: float, angle_deg: float, guide_m: float | None) -> str:
    start = time.process_time()
    wall = Wall(designed_rows(kind, low_ghz, high_ghz, taper_db, np.radians(angle_deg), guide_m))
    seconds, wavelength_m = time.process_time() - start, 2 * SPEED_OF_LIGHT / (low_ghz + high_ghz)
    taper, loss, cross, back, centre = figures(wall, low_ghz, high_ghz, np.radians(angle_deg))
    size = f"{2 * wall.outer_radius_m / wavelength_m:.1f} × {-wall.throat_m / wavelength_m:.1f}"
    return (
        f"{kind:11}{f'{low_ghz:g}-{high_ghz:g}':12}{f'{taper_db:g} at {angle_deg:g}°':12}{taper:<7.2f}{loss:<13.1f}"
        f"{cross:<13.1f}{back:<7.1f}{centre:<8.2f}{size:11}{len(wall.rows):<6}{seconds:.1f}"
    )


if __name__ == "__main__":
    print(HEADING)
    for case in CASES:
        if case[0] in (sys.argv[1:] or case):
            print(line(*case), flush=True)
