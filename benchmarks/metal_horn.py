"""Horns as metal: their agreement with the references, and the time of a horn with 60 corrugations."""

import os
import tempfile
from contextlib import chdir

import numpy as np

from benchmarks.measure import print_table, timed
from reflector_cli import pattern
from reflector_cli.figures.errors.port import port_errors
from reflector_cli.solvers.horns.horn import Horn
from reflector_cli.study.study import study_of
from tests.metal import FLANGED, SMALL_HORN, textbook_corrugated, wall, with_horn
from tests.references import METAL_HORNS, metal_horn_gaps
from tests.symmetric import dual, front_fed, made


def times():
    """Each dish is synthesized and solved at one frequency."""
    rows = textbook_corrugated(60, 2.0)
    Horn(wall(SMALL_HORN)).at(10.0)  # this loads the compiled loops
    pattern(with_horn(reflector__offset_m=0.25, focal_length_m=0.2))
    alone = timed(lambda: Horn(wall(rows)).at(14.0))[0]

    def dish(focal_length_m, offset_m):
        return timed(lambda: pattern(with_horn(rows, 1.2, focal_length_m, 13.0, reflector__offset_m=offset_m)))[0]

    first, second, together = dish(1.6, 0.8), dish(1.7, 0.8), dish(1.6, 0)
    return [f"{one:.2f}" for one in (alone, first, second, first / second, together)]


def in_the_beam():
    """Antennas whose horns scatter strongly, and their frequencies."""
    flush = [(0.011, -0.06), (0.011, 0), (0.035, 0)]
    choked = {"feed": {"model": "profile", "design": "choked"}, "analysis": {"frequencies_ghz": [10.3, 11.4]}}
    corrugated = {"feed": {"model": "profile", "design": "corrugated"}}
    cassegrain = made(dual("cassegrain", 1.2, 0.45, 0.25, 0, 20, 11, False) | corrugated, reflector__hole_m=0.2)
    yield "flange, 12 λ", with_horn(FLANGED, 0.36, 0.135), np.linspace(10, 11, 6)
    yield "flush flange, 12 λ", with_horn(flush, 0.36, 0.135), np.linspace(10, 11, 6)
    yield "flange, 40 λ", with_horn(FLANGED, 1.2, 0.45), np.linspace(10, 10.3, 5)
    yield "choked, 13 λ", made(front_fed(0.36, 0.125, 0, 10.8) | choked), np.linspace(10.3, 11.4, 6)
    yield "choked, 43 λ", made(front_fed(1.2, 0.125 / 0.3, 0, 10.8) | choked), np.linspace(10.3, 10.6, 5)
    yield "Cassegrain, 44 λ", cassegrain, np.linspace(10.9, 11.15, 5)


def disc_against_metal(result, frequency_ghz):
    """PO's error at the peak in dB, and the largest shares of its bounds: co-polar, cross-polar and Γ."""
    true, optics = (study_of(result, method=one).field(result.beam, frequency_ghz) for one in ("full-wave", "po"))
    view_deg, errors = np.outer([1, 1j**0.5, 1j], np.arange(0, 180, 0.5)).ravel(), optics.errors
    wanted, found = (np.abs(one.map.field(view_deg)) for one in (true, optics))
    bounds = errors.of_solver(view_deg) + errors.of_body(view_deg) + found * (10 ** (errors.body_db / 20) - 1)
    of_port = abs(true.port.whole - optics.port.whole) / sum(port_errors(optics.port, optics.optics))
    return abs(20 * np.log10(found[0, 0] / wanted[0, 0])), *((wanted - found) / bounds).max(axis=0), of_port


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["REFLECTOR_CACHE_DIR"] = folder
        rows = [[name, *np.abs(metal_horn_gaps(name)).max(axis=0).round(4)] for name in METAL_HORNS]
        print_table(["antenna", "dB", "Γ", "horn, dB", "horn's Γ", "field at 10°", "power", "PO's Γ, as a share"], rows)
        rows = (
            [name, *np.max([disc_against_metal(result, one) for one in band], axis=0).round(2)]
            for name, result, band in in_the_beam()
        )
        print_table(["PO with a disc", "dB", "share of the bound: co-polar", "cross-polar", "Γ"], rows)
        print_table(["horn alone, s", "an offset dish, s", "another dish, s", "ratio", "on the axis, s"], [times()])
