"""The compiled sums, against plain ones in double precision."""

import numpy as np
import pytest
from scipy.special import roots_legendre

from reflector_cli import load_design, synthesize
from reflector_cli.figures.sphere import spiral
from reflector_cli.numerics import fourier_sum as module
from reflector_cli.numerics.arrays import dot, full_turn, gauss_nodes, length, transverse, unit
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.frames import direction, frame_about
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.numerics.symmetric_system import solve_symmetric
from reflector_cli.solvers.physical_optics.edge import GUARD, Edge
from tests.cases import CONFIGS, optics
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


@pytest.mark.parametrize("count", [1, 2, 5, 24, 301])
def test_the_gauss_rule_is_scipys(count):
    nodes, weights = roots_legendre(count)
    np.testing.assert_allclose(gauss_nodes(count, 2.0), [nodes + 1, weights], atol=1e-11)


def test_the_fringe_currents_are_michaelis_formulas(paper):
    """Term by term, as the module's docstring has them. From afar, the near field must be the same wave."""
    solution, count, s = optics(paper, 1.8), 75, WAVES["map"][:40]
    (mirror,), source, k, phi = (
        solution.scene.mirrors,
        solution.source,
        solution.wavenumber,
        full_turn(count) + np.pi / count,
    )
    points, ((outward, _), (along, _)) = mirror.on(np.ones(1), phi), mirror.differences(np.ones(1), phi)
    place, y, s = points.position_m[0], points.normal[0], s @ solution.frame
    x = -unit(transverse(outward[0], unit(along[0])))
    t, ray, h = np.cross(x, y), source.rays(place), source.magnetic(points, None, None)[0]
    e_t, h_t, cos0, cos = dot(source.electric(place, h), t), dot(h, t), dot(ray, t), s @ t.T
    sin0 = np.sqrt(1 - cos0**2)
    cos_phi, mu = -dot(ray, x) / sin0, (s @ x.T * sin0 + cos * cos0 - cos0**2) / sin0**2
    rho, sin2 = np.sqrt(np.abs(1 + GUARD - mu)), 1 + GUARD - cos**2
    q, cot = 1 / (rho + np.sqrt(1 + cos_phi)), cos0 / sin0
    of_h = cot + (mu * cot - s @ x.T * cos / sin2) * q / rho
    electric = 2j / k * (-e_t * np.sqrt(1 - cos_phi) * q / sin0**2 + h_t / sin0 * of_h)
    magnetic = -2j / k * h_t * (s @ y.T) * q / (rho * sin2 * sin0)
    weights = 1j * k / (2 * count) * np.exp(1j * k * s @ place.T) * length(along[0])
    plain = np.cross(s, np.cross(s, weights * electric @ t) + weights * magnetic @ t)

    edge = Edge(mirror, source, count)
    assert error_db(edge.far_field(s), plain) < -80
    near = 3000 * edge.magnetic(edge.centre_m + 3000 * s) * np.exp(1j * k * (3000 + s @ edge.centre_m))[:, None]
    assert error_db(near, np.cross(s, plain)) < -25


def test_a_field_does_not_depend_on_earlier_calls(paper):
    used, near = optics(paper, 1.8), WAVES["map"][THETA < 0.1]
    used.field(WAVES["map"][:50])
    used.field(near[:9])
    assert np.array_equal(used.field(near), optics(paper, 1.8).field(near))


@pytest.mark.slow
@pytest.mark.parametrize("span_deg", [0.5, 180])
@pytest.mark.parametrize("summed", [direct_sum, fourier_sum])
def test_single_precision_serves_a_dish_of_1000_wavelengths(summed, span_deg, monkeypatch):
    monkeypatch.setattr(module, "_may_pay", lambda points, *_: points > 400)
    rho, weights = gauss_nodes(40, 1.0)
    xy, radius = 1.2 + np.outer(rho, np.exp(1j * full_turn(101))).ravel(), 1000 * np.pi
    points = radius * np.column_stack([xy.real, xy.imag, np.abs(xy) ** 2 / 4])
    strengths = np.repeat(rho * weights * (1 - 0.7 * rho**2), 101)[:, None] * np.exp(-1j * points[:, 2:]) * [1, 1j, 0.2]
    waves = direction(np.radians(span_deg) * np.linspace(0, 1, 300), PHI[:300])
    assert error_db(summed(points, strengths, waves), plain_far_sum(points, strengths, waves)) < -80


@pytest.mark.slow
def test_single_precision_serves_a_dual_of_1000_wavelengths():
    """The subreflector's field on the dish, point by point. In the beam, these errors average to far less."""
    result = synthesize(load_design(CONFIGS / "telescope.toml", {"subreflector.diameter_m": 0.5}))
    solution = optics(result, 1000 * SPEED_OF_LIGHT / result.antenna.geometry.diameter_m, ["po"])
    source, k, mirror = solution.couplings[0], solution.wavenumber, result.antenna.mirrors[1]
    position_m, current = map(np.concatenate, zip(*solution.scatterers[0].currents(source.sampling), strict=True))
    rho, phi, _ = mirror.nodes(6, 9)
    there_m = mirror.on(rho, phi).position_m
    plain = k * plain_near_sum(k * position_m, current, k * there_m.reshape(-1, 3)).reshape(there_m.shape)
    assert error_db(source.direct(there_m), plain) < -70
    assert error_db(source.fast(there_m, rho, phi), plain) < -70


@pytest.mark.parametrize("count", [1, 128, 300])
def test_a_symmetric_system_is_solved_from_its_upper_triangle(count):
    upper = np.triu(RANDOM.normal(size=(count, count))) + 3j * np.eye(count)
    given = RANDOM.normal(size=(count, 2))
    plain = np.linalg.solve(upper + np.triu(upper, 1).T, given)
    np.testing.assert_allclose(solve_symmetric(upper + np.tri(count, k=-1), given), plain, atol=1e-10)
