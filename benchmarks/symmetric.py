"""Physical optics with blockage against the full-wave solver, and that solver against references and Mie's series.

Name the tables to make, or none for all: references, sphere, sizes, shaped, speed.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import argrelmax

from benchmarks.measure import REFLECTOR, peak_mib, print_table, timed
from reflector_cli import refine, write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from tests.symmetric import (
    REFERENCES,
    SHAPED,
    dual,
    efficiency,
    gaps_db,
    made,
    planes,
    reference,
    sphere_error,
)

KINDS = {"cassegrain": (0.35, 20), "gregorian": (0.35, 20), "ring-focus": (0.3, 35)}  # F/D, and the half-angle


def in_wavelengths(kind, size, shaped=True):
    """The main reflector is 6 times as wide as the subreflector."""
    ratio, half_angle_deg = KINDS[kind]
    return dual(kind, 6 * size, 6 * size * ratio, size, 18 if shaped else 12, half_angle_deg, SPEED_OF_LIGHT, shaped)


def references():
    def rows():
        for name, spec in REFERENCES.items():
            (theta, true), result = reference(name), made(spec)
            found = [
                planes(result, theta, terms="po,edge,feed"),
                planes(result, theta),
                planes(result, theta, "full-wave"),
            ]
            yield [name, *("{:+.3f}, {:.1f}".format(*gaps_db(one, true)) for one in found)]

    print_table(["reference", "PO, no blockage", "PO", "full wave"], rows())


def sphere():
    def rows():
        for ka in (6, 30, 90):
            yield [ka, *(f"{20 * np.log10(error):.0f} dB" for error in sphere_error(ka))]

    print_table(["ka", "pattern", "echo"], rows())


def sizes():
    def cell(kind, size):
        theta, found = np.linspace(0, 30, 601), []
        for shaped, hole in ((False, 0), (False, size), (True, size)):
            result = made(in_wavelengths(kind, size, shaped), reflector__hole_m=hole)
            optics, true = (planes(result, theta, method) for method in ("po", "full-wave"))
            lobes = [max(cut[argrelmax(cut)].max() for cut in one) for one in (optics, true)]
            found.append([*gaps_db(optics, true), 20 * np.log10(lobes[0] / lobes[1])])
        peak, within, lobe = np.transpose(found)
        return f"{np.abs(peak).max():.2f}, {np.abs(lobe).max():.1f}, {within.max():.0f}"

    every = (3, 4, 5, 6, 8, 10, 14, 20)
    print_table(["subreflector", *KINDS], ([f"{size} λ", *(cell(kind, size) for kind in KINDS)] for size in every))


def shaped():
    def rows():
        for name, spec in SHAPED.items():
            seconds, refined = timed(partial(refine, start := made(spec)))
            found = (efficiency(one, method) for one in (start, refined) for method in ("po", "full-wave"))
            yield [name, *(f"{one:.1%}" for one in found), f"{seconds:.0f} s"]

    print_table(["antenna", "synth, PO", "synth, full wave", "refine, PO", "refine, full wave", "refine takes"], rows())


def speed():
    def rows():
        for size in (50, 100, 200):
            spec = in_wavelengths("cassegrain", size / 6, shaped=False)
            times = [timed(partial(planes, made(spec), 0, method))[0] for method in ("full-wave", "po")]
            with tempfile.TemporaryDirectory() as folder:
                write_result(made(spec), path := Path(folder) / "dual.h5")
                seconds, memory = timed(partial(peak_mib, REFLECTOR, "pattern", path, "--method", "full-wave"))
            yield [f"{size} λ", f"{times[0]:.1f} s", f"{times[0] / times[1]:.1f}", f"{seconds:.1f} s, {memory:.0f} MiB"]

    print_table(["dual", "full-wave solve", "times that of PO", "whole pattern command"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = {table.__name__: table for table in (references, sphere, sizes, shaped, speed)}
    for name in sys.argv[1:] or tables:
        tables[name]()
