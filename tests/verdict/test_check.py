from dataclasses import replace

import numpy as np
import pytest

from reflector_cli import check, load_design, synthesize, write_result
from tests.cases import design, json_lines, run, solved


def test_the_papers_case_passes(paper):
    verdict = check(paper)
    assert verdict.passed
    assert verdict.density_error_db < 0.05
    assert verdict.spillover_db == pytest.approx(-10 * np.log10(1 - np.cos(np.radians(30)) ** 20.2), abs=1e-9)
    assert 10 * paper.illumination.log_scale(paper.design.density.log_integral) / np.log(10) == pytest.approx(
        24.294, abs=1e-3
    )


def test_a_dent_of_half_a_millimetre_fails_the_ray_trace(paper):
    L = paper.L.copy()
    L[6, 10] += 0.5e-3 / paper.r_m[6, 10]
    verdict = check(replace(paper, L=L, r_m=paper.r_m * np.exp(L - paper.L)))
    assert not verdict.passed
    assert verdict.density_error_db > 1


@pytest.mark.parametrize(
    ("field", "named"),
    [("r_m", "surface/r_m"), ("quadrics", "quadrics"), ("alpha_deg", "stored rays"), ("theta_deg", "theta_deg")],
)
def test_a_dataset_that_disagrees_with_L_fails(paper, field, named):
    values = getattr(paper, field).copy()
    values[5, 7] *= 1.0001
    verdict = check(replace(paper, **{field: values}))
    assert not verdict.passed
    assert named in " ".join(verdict.failures)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"coverage__psi": 1.0}, "power density"),
        ({"coverage__alpha_c_deg": 8.1}, "miss the contour"),
        ({"reflector__diameter_m": 4.01}, "across"),
        ({"reflector__rays": "diverging"}, "asks for diverging rays"),
    ],
)
def test_a_good_surface_for_another_spec_fails(paper, changes, named):
    other = design(**changes)
    assert named in " ".join(check(replace(paper, design=other, spec=other.spec)).failures)


def test_the_papers_scheme_fails_and_is_told_why():
    verdict = check(solved(solver__scheme="paper"))
    assert not verdict.passed
    assert "astigmatism" in verdict.advice


def test_diverging_rays_meet_the_feed_in_the_papers_geometry_and_crossing_rays_clear_it(paper):
    diverging = check(solved(reflector__rays="diverging"))
    assert diverging.feed_blocked and diverging.passed and diverging.warnings
    assert not check(paper).feed_blocked


def test_a_paraboloid_has_its_textbook_depth_and_curvature():
    spec = {
        "feed": {"n": 2, "theta_0_deg": 0, "theta_c_deg": 60},
        "coverage": {"shape": "pencil"},
        "reflector": {"diameter_m": 2},
    }
    verdict = check(synthesize(load_design(spec)))
    focal_length = 2 / (4 * np.tan(np.radians(30)))
    assert verdict.passed and verdict.feed_blocked
    assert verdict.r0_m == pytest.approx(focal_length)
    assert verdict.depth_m == pytest.approx(1 / (4 * focal_length))
    assert verdict.min_curvature_radius_m == pytest.approx(2 * focal_length, rel=1e-3)


def test_flags_change_the_tolerances_and_the_worst_status_wins(paper_file):
    write_result(solved(solver__scheme="paper"), "other.h5")
    assert run("check", paper_file).exit_code == 0
    assert run("check", paper_file, "--density-tolerance", "0.001").exit_code == 1
    assert run("check", paper_file, "--rim-tolerance", "1e-7").exit_code == 1
    assert run("check", paper_file, "--rim-tolerance", "nan").exit_code == 2
    outcome = run("check", "other.h5", "missing.h5", paper_file, "--json")
    assert outcome.exit_code == 2
    assert [line["passed"] for line in json_lines(outcome)] == [False, True]
    named = {"density_error_db", "rim_error_deg", "feed_blocked", "spillover_db", "min_curvature_radius_m"}
    assert named < set(json_lines(outcome)[0])
