"""The interpolated field, beside SciPy's splines and the solution itself."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from reflector_cli.figures.field_map import FieldMap, Sampled, samples_of
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.view_spline import ViewSpline
from tests.cases import optics, solved


def scattered_in(low, high, count):
    x, y = np.random.default_rng(0).random((2, count))
    return low + x * (high - low).real + 1j * y * (high - low).imag


def test_the_compiled_spline_is_the_sum_of_quintic_splines_with_their_phases():
    random = np.random.default_rng(1)
    values, offsets = random.normal(size=(2, 20, 24, 2, 2)) @ [1, 1j], 30 * random.normal(size=(2, 3)) * [[0], [1]]
    index = scattered_in(2 + 2j, 17 + 21j, 50)
    view_deg = 3 - 9j + 0.5 * index
    parts = [
        [map_coordinates(one[..., part], [index.real, index.imag], order=5, mode="reflect") for part in (0, 1)]
        for one in values
    ]
    expected = np.einsum("bpn,nb->np", parts, np.exp(1j * direction_of_view(view_deg) @ offsets.T))
    np.testing.assert_allclose(ViewSpline(values, 3 - 9j, 0.5, offsets[1:])(view_deg), expected, atol=1e-9)


@pytest.mark.parametrize("count", [20, 3000], ids=["few", "many"])
def test_a_map_gives_the_solutions_field_inside_its_box_and_outside(count):
    solution = optics(solved(), 1.0)
    field, view_deg = (
        FieldMap(solution, (-6 - 6j, 6 + 6j), [(5 + 5j, 9 + 9j)]),
        scattered_in(-15 - 15j, 15 + 15j, count),
    )
    exact = np.abs(solution.field(direction_of_view(view_deg)))
    np.testing.assert_allclose(np.abs(field.field(view_deg)), exact, atol=2e-4 * solution.ideal_directivity**0.5)


@pytest.mark.parametrize("behind", [False, True])
def test_the_feeds_field_is_right_where_it_ends_and_behind_the_dish(behind):
    solution = optics(solved(), 0.5)
    samples = samples_of(solution, -80 - 10j, (int(160 * 3 / solution.beamwidth_deg) + 2, 14), behind)
    sampled, places = Sampled(solution, samples), scattered_in(-80 - 10j, 80 + 5j, 500)
    exact = np.abs(solution.field(direction_of_view(places) * ([1, -1, -1] if behind else 1)))
    np.testing.assert_allclose(np.abs(sampled.field(places)), exact, atol=2e-4 * solution.ideal_directivity**0.5)
