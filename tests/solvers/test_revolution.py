"""Physical optics by one harmonic round the axis, against the sums over whole surfaces."""

import numpy as np
import pytest
from scipy.special import jv

from reflector_cli.figures.errors.rims import rims_of
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.blockage import round_trips
from reflector_cli.solvers.physical_optics.revolution.ring_sums import far_field, received
from reflector_cli.solvers.physical_optics.revolution.solution import RoundOptics
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from tests.blocked import random_blocked
from tests.cases import optics
from tests.symmetric import REFERENCES, dual, front_fed, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DIRECTIONS = direction(np.r_[np.linspace(0, 0.2, 20), np.linspace(0.2, np.pi, 60)], np.arange(80.0))
BEHIND_HOLE = dual("cassegrain", 0.9, 0.3, 0.18, 12, 14, 10, False)
BEHIND_HOLE["reflector"]["hole_m"], BEHIND_HOLE["feed"]["model"] = 0.14, "horn"
ROUND = {
    "front-fed": REFERENCES["front-fed"],
    "clear": front_fed(0.5, 0.2, 10, 10, body_m=0, polarization="y"),
    "Gregorian": random_blocked(2),
    "ring focus": pytest.param(random_blocked(3), marks=pytest.mark.slow),
    "struts": pytest.param(random_blocked(4), marks=pytest.mark.slow),
    "behind the hole": pytest.param(BEHIND_HOLE, marks=pytest.mark.slow),
}


@pytest.mark.parametrize("spec", ROUND.values(), ids=ROUND)
def test_each_body_has_the_field_of_the_general_sums(spec, monkeypatch):
    monkeypatch.setattr(round_trips, "_SETTLED", (1e-5,))
    result = made(spec)
    found = optics(result, result.beam.frequencies_ghz[0])
    general = PhysicalOptics(found.scene)
    fields, true = (np.array(one.scattered(DIRECTIONS).fields) for one in (found, general))
    assert isinstance(found, RoundOptics) and found.radiated == pytest.approx(general.radiated, rel=1e-4)
    assert 20 * np.log10(np.abs(fields - true).max() / np.abs(true.sum(axis=0)).max()) < -70
    assert rims_of(found) == pytest.approx(rims_of(general), rel=0.25, abs=1e-3)
    # The main reflector's illumination, summed over its whole surface.
    exact = found.field_with(Sampling(80, 200), DIRECTIONS[:20], exact=True)
    assert exact == pytest.approx(found.field(DIRECTIONS[:20]), abs=1e-4 * np.abs(exact).max())


@pytest.mark.parametrize(
    "changes",
    [{"feed__shift_m": [1e-5, 0, 0]}, {"reflector__diameter_m": [0.5, 0.4999]}, {"reflector__offset_m": 1e-4}],
)
def test_an_antenna_that_is_not_quite_round_gets_the_general_sums(changes):
    assert not isinstance(optics(made(front_fed(0.5, 0.2, 10, 10), **changes), 10), RoundOptics)


def test_a_rings_far_field_is_bessel_functions_and_has_a_transpose():
    place, theta, random = np.array([400 + 30j]), np.r_[0, np.geomspace(1e-4, 3, 200)], np.random.default_rng(0)
    current, weights = random.normal(size=(3, 1, 2)) + 0j, random.normal(size=(2, 201, 2)) + 0j
    (out, round_, up), x = current, 400 * np.sin(theta)[:, None]
    even, odd = (out - round_) / 2 * jv(0, x), (out + round_) / 2 * jv(2, x)
    true = np.array([np.cos(theta)[:, None] * (even - odd) - 1j * x / 400 * up * jv(1, x), -even - odd])
    found = far_field(place, current, theta)
    assert found == pytest.approx(true * np.exp(30j * np.cos(theta))[:, None], abs=2e-5)
    assert (weights * found).sum() == pytest.approx((received(place, theta, weights) * current).sum(), abs=1e-4)
