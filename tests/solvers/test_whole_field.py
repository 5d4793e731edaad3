"""Edge currents, the feed's own field, and the figures of a data sheet."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import j0

from reflector_cli import InputError, load_design, pattern, synthesize
from reflector_cli.hardware.mirrors.mirror import rim_plane
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction, direction_of_view
from reflector_cli.solvers.solution import dbi
from tests.cases import CASES, CONFIGS, json_lines, optics, over_aperture, run, solved
from tests.references import full_wave_gaps_db, grasp_gaps_db, power_share
from tests.textbook import cosine_exponent, physical_optics_dbi


def case(name):
    return synthesize(load_design(CASES / f"{name}.toml"))


def test_grasps_paraboloid_is_matched_on_all_nine_cuts():
    assert grasp_gaps_db().max() < -80


@pytest.mark.parametrize("frequency", [0.45, 0.6])
def test_the_full_wave_solution_is_matched(frequency):
    rms_db, near_db = full_wave_gaps_db(frequency)
    assert rms_db < -52 and near_db < -45


@pytest.mark.parametrize(
    "spec",
    [
        over_aperture({"alpha_c_deg": 8}, {"edge_taper_db": 10, "polarization": "rhcp"}, exponent=4),
        over_aperture(None, {"model": "gaussian", "edge_taper_db": 8, "polarization": "y", "body_m": 0}, offset_m=0),
    ],
    ids=["shaped", "front-fed"],
)
def test_the_field_over_the_sphere_carries_the_feeds_power(spec):
    assert power_share(synthesize(load_design(spec)), 24 * SPEED_OF_LIGHT, rings=130) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("offset_m", [0, 0.52])
def test_no_direction_gives_a_spike(offset_m):
    """Along the beam, straight behind, and all round the rim's plane, where rays run along the edge."""
    result = synthesize(load_design(over_aperture(offset_m=offset_m)))
    solver, plane = optics(result, 3.0), rim_plane(result.antenna.mirrors[0])[1]
    special = np.vstack([[0, 0, 1], [0, 0, -1], direction(np.array(np.pi / 2), np.radians(np.arange(360))) @ plane])
    nearby = special + 0.003 * plane[2] + [0.002, 0, 0]
    nearby /= np.linalg.norm(nearby, axis=1, keepdims=True)
    there, near = (np.linalg.norm(solver.field(rays), axis=1) for rays in (special, nearby))
    assert np.abs(there - near).max() < 0.01 * there[0]


def test_the_vsats_spillover_lobe_is_there_and_po_alone_misses_it():
    result, rays = case("vsat"), direction(np.radians([100, 105]), np.zeros(2))
    alone, total = (
        physical_optics_dbi(result, 14.25, rays, cosine_exponent(12, 31.12), with_feed=one, size=(160, 400))
        for one in (False, True)
    )

    def levels(*terms):
        return pattern(result, phi_deg=[0], span_deg=105, points=43, terms=terms)[0].cuts_dbi[0, -2:, 0]

    np.testing.assert_allclose(levels("po"), alone, atol=0.01)
    # The textbook's sum has no edge currents.
    np.testing.assert_allclose(levels("po", "feed", "edge"), total, atol=1)
    assert (total > alone + 10).all()


@pytest.mark.slow
def test_the_lobe_in_the_shadow_is_not_the_peak():
    result, n = case("shadow-lobe"), cosine_exponent(12, 35)
    whole, alone = (pattern(result, phi_deg=[0], span_deg=81, points=3, terms=t)[0] for t in (["po", "feed"], ["po"]))
    rays = direction_of_view(np.array([complex(*alone.peak_deg), 81]))
    assert alone.peak_dbi == pytest.approx(physical_optics_dbi(result, 8.2, rays[:1], n)[0], abs=0.1)
    assert alone.peak_dbi > 11 and any("shadow" in text for text in alone.warnings)
    assert whole.peak_dbi < 9 and np.hypot(*whole.peak_deg) < 70
    (expected,) = physical_optics_dbi(result, 8.2, rays[1:], n, with_feed=True)
    assert whole.cuts_dbi[0, -1, 0] == pytest.approx(expected, abs=0.1)


