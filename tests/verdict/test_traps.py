"""Antennas that look better than they are, unless the verdict knows where to look."""

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    compare,
    load_design,
    mirror_points,
    read_result,
    synthesize,
    tolerance,
    with_goals,
    write_result,
)
from reflector_cli.numerics.arrays import sunflower
from tests.cases import over_aperture


def dish(goals, frequencies_ghz=(12,), **tables):
    spec = over_aperture(feed={"model": "horn", "aperture_m": 0.06}, diameter_m=0.6, offset_m=0.45)
    spec["reflector"] |= tables.pop("reflector", {})
    return synthesize(
        load_design(spec | {"analysis": {"frequencies_ghz": [*frequencies_ghz]}, "goals": goals} | tables)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("period_m", "noise_mm"), [(0.1, 0), (0.2, 0.3)], ids=["too few points", "noisy points"])
def test_a_wave_that_the_points_do_not_map_counts_in_the_uncertainty(period_m, noise_mm):
    result = dish({"far": {"max_dbi": 0, "outside_deg": 6, "to_deg": 25}})

    def margin(count, noise_mm):
        rho, phi = sunflower(count)
        points_m, normals = mirror_points(result, rho, np.degrees(phi))
        errors_mm = 0.5 * np.sin(2 * np.pi * points_m[:, 1] / period_m)
        errors_mm += noise_mm * np.random.default_rng(0).normal(size=count)
        write_result(compare(result, points_m + 1e-3 * errors_mm[:, None] * normals, noise_mm=noise_mm), "built.h5")
        return check(read_result("built.h5")).goals[0]

    sparse, true = margin(220, noise_mm), margin(1500, 0)
    assert sparse.spare_db < true.margin_db < sparse.margin_db - 1 and true.uncertainty_db < 1


def test_a_band_of_g_over_t_has_the_water_line():
    result = dish({"g": {"g_over_t_db": 0, "bands_ghz": [20, 30]}}, noise={"elevations_deg": [10], "receiver_k": 50})
    at_line = check(with_goals(result, {"goals.g.bands_ghz": [22.2, 22.2]})).goals[0]
    assert check(result).goals[0].margin_db < at_line.margin_db + 0.01


def test_a_correlation_in_millimetres_is_refused():
    with pytest.raises(InputError, match=r"correlation_m = 50.*Is it in metres"):
        dish({}, reflector={"surface_rms_mm": 1, "correlation_m": 50})


def test_frequencies_that_are_not_one_band_are_an_assumption():
    assert "10 and 12 GHz are not one band (bands_ghz)" in check(dish({"g": {"min_dbi": 0}}, (10, 12))).assumptions


@pytest.mark.slow
def test_the_yield_at_a_station_holds_for_all_its_beams_and_frequencies():
    """Each of them sees other waves of the surface."""
    goal = {"max_dbi": 0, "line": [[0, 22], [0.1, 22]]}
    beams = {"up": {"steer_deg": [0, 6.5]}, "down": {"steer_deg": [0, -6.5]}}
    rough = {"surface_rms_mm": 0.5, "correlation_m": 0.03}
    result = dish({"g": goal}, np.linspace(10.7, 14.5, 6).tolist(), beams=beams, reflector=rough)
    result = with_goals(result, {"goals.g.max_dbi": 0.01 - min(one.spare_db for one in check(result).goals)})
    assert 0.88 < tolerance(result, trials=400)[0].share_met < 0.995
