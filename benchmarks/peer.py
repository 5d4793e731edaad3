"""Physical optics beside PyPO, for a map of 101 × 101 directions within ten beamwidths of a 100 λ dish.

    python -m benchmarks.peer PYTHON

PYTHON is that of an environment with PyPO-pkg 1.0.0. To build that with a recent glibc, rename `M_PIf` in its src
folder, and set CXXFLAGS="-O3 -march=native", because its setup.py turns on no optimisation.

Both programs sum the surface currents alone, on the same cores. PyPO has the coarsest grids that give an error of about
−70 dB, and only its propagation is timed. Our time includes the geometry, the feed's field and the check of the error.
The dual is symmetric, because PyPO's grids cannot follow an offset subreflector's rim; we make no use of the symmetry.
"""

import json
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table, quietly, timed
from reflector_cli import load_design, synthesize
from reflector_cli.common.cores import usable_threads
from reflector_cli.numerics.arrays import length, transverse
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.study.study import Study
from tests.cases import over_aperture
from tests.plain_sums import plain_far_sum

FOCAL_M, ECCENTRICITY, FOCI_M, SPAN_DEG, ERROR = 0.6, 2.0, 0.3, 5.7, 10 ** (-70 / 20)
CASES = {
    "offset dish": over_aperture(feed={"n": 3}, focal_length_m=FOCAL_M),
    "Cassegrain": over_aperture(feed={"n": 30}, focal_length_m=FOCAL_M, offset_m=0)
    | {"subreflector": {"eccentricity": ECCENTRICITY, "foci_distance_m": FOCI_M}},
}


def for_pypo(optics, n):
    """The case, in millimetres. PyPO's radials are ours without most of their margin."""
    frame, mirrors, focus_mm = optics.frame, {}, 1000 * FOCI_M * len(optics.couplings)
    corners = direction(np.radians(SPAN_DEG * 2**0.5), np.arange(8) * np.pi / 4)
    samplings = [*(one.sampling for one in optics.couplings), optics.sampling_for(corners)]
    axis_mm = 500 * FOCI_M / ECCENTRICITY
    shapes = {
        "sub": ([axis_mm * (ECCENTRICITY**2 - 1) ** 0.5] * 2 + [axis_mm], focus_mm / 2),
        "main": ([2 * (1000 * FOCAL_M) ** 0.5] * 2, focus_mm - 1000 * FOCAL_M),
    }
    for name, mirror, (rings, radials) in zip(
        [*shapes][-len(samplings) :], optics.scene.mirrors, samplings, strict=True
    ):
        rim = 1000 * mirror.rim_m(36) @ frame[:2].T
        place = {"centre": [*rim.mean(axis=0)], "radius": length(rim - rim.mean(axis=0)).mean(), "z": shapes[name][1]}
        mirrors[name] = {"coefficients": shapes[name][0], "rings": rings, "radials": radials - 20, **place}
    feed = {"feed_frame": (optics.feed.frame @ frame.T).tolist(), "n": n, "wavenumber": optics.wavenumber / 1000}
    return {"mirrors": mirrors, "span_deg": SPAN_DEG, "error": ERROR, "threads": usable_threads(), **feed}


def radiate(scene, directions):
    return PhysicalOptics(scene).scatterers[-1].field(directions)


def converged(scene, directions):
    """With finer samples of both mirrors, and the last sum in double precision."""
    optics = PhysicalOptics(scene)
    for coupling in optics.couplings:
        coupling.sampling = coupling.sampling.finer(1.5)
    main, waves = optics.scatterers[-1], optics.wavenumber * directions
    pieces = main.currents(main.sampling_for(directions).finer(1.5))
    return transverse(sum(plain_far_sum(*piece, waves) for piece in pieces), directions)


def decibels(ratio):
    return f"{20 * np.log10(ratio):.0f} dB"


def row(python, name, folder):
    result = synthesize(load_design(CASES[name]))
    scene = Study(result).scene(result.beam, 100 * SPEED_OF_LIGHT, ("po",))
    (folder / "case.json").write_text(json.dumps(for_pypo(PhysicalOptics(scene), CASES[name]["feed"]["n"])))
    quietly(python, Path(__file__).with_name("pypo_side.py"), folder / "case.json", folder / "answer.npz")
    with np.load(folder / "answer.npz") as stored:
        theirs = dict(stored)
    directions = theirs["directions"] @ scene.geometry.beam_frame
    # New mirrors have kept no samples. The first run also loads the compiled loops.
    scenes = [replace(scene, mirrors=scene.geometry.mirrors(result.L, result.heights)) for _ in range(6)]
    seconds, field = min((timed(partial(radiate, one, directions)) for one in scenes), key=lambda pair: pair[0])
    ours, other = length(np.abs(field)), length(np.abs(theirs["field"]))
    error = length(np.abs(field[::10] - converged(scene, directions[::10]))).max() / ours.max()
    return [
        name,
        f"{theirs['seconds']:.2f} s",
        theirs["grids"],
        decibels(theirs["error"]),
        f"{1000 * seconds:.1f} ms",
        decibels(error),
        decibels(np.abs(ours / ours.max() - other / other.max()).max()),
        f"{theirs['seconds'] / seconds:.0f}",
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        rows = [row(sys.argv[1], name, Path(temporary)) for name in CASES]
    print_table(["antenna", "PyPO", "its grids", "its error", "ours", "our error", "difference", "ratio"], rows)