def test_the_figures_are_those_of_a_tapered_circular_aperture():
    """A front-fed paraboloid's aperture field is cosⁿθ·cos²(θ/2), at ρ = 2F·tan(θ/2)."""
    focal_length, n, k = 0.8, 6, 2 * np.pi * 100
    result = synthesize(
        load_design(over_aperture(None, {"n": n, "body_m": 0}, focal_length_m=focal_length, offset_m=0))
    )
    (found,) = pattern(result, [100 * SPEED_OF_LIGHT], phi_deg=[])

    def field(rho):
        theta = 2 * np.arctan(rho / (2 * focal_length))
        return np.cos(theta) ** n * np.cos(theta / 2) ** 2

    def level(angle):
        return quad(lambda rho: field(rho) * j0(k * rho * np.sin(angle)) * rho, 0, 0.5)[0]

    taper = 8 * level(0) ** 2 / quad(lambda rho: field(rho) ** 2 * rho, 0, 0.5)[0]
    spillover = 1 - np.cos(2 * np.arctan(0.25 / focal_length)) ** (2 * n + 1)
    width = 2 * np.degrees(brentq(lambda angle: level(angle) - level(0) / np.sqrt(2), 0, 0.012))
    lobe = minimize_scalar(level, bounds=(0.015, 0.024), method="bounded", options={"xatol": 1e-7}).fun
    assert found.efficiency == pytest.approx(taper * spillover, abs=1e-3)
    assert list(vars(found.efficiency_parts).values()) == pytest.approx([spillover, taper, 1, 1, 1], abs=1e-4)
    assert found.beamwidth_deg == pytest.approx((width, width), rel=2e-3)
    assert found.sidelobe_db == pytest.approx(20 * np.log10(-lobe / level(0)), abs=0.1)
    assert found.peak_deg == pytest.approx((0, 0), abs=1e-4)


def test_a_circularly_polarised_offset_beam_reports_its_squint():
    result = synthesize(load_design(over_aperture(None, {"edge_taper_db": 12, "polarization": "rhcp"})))
    (found,) = pattern(result, [12], phi_deg=[])
    textbook = np.degrees(np.sin(2 * np.arctan(0.52 / 1.2)) * SPEED_OF_LIGHT / 12 / (4 * np.pi * 0.6))
    assert found.peak_deg == pytest.approx((0, textbook), abs=0.05 * textbook)


def test_a_pencil_beams_xpd_is_the_least_within_1_db_of_its_peak():
    (found,) = pattern(synthesize(load_design(over_aperture())), [12], span_deg=0.7, points=401, grid=True, phi_deg=[])
    co, cross = np.moveaxis(dbi(found.grid), -1, 0)
    assert found.min_xpd_db == pytest.approx((co - cross)[co > found.peak_dbi - 1].min(), abs=0.08)


def test_cuts_through_the_peak_reach_it_and_a_shaped_beam_has_no_breakdown():
    radar = synthesize(load_design(CONFIGS / "radar.toml"))
    plain, through = (pattern(radar, through_peak=flag)[0] for flag in (False, True))
    assert dbi(plain.cuts[1, :, 0]).max() < plain.peak_dbi - 6
    np.testing.assert_allclose(dbi(through.cuts[..., 0]).max(axis=1), through.peak_dbi, atol=0.002)
    assert through.efficiency_parts is None


def test_the_command_gives_the_figures_and_refuses_an_unknown_term(paper_file):
    (line,) = json_lines(run("pattern", paper_file, "--freq", 1.8, "--terms", "po,feed", "--json"))
    assert line["terms"] == ["po", "feed"] and 0 < line["efficiency"] < 1 and line["sidelobe_db"] < 0
    assert len(line["peak_deg"]) == len(line["beamwidth_deg"]) == 2 and line["min_xpd_db"] > 10
    assert "blockage" in run("pattern", paper_file, "--freq", 1.8).stdout
    assert run("pattern", paper_file, "--terms", "ptd").exit_code == 2
    with pytest.raises(InputError, match="one or more"):
        pattern(solved(), terms=[])
