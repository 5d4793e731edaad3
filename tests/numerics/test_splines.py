"""The splines of mirrors and feeds, against SciPy's."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from reflector_cli.numerics.arrays import full_turn
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.numerics.spline import PeriodicSpline, Spline


def periodic(values, degree):
    return make_interp_spline(
        np.r_[full_turn(len(values)), 2 * np.pi], [*values, values[0]], degree, bc_type="periodic"
    )


@pytest.mark.parametrize(("degree", "count"), [(1, 2), (1, 9), (3, 4), (3, 30), (5, 6), (5, 30)])
def test_a_spline_and_its_derivatives_within_and_beyond_its_ends(degree, count):
    random = np.random.default_rng(1)
    x, values = random.uniform(0.5, 1.5, count).cumsum(), random.normal(size=(count, 2, 3, 2)) @ [1, 1j]
    places = random.uniform(x[0] - 0.5, x[-1] + 0.5, (7, 9))
    ours, theirs = Spline(x, values, degree), make_interp_spline(x, values, degree)
    for order in range(3):
        assert ours(places, order) == pytest.approx(theirs(places, order), abs=1e-10)
    assert ours(x[1]) == pytest.approx(values[1])


def test_a_periodic_spline():
    values, phi = np.random.default_rng(2).normal(size=10), np.linspace(-7, 7, 50)
    assert PeriodicSpline(values)(phi) == pytest.approx(periodic(values, 3)(phi), abs=1e-10)


@pytest.mark.parametrize(("degree", "has_tip"), [(3, False), (5, False), (5, True)])
def test_a_polar_spline_and_its_slopes(degree, has_tip):
    random = np.random.default_rng(3)
    radii, values = np.sin(np.linspace(0, 1.2, 8)), random.normal(size=(8, 12, 2))
    rho, phi, spline = np.linspace(0, 1, 11), random.uniform(-7, 7, 13), PolarSpline(radii, values, degree, has_tip)
    if not has_tip:
        radii, values = np.r_[-radii[:0:-1], radii], np.concatenate([np.roll(values[:0:-1], 6, axis=1), values])
    radial = make_interp_spline(radii, values, degree)
    wanted = np.array([periodic(radial(rho, a).swapaxes(0, 1), degree)(phi, b).T for a, b in ((0, 0), (1, 0), (0, 1))])
    for found in (spline.sloped_on(rho, phi), spline.sloped_at(rho[:, None], phi)):
        assert np.array(found) == pytest.approx(wanted, abs=1e-9)
    for found in (spline.on(rho, phi), spline.at(rho[:, None], phi)):
        assert found == pytest.approx(np.moveaxis(wanted[0], 0, -1), abs=1e-10)
    assert spline.at(np.empty(0), np.empty(0)).shape == (0, 2)
