"""The optimiser's sums, against plain ones in double precision."""

import numpy as np
import pytest

from reflector_cli import load_design, synthesize
from reflector_cli.numerics.arrays import unit
from reflector_cli.numerics.station_sums import MovingSum, SeparableSum
from reflector_cli.solvers.currents import Sampling, currents
from reflector_cli.solvers.physical_optics.kernels import NearKernel, Samples
from tests.cases import CONFIGS, optics

K = 2 * np.pi  # lengths are in wavelengths


def noise(*shape):
    return np.random.default_rng(sum(shape)).normal(size=(*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]


def dish_and_stations(width, height, turn=0.5):
    """An offset dish 100 wavelengths across, and the waves toward a turned box of directions, less their mean."""
    random = np.random.default_rng(0)
    xy = 50 * np.sqrt(random.random(900)) * np.exp(2j * np.pi * random.random(900))
    uv = np.exp(1j * turn) * (random.uniform(-width, width, 200) + 1j * random.uniform(-height, height, 200))
    rays = unit(np.column_stack([uv.real, uv.imag, np.ones(200)]))
    return np.column_stack([xy.real, xy.imag, np.abs(xy + 70) ** 2 / 400 - 15]), K * (rays - rays.mean(axis=0))


def assert_close(found, expected, share):
    assert np.linalg.norm(found - expected) < share * np.linalg.norm(expected)


@pytest.mark.parametrize(("width", "height"), [(0.15, 0.05), (0.06, 0), (1e-9, 1e-9)], ids=["area", "line", "point"])
def test_the_separable_sum_and_its_transpose(width, height):
    points, waves = dish_and_stations(width, height)
    kernel, summed = np.exp(1j * waves @ points.T), SeparableSum(points, waves, np.array([0, 0, 1.0]))
    some = np.arange(0, 200, 3)
    assert_close(summed(noise(900, 3)), kernel @ noise(900, 3), 1e-3)
    assert_close(summed.transpose(some, noise(67, 3)), kernel[some].T @ noise(67, 3), 1e-3)


def test_the_moving_sum_and_its_derivatives():
    points, waves = dish_and_stations(0.5, 0.2)
    lines, shift, rates = unit(points - [-70, 0, 100]), noise(900).real, noise(900).imag.copy()
    kernel, summed = np.exp(1j * waves @ (points + shift[:, None] * lines).T), MovingSum(points, lines, waves)
    current, some, weights = noise(900, 3), np.arange(0, 200, 3), noise(67, 3)
    parts, turns = kernel[some] * (weights @ current.T), waves[some] @ lines.T
    by_current, by_shift = summed.transpose(shift, current, some, weights)
    assert_close(summed(shift, current), kernel @ current, 1e-4)
    assert_close(by_current, kernel[some].T @ weights, 1e-4)
    assert_close(by_shift, (1j * turns * parts).real.sum(axis=0), 1e-4)
    expected = parts.real, parts.imag, (1j * (turns + rates) * parts).real
    assert_close(summed.terms(shift, current, rates, some, weights), np.array(expected), 1e-4)


def test_the_kernel_on_coarse_nodes_is_that_between_all_the_samples():
    solver = optics(synthesize(load_design(CONFIGS / "gregorian.toml")), 6)
    k, (sub, main) = solver.wavenumber, (Samples(one, Sampling(30, 80)) for one in solver.scatterers)
    current = (currents(sub.area, sub.magnetic, k) * (1 + 0.3 * noise(2400, 1))).astype(np.complex64)
    kernel, offsets = NearKernel.between(sub, main, k, uses=0), k * (main.position_m[::7, None] - sub.position_m)
    distances = np.linalg.norm(offsets, axis=-1, keepdims=True)
    expected = k * (np.cross(current, offsets) * 1j * (1 + 1j * distances) * np.exp(-1j * distances) / distances**3)
    assert_close(kernel(current)[::7], expected.sum(axis=1), 2e-3)
    weights = noise(2400, 3)
    assert (kernel.transpose(weights) * current).sum() == pytest.approx((weights * kernel(current)).sum(), rel=1e-3)
