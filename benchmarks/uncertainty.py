"""The margins by physical optics against those by full wave, for seeded random symmetric antennas.

With no argument, it tests the uncertainty on 200 antennas that the fit has not seen. `calibration` does so on the 200
that it has seen, and `fit` finds its constants again.
"""

import sys
import warnings
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import scipy

from benchmarks.measure import print_table
from reflector_cli.figures.errors.optics import Angles, BeamShape, Fit, optics_power
from reflector_cli.figures.errors.rims import Rims
from reflector_cli.solvers.full_wave import moments, solution
from reflector_cli.solvers.scene import CLEAR_TERMS
from reflector_cli.study.study import study_of
from tests.random_symmetric import FREQUENCY_GHZ, margins_by_both, random_symmetric
from tests.references import METAL_HORNS, disc_against_horn, full_wave_against_bound

CALIBRATION, CLEAR, TEST = range(200), range(1000, 1120), range(600, 800)
# The share of the calibration's errors of the field that may exceed the fit, and that on the axis.
EXCEEDED, ON_AXIS = 0.008, 0.001
SPARE_DB = {"gain": 0.3, "sidelobes": 2, "xpd": 2, "mask": 2, "g_over_t": 0.3}


def print_margins(found):
    """From each antenna's `margins_by_both`."""
    rows = []
    for name, spare_db in SPARE_DB.items():
        pairs = [one[name] for one in found if name in one]
        gaps, stated, left = np.transpose(
            [(a.margin_db - b.margin_db, a.uncertainty_db, b.uncertainty_db) for a, b in pairs]
        )
        shares = (f"{np.mean(one):.1%}" for one in (gaps <= stated, abs(gaps) <= stated, left > spare_db))
        sizes = (*np.percentile(abs(gaps), [50, 90]), *np.percentile(stated, [50, 90]), np.median(left))
        rows.append([name, len(pairs), *shares, *(f"{one:.3f}" for one in sizes)])
    heads = "goal", "number", "safe", "within", "undecided by full wave"
    print_table([*heads, "median gap", "90%", "median uncertainty", "90%", "by full wave"], rows)


def print_references():
    rows = []
    for frequency in (0.45, 0.6):
        gaps, bounds = full_wave_against_bound(frequency)
        rows.append([frequency, f"{np.mean(gaps <= bounds):.1%}", *(gaps / bounds).max(axis=0).round(2)])
    print_table(["offset dish, GHz", "within", "largest share of the bound: co-polar", "cross-polar"], rows)
    rows = [[name, *np.abs(disc_against_horn(name)).max(axis=1).round(2)] for name in METAL_HORNS]
    print_table(["metal horn", "reflection", "gap at the peak, dB", "bound", "gap in field at 10°", "bound"], rows)


def _one_way(mesh, along, around, on_progress=None):
    """The subreflector illuminates the main reflector, and nothing returns: as in an offset dual."""
    given, count = -1j * mesh.tested(along, around), np.count_nonzero(mesh.owners == 0)
    matrix = np.triu(upper := moments.reactions(mesh)) + np.triu(upper, 1).T
    first = np.linalg.solve(matrix[:count, :count], given[:count])
    return np.vstack([first, np.linalg.solve(matrix[count:, count:], -matrix[count:, :count] @ first)])


def field_errors(seed):
    """Rows of the largest error in each band of angles: its size, its part, its weight, and what the fit is given."""
    result = random_symmetric(seed, is_clear=seed in CLEAR)
    study, is_one_way = study_of(result), seed in CLEAR and len(result.antenna.mirrors) > 1
    true = solution.FullWave(replace(scene := study.scene(result.beam, FREQUENCY_GHZ), method="full-wave"))
    if is_one_way:
        scene, true.radiated = replace(scene, terms=CLEAR_TERMS), 1.0
        with patch.object(solution, "solved", _one_way):
            true.prepare()
    field = study.field_in(scene, result.beam)
    errors, radius = field.errors, field.errors.rims.radius
    theta = np.linspace(0, np.pi, int(5 * radius) + 120)
    view_deg = np.degrees(theta)[:, None] * np.exp(1j * np.radians([0, 45, 90]))
    gaps = np.abs(np.subtract(*(10 ** (one.levels_dbi(view_deg) / 20) for one in (field.solution, true)))).max(axis=1)
    ends = [1e-6, *np.arange(0.7, 4, 0.7) / radius]
    while ends[-1] < np.pi:
        ends.append(ends[-1] + min(0.25 * ends[-1], 0.14))
    rows = []
    for band in filter(len, np.split(np.arange(len(theta)), np.unique(theta.searchsorted(ends)))):
        for part, at in enumerate(band[gaps[band].argmax(axis=0)][: 1 + bool(band[0])]):
            # Most goals are decided on the axis, or near it.
            weight = 8 if at == 0 else 1.5 if radius * theta[at] < 15 else 0.7
            rows.append([gaps[at, part], part, weight, *errors.rims, *errors.beam, *errors.angles(view_deg[at, 0])])
    return rows


def fitted(rows):
    """By quantile regression on the logarithm of the error."""
    (gaps, parts, weights), *given = np.split(np.transpose(rows), np.cumsum([3, len(Rims._fields), 3]))
    given, weights = (Rims(*given[0]), BeamShape(*given[1]), Angles(*given[2])), weights / weights.mean()
    exceeded = np.where(given[2].u < 0.01, ON_AXIS, EXCEEDED)

    def bounds(logs):
        return np.log(np.where(parts, *optics_power(*given, Fit(*np.exp(logs)))[::-1]) + 1e-18) / 2

    def loss(logs):
        excess = 10 * (np.log(gaps + 1e-9) - (found := bounds(logs)))
        slopes = weights * (exceeded - scipy.special.expit(excess))
        gradient = [slopes @ (bounds(logs + 1e-5 * step) - found) / 1e-5 for step in np.eye(len(logs))]
        return weights @ (np.logaddexp(0, excess) / 10 + exceeded * found), np.array(gradient)

    return Fit(*np.exp(scipy.optimize.minimize(loss, np.log(Fit()), jac=True, options={"maxiter": 100}).x))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["fit"]:
        fit = fitted([row for seed in (*CALIBRATION, *CLEAR) for row in field_errors(seed)])
        print(*(f"{name}: float = {value:.2g}" for name, value in fit._asdict().items()), sep="\n")
    else:
        print_margins([margins_by_both(random_symmetric(seed)) for seed in (CALIBRATION if sys.argv[1:] else TEST)])
        print_references()
