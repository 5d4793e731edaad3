"""Duals given by their kind and size: their geometry, their shaping, and what `refine` keeps."""

import h5py
import numpy as np
import pytest

from reflector_cli import InputError, check, mirror_points, read_result, refine, write_result
from reflector_cli.figures.whereabouts import scan_deg
from reflector_cli.study.study import study_of
from tests.symmetric import dual, efficiency, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

KINDS = {"cassegrain": 20, "gregorian": 20, "ring-focus": 35}
EACH_KIND = pytest.mark.parametrize("kind", KINDS)


def small(kind, shaped=True):
    return dual(kind, 1.0, 0.33, 0.16, 16, KINDS[kind], 10, shaped)


def landings(result, rho):
    """By Snell's law in one plane: each ray's angle from the feed's axis, and the signed radius where it lands."""
    (x, _, z), (n_x, _, n_z) = (one.T for one in mirror_points(result, rho, 0, part="subreflector"))
    point, normal = x + 1j * z, n_x + 1j * n_z
    ray = -(normal**2) * np.conj(point) / np.abs(point)
    across, _, height = mirror_points(result, np.abs(side := np.linspace(-1, 1, 8001)), 180 * (side < 0))[0].T
    aside = ((across + 1j * height - point[:, None]) / ray[:, None]).imag
    return np.arctan2(x, z), np.array(
        [
            np.interp(0, one[::order], across[::order])
            for one, order in zip(aside, np.sign(aside[:, -1]).astype(int), strict=True)
        ]
    )


@pytest.mark.slow
@EACH_KIND
@pytest.mark.parametrize("shaped", [False, True])
def test_a_dual_has_the_sizes_that_were_asked_for(kind, shaped):
    write_result(made(small(kind, shaped)), "a.h5")
    result = read_result("a.h5")
    x, _, z = mirror_points(result, 1, 0, part="subreflector")[0]
    assert (2 * x, np.degrees(np.arctan2(x, z))) == pytest.approx((0.16, KINDS[kind]), abs=1e-6)
    assert check(result).passed and "offset" not in str(check(result).warnings)
    with h5py.File("a.h5") as file:
        assert file.attrs["format_version"] == 4


@pytest.mark.parametrize(
    ("kind", "ends_m"), [("cassegrain", (0.1, 0.5)), ("gregorian", (-0.1, -0.5)), ("ring-focus", (0.5, 0.1))]
)
def test_shaping_spreads_the_power_evenly_outside_the_hole(kind, ends_m):
    result = made(small(kind), reflector__hole_m=0.2)
    theta, radius_m = landings(result, np.linspace(1e-3, 0.999, 200))
    power = result.beam.feed.power(np.column_stack([np.sin(theta), 0 * theta, np.cos(theta)])) * np.sin(theta)
    inside = np.r_[0, np.cumsum(power[1:] + power[:-1])]
    first_m, last_m = ends_m
    expected_m = np.sign(last_m) * np.sqrt(first_m**2 + inside / inside[-1] * (last_m**2 - first_m**2))
    assert radius_m == pytest.approx(expected_m, abs=1e-3)


def test_a_shaped_dual_with_neither_new_key_still_fills_the_centre():
    spec = small("cassegrain") | {"subreflector": {"eccentricity": 1.6, "foci_distance_m": 0.25}}
    del spec["reflector"]["hole_m"]
    assert landings(made(spec), np.array([1e-4]))[1] == pytest.approx(0, abs=1e-3)


def test_a_lopsided_feed_is_shaped_for_its_mean():
    feed = {"model": "horn", "wall": "smooth", "edge_taper_db": 10}
    assert check(made(small("gregorian") | {"feed": feed})).passed


@pytest.mark.parametrize("kind", ["cassegrain", "gregorian"])
def test_an_offset_dual_by_its_kind(kind):
    result = made(dual(kind, 2.4, 1.68, 0.5, 12, 17, 14, shaped=False), reflector__offset_m=1.7, reflector__hole_m=0)
    rim = mirror_points(result, 1, np.arange(360), part="subreflector")[0]
    near, far = rim[[0, 180]] / np.linalg.norm(rim[[0, 180]], axis=1, keepdims=True)
    assert np.linalg.norm(rim[:, None] - rim, axis=-1).max() == pytest.approx(0.5, abs=1e-4)
    assert np.degrees(np.arccos(near @ far)) == pytest.approx(34, abs=1e-4) and check(result).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "goals"), [("gregorian", {}), ("ring-focus", {"beside": {"line": [[9, 0], [9, 1]], "max_dbi": 25}})]
)
def test_refine_keeps_it_round_and_the_full_wave_solver_confirms_the_gain(kind, goals):
    start = made(small(kind) | {"goals": goals})
    write_result(refine(start), "a.h5")
    result = read_result("a.h5")
    assert result.refinement.symmetry == "rotational" and check(result, method="full-wave").passed
    assert efficiency(result) > efficiency(start) + 0.01


@pytest.mark.parametrize("kind", ["cassegrain", "ring-focus"])
def test_the_scan_of_a_pointed_subreflector_is_where_the_peak_goes(kind):
    result = made(small(kind), feed__shift_m=[0.012, -0.008, 0])
    # Rays leave out diffraction, so the frequency is high.
    peak_deg = study_of(result).field(result.beam, 25, ("po",)).peak.view_deg
    assert scan_deg(result.antenna.mirrors, result.beam) == pytest.approx(peak_deg, rel=0.25)


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("ring-focus", {"reflector__offset_m": 0.7}, "surface of revolution"),
        ("ring-focus", {"subreflector__diameter_m": 160}, "Is it in metres"),
        ("cassegrain", {"subreflector__eccentricity": 2}, "mixes two forms"),
        ("cassegrain", {"subreflector__half_angle_deg": 80}, "it must be from"),
        ("gregorian", {"subreflector__diameter_m": 160}, "in metres"),
        ("cassegrain", {"subreflector__kind": "newtonian"}, 'must be "cassegrain"'),
    ],
)
def test_impossible_duals_are_refused(kind, changes, words):
    with pytest.raises(InputError, match=words):
        made(small(kind), **changes)
