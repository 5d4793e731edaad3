"""The compiled sums, against plain ones in double precision."""

import numpy as np
import pytest

from reflector_cli.figures.sphere import spiral
from reflector_cli.numerics import fourier_sum as module
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.frames import direction, frame_about
from reflector_cli.numerics.near_sum import near_sum
from tests.plain_sums import error_db, plain_far_sum, plain_near_sum

RANDOM = np.random.default_rng(1)
THETA, PHI = RANDOM.uniform(0, 0.8, 6000), RANDOM.uniform(0, 6, 6000)
WAVES = {
    "cut": direction(THETA, 1.0),
    "conical cut": direction(0.4, PHI),
    "map": direction(THETA, PHI),
    "sphere": spiral(5)[0][::5],
    "one direction": direction(0 * THETA, 0.0),
}


def bowl(count, radius, depth):
    """Tilted, and far from the origin."""
    x, y = np.random.default_rng(2).uniform(-1, 1, (2, count))
    return np.column_stack([radius * x, radius * y, depth * (x * x + y * y)]) @ frame_about(30 + 40j) + 3000


def strengths_for(points):
    return np.random.default_rng(3).normal(size=(len(points), 6)).view(complex)


@pytest.mark.parametrize("count", [0, 1, 1001])
def test_the_direct_sum_is_the_plain_one(count):
    points, waves = bowl(count, 100, 30), WAVES["sphere"][::50]
    plain = plain_far_sum(points, strengths := strengths_for(points), waves)
    np.testing.assert_allclose(direct_sum(points, strengths, waves), plain, atol=1e-4 * np.abs(plain).max())


@pytest.mark.parametrize(("radius", "depth"), [(20, 0), (60, 15), (250, 1)])
@pytest.mark.parametrize("layout", WAVES)
def test_the_fast_transform_is_the_plain_sum(layout, radius, depth, monkeypatch):
    monkeypatch.setattr(module, "_may_pay", lambda points, *_: points > 100)
    monkeypatch.setattr(module, "_MAX_CELLS", 10_000)
    points, waves = bowl(2000, radius, depth), WAVES[layout]
    plain = plain_far_sum(points, strengths := strengths_for(points), waves[::30])
    assert error_db(fourier_sum(points, strengths, waves)[::30], plain) < -74


@pytest.mark.parametrize("shape", [(300, 300, 300), (300, 0, 0), (0, 0, 0)], ids=["cloud", "line", "point"])
def test_points_need_not_be_a_surface(shape):
    points, waves = np.random.default_rng(4).uniform(-1, 1, (3000, 3)) * shape, WAVES["sphere"]
    plain = plain_far_sum(points, strengths := strengths_for(points), waves[::50])
    assert error_db(fourier_sum(points, strengths, waves)[::50], plain) < -74


@pytest.mark.parametrize(("gap", "softening"), [(2, 0.25), (200, 0)])
def test_the_near_sum_is_the_plain_one(gap, softening):
    points = bowl(1001, 20, 5) - 3000
    targets, current = points[:90] + gap, strengths_for(points)
    plain = plain_near_sum(points, current, targets, softening)
    assert error_db(near_sum(points, current, targets, softening), plain) < -85
