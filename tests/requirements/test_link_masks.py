"""The masks of point-to-point links: their rows, planes and polarisations, and the verdicts that they give."""

import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, synthesize
from tests.cases import direct_dbi, over_aperture


def link(mask, band_ghz, polarization="x", offset_m=0.1, diameter_m=0.15, feed=None, **keys):
    return over_aperture(diameter_m=diameter_m, focal_length_m=0.6 * diameter_m, offset_m=offset_m) | {
        "feed": {"model": "gaussian", "edge_taper_db": 14, "ideal": True, "polarization": polarization, **(feed or {})},
        "goals": {"m": {"mask": mask, **keys}},
        "analysis": {"bands_ghz": [band_ghz]},
    }


def goal_of(spec):
    return load_design(spec).beam.goals[0]


def limits(goal, frequency_ghz, theta_deg, phi_deg=90):
    """Co-polar and cross-polar."""
    return goal.limit_db(np.array(theta_deg) * np.exp(1j * np.radians(phi_deg)), frequency_ghz).T


@pytest.mark.parametrize(
    ("name", "frequency", "theta", "co", "cross"),
    [
        (2, 7, [5, 15, 92.5, 180], [26, 16, -9, -20], [10, 5, -15.75, -20]),
        (3, 23, [5, 30, 75, -75, 180], [20, 5, -11.5, -11.5, -23], [-5, -8, -21.538, -21.538, -30]),
        (4, 38, [5, 15, 65, 120], [12, 0.5, -18.5, -24], [-4, -12.5, -21.75, -27]),
        (2, 80, [99.9, 100, 100.1], [-7, -10, -10], [-9.995, -10, -10]),
        (3, 24, [10, 40], [12, 2.143], [-5, -10.333]),  # of two ranges, the lower at each angle
    ],
)
def test_etsi_envelopes(name, frequency, theta, co, cross):
    goal = goal_of(link(f"etsi-class-{name}", [frequency] * 2))
    np.testing.assert_allclose(limits(goal, frequency, theta), [co, cross], atol=1e-3)


@pytest.mark.parametrize(
    ("polarization", "up", "phi", "at_5_deg"),
    [
        ("x", None, 90, [16, 5]),  # 3A
        ("y", None, 90, [20, -2]),  # 3B, horizontal
        (["x", "y"], None, 90, [16, -2]),  # 3B, vertical
        ("x", "+y", 0, [20, -2]),
        ("rhcp", None, 90, [16, -2]),
    ],
)
def test_class_3_follows_the_polarisation_on_the_mount(polarization, up, phi, at_5_deg):
    noise = {"noise": {"elevations_deg": [0], "up": up}} if up else {}
    goal = goal_of(link("etsi-class-3", [38, 38], polarization) | noise)
    assert goal.demand.planes_deg == (phi,)
    np.testing.assert_allclose(limits(goal, 38, 5, phi), at_5_deg, atol=1e-6)


def test_a_symmetric_dish_may_be_mounted_either_way():
    goal = goal_of(link("etsi-class-3", [38, 38], offset_m=0))
    assert goal.demand.planes_deg == (90, 0)
    np.testing.assert_allclose([limits(goal, 38, 5, phi) for phi in (90, 0)], [[16, -2], [20, -2]], atol=1e-6)


@pytest.mark.parametrize(("band", "words"), [([60, 60], "at 60 GHz"), ([46, 72], "for all of 46 to 72 GHz")])
def test_a_frequency_with_no_row_is_refused(band, words):
    with pytest.raises(InputError, match=f"no envelope {words}. It is for 3 to 47 and 71 to 86 GHz"):
        load_design(link("etsi-class-4", band))


def test_a_band_is_judged_at_the_edge_of_a_range():
    goal = goal_of(link("etsi-class-3", [23.5, 24.5]))
    assert 24 in goal.frequencies_ghz
    assert "for 20 to 24 GHz and for 24 to 30 GHz" in str(goal)


def test_etsi_margin_is_that_of_the_azimuth_cut():
    result, theta = synthesize(load_design(link("etsi-class-2", [23, 23], to_deg=40))), np.linspace(5, 40, 351)
    (margin,) = check(result, method="po").goals
    co, cross = direct_dbi(result, 23, 1j * theta).T
    room = (
        np.interp(theta, [5, 10, 20, 50], [20, 12, 10, 2]) - co,
        np.interp(theta, [20, 35, 100], [-5, -7, -25]) - cross,
    )
    assert margin.margin_db == pytest.approx(np.min(room), abs=0.1)
    assert margin.component == "cross"
