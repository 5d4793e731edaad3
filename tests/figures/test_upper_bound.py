"""The search for the best weights, beside cases whose answer is known."""

import numpy as np
import pytest
from scipy.special import j1

from reflector_cli.figures.upper_bound import _min_largest_eigenvalue, power_limit
from reflector_cli.numerics.arrays import full_turn
from reflector_cli.requirements.goals.regions import Disc


@pytest.mark.parametrize("centre", [0, 0.4], ids=["real", "complex"])
def test_the_bound_for_a_ring_of_stations_is_that_of_even_weights_however_they_crowd(centre):
    """By symmetry, even weights are best. Further stations on one side of the ring must not change the bound."""

    def overlaps(angles):
        between = np.subtract.outer(*[4 * np.exp(1j * angles)] * 2)
        apart = np.abs(between) + 1e-12
        return 2 * j1(apart) / apart * np.exp(1j * centre * between.real)

    exact = np.linalg.eigvalsh(overlaps(full_turn(40)))[-1] / 40
    crowded = overlaps(np.append(full_turn(40), np.linspace(0, 1, 60))).astype(np.complex64)
    assert 0 <= 10 * np.log10(_min_largest_eigenvalue(crowded.real, crowded.imag) / exact) < 0.01


@pytest.mark.parametrize("radius_deg", [1, 70])
def test_the_power_limit_of_a_cone_is_that_of_its_solid_angle(radius_deg):
    assert power_limit(Disc(radius_deg)) == pytest.approx(2 / (1 - np.cos(np.radians(radius_deg))), rel=1e-4)
