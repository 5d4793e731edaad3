"""Other surfaces to start from. The minimum directivity has many local maxima, some tenths of a dB apart."""

from itertools import product

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.synthesis.problems import problem_of

# Diffraction widens a beam, so the best dishes spread their rays less than geometrical optics does.
_SPREAD = 0.7
_ROUND = 1.5
# The three terms of degree 2: √6·ρ²·sin 2φ, √3·(2ρ² − 1) and √6·ρ²·cos 2φ.
_QUADRATIC = slice(3, 6)


def starting_points(surfaces: Surfaces, degree: int) -> list[Coefficients]:
    """The start, and quadrics that spread the beam as far as the start in every way that they can.

    Along each of two axes the rays may cross or diverge, which gives a bowl, a dome and two saddles. Those that
    would break the symmetry are left out.
    """
    *others, own = surfaces.projected(degree)
    unshaped = problem_of(surfaces.start.design).unshaped(surfaces.start.antenna.geometry.grid(12, 24))
    paraboloid = surfaces.series[-1].project(unshaped.antenna.mirrors[-1], degree)
    sine, focus, cosine = (own - paraboloid)[_QUADRATIC] * np.sqrt([6, 12, 6])
    bends, axes = np.linalg.eigh([[focus + cosine, sine], [sine, focus - cosine]])
    turned = np.array([[1, -1], [1, 1]]) / np.sqrt(2) @ axes
    # A turned saddle is as good as the others only if the beam is nearly round.
    points, frames = [own], [axes, turned][: 1 + (np.abs(bends).max() < _ROUND * np.abs(bends).min())]
    for frame, signs in [(axes, (1, 1)), (axes, (-1, -1)), *product(frames, ((1, -1), (-1, 1)))]:
        (xx, xy), (_, yy) = frame * (_SPREAD * np.abs(bends) * signs) @ frame.T
        points.append(paraboloid.copy())
        points[-1][_QUADRATIC] += np.array([xy, (xx + yy) / 2, (xx - yy) / 2]) / np.sqrt([6, 12, 6])
    is_kept, size = surfaces.symmetry.terms(degree), np.abs(bends).max()
    distinct: list[Array] = []
    for point in points:
        is_symmetric = np.abs((point - paraboloid)[~is_kept]).max(initial=0) < 0.05 * size
        if is_symmetric and not any(np.allclose(point * is_kept, other, 0, 1e-3 * size) for other in distinct):
            distinct.append(point * is_kept)
    return [[*others, main] for main in distinct or [own]]
