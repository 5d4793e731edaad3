import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reflector_cli import ConvergenceError, check, load_design, synthesize
from reflector_cli.numerics.arrays import length
from reflector_cli.numerics.frames import direction
from reflector_cli.shaping.synthesis.cone.operator import ConeOperator
from reflector_cli.shaping.synthesis.cone.start import quadric_derivatives, starting_quadric
from reflector_cli.shaping.synthesis.linear import Jacobian, solve_by_lu, solve_iteratively
from reflector_cli.shaping.synthesis.newton import Newton
from reflector_cli.shaping.synthesis.schemes import SCHEMES
from reflector_cli.shaping.synthesis.stencil import chart_nodes
from tests.cases import design, log_r_gap, shared, solved
from tests.exact import Axisymmetric

RAYS = ["crossing", "diverging"]


@pytest.mark.parametrize("rays", RAYS)
@pytest.mark.parametrize(
    ("case", "finest_error"),
    [({}, 1e-8), ({"n": 2, "theta_c_deg": 60, "alpha_c_deg": 30, "psi": 1}, 1e-7)],
    ids=["paper-like", "wide"],
)
def test_fourth_order_convergence_to_the_exact_solution(case, finest_error, rays):
    exact = Axisymmetric(**case, rays=rays)
    errors = [exact.error(synthesize(exact.design(J, 16))) for J in (16, 32, 64)]
    assert np.log2(errors[0] / errors[2]) / 2 > 3.7
    assert errors[2] < finest_error


def test_fourth_order_convergence_with_no_symmetry_of_revolution(paper):
    fine = solved(grid__J=96, grid__K=432)
    errors = [log_r_gap(result, fine) for result in (paper, solved(grid__J=24, grid__K=108))]
    assert errors[0] / errors[1] > 2**3.7


@pytest.mark.parametrize(("rays", "r0"), [("crossing", 3.803922), ("diverging", 3.603970)])
def test_the_papers_case_has_the_reference_distance_in_few_steps(rays, r0):
    result = solved(reflector__rays=rays)
    assert len(result.history) <= 8
    assert result.r_m[0, 0] == pytest.approx(r0, abs=2e-5)


@pytest.mark.parametrize("rays", RAYS)
def test_the_papers_case_matches_an_independent_collocation(rays):
    table = np.genfromtxt(shared("reference/paper-case-surface.csv"), delimiter=",", names=True)
    result = solved(reflector__rays=rays)
    rho, phi = table["theta_feed_deg"] / result.grid.theta_c_deg, np.radians(table["phi_feed_deg"])
    r_m = length(result.antenna.mirrors[0].at(rho, phi).position_m)
    assert np.abs(np.log(r_m / table[f"r_{rays}_m"])).max() < 5e-6


def test_the_papers_scheme_converges_to_a_nearby_surface(paper):
    result = solved(solver__scheme="paper")
    assert result.residual < 1e-9
    assert 1e-4 < log_r_gap(result, paper) < 1e-3


def _operator_near_its_start(scheme, **changes):
    asked = design(**changes)
    grid = asked.geometry.grid(6, 12)
    operator = ConeOperator(asked, SCHEMES[scheme](grid), starting_quadric(asked))
    rho, turn = chart_nodes(grid)
    z = rho * turn
    return operator, 0.02 * (z**2 * (1 + 2j) + z**3 * (2 - 1j)).real


@pytest.mark.parametrize("blend", [1.0, 0.4])
@pytest.mark.parametrize("rays", RAYS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_jacobian_matches_finite_differences(scheme, rays, blend):
    operator, unknowns = _operator_near_its_start(
        scheme,
        reflector__rays=rays,
        coverage__shape="superellipse",
        coverage__alpha_c_deg=[9, 6],
        coverage__rotation_deg=25,
    )
    jacobian = Jacobian(operator, operator.evaluate(unknowns, blend))
    analytic = jacobian.matrix().toarray() / jacobian.row_scale[:, None]
    differences = np.column_stack(
        [
            operator.evaluate(unknowns + step, blend).residual - operator.evaluate(unknowns - step, blend).residual
            for step in 1e-9 * np.eye(len(unknowns))
        ]
    )
    row_sizes = np.abs(analytic).max(axis=1, keepdims=True)
    assert np.abs((differences / 2e-9 - analytic) / row_sizes).max() < 1e-6


def test_the_iterative_step_is_the_direct_one():
    operator, unknowns = _operator_near_its_start("astigmatic")
    state = operator.evaluate(unknowns)
    np.testing.assert_allclose(
        solve_iteratively(operator, state, 1e-11)[0], solve_by_lu(operator, state, 0)[0], atol=1e-9
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_both_schemes_differentiate_any_quadric_exactly(scheme):
    grid = design().geometry.grid(9, 22)
    exact = quadric_derivatives(np.array([0.6, 0.2, -0.15, 0.4]), grid)
    np.testing.assert_allclose(SCHEMES[scheme](grid).derivatives(exact[0]), exact, atol=1e-9)


@pytest.mark.parametrize("rays", RAYS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_both_schemes_recover_a_quadric_to_round_off(scheme, rays):
    """A confocal quadric turns the feed's cone into a cone, so a feed that it spreads evenly has it as the answer."""
    asked = design(solver__scheme=scheme, solver__tolerance=1e-12, reflector__rays=rays, coverage__psi=0)
    quadric = starting_quadric(asked)
    s0, s = quadric[0], quadric[1:] @ asked.geometry.grid(4, 8).frame
    # Solid angles from the two foci are in the ratio ((1 − e²)/|û + e|²)², with e = s/s₀.
    asked.feed.power = lambda directions: 1 / np.sum((s0 * directions + s) ** 2, axis=-1) ** 2
    grid = asked.geometry.grid(12, 54)
    # The solver starts from another quadric, so it has to find this one.
    operator = ConeOperator(asked, SCHEMES[scheme](grid), quadric + np.array([0.01, 0.004, -0.003, -0.01]))
    newton = Newton(30)
    state = newton.solve(operator, np.zeros(1 + 12 * 54), 1e-12)
    assert len(newton.history) > 1
    np.testing.assert_allclose(state.derivatives[0], quadric_derivatives(quadric, grid)[0], rtol=1e-11)


def test_the_stored_quadrics_and_rays_follow_the_papers_equations(paper):
    incident = direction(np.radians(paper.theta_deg), np.radians(paper.phi_deg))
    a, bcd = paper.quadrics[..., 0], paper.quadrics[..., 1:]
    np.testing.assert_allclose(a / (np.sum(bcd * incident, axis=-1) - 1), paper.r_m)
    np.testing.assert_allclose(np.exp(paper.L) / np.sin(np.radians(paper.theta_deg) / 2) ** 2, paper.r_m)
    assert paper.theta_deg[0, 0] == pytest.approx(130)
    rim_rays = direction(np.radians(paper.alpha_deg[-1]), np.radians(paper.beta_deg[-1]))
    np.testing.assert_allclose(np.degrees(np.arccos(rim_rays @ direction(np.radians(-18), 0))), 8, atol=1e-7)


@pytest.mark.slow
@settings(max_examples=80)
@given(
    taper=st.floats(3, 30),
    theta_c=st.floats(10, 60),
    alpha_c=st.floats(0.2, 30),
    psi=st.floats(-1.5, 4.6),
    rays=st.sampled_from(RAYS),
    theta_0=st.floats(0, 70),
    alpha_0=st.floats(-25, 5),
)
def test_every_valid_spec_converges_untuned(taper, theta_c, alpha_c, psi, rays, theta_0, alpha_0):
    spec = {
        "feed": {"edge_taper_db": taper, "theta_0_deg": theta_0, "theta_c_deg": theta_c},
        "coverage": {"alpha_0_deg": alpha_0, "alpha_c_deg": alpha_c, "psi": psi},
        "reflector": {"diameter_m": 2, "rays": rays},
        "grid": {"J": 12, "K": 54},
    }
    assert synthesize(load_design(spec)).residual < 1e-6


def test_a_coarse_grid_is_called_out_and_the_advice_works():
    hard = {"feed__edge_taper_db": 30, "coverage__psi": -1.5}
    (note,) = solved(**hard, grid__J=8, grid__K=16).notes
    assert "too coarse" in note
    J, K = (int(note.partition(f"grid.{key}=")[2].split()[0].rstrip(",")) for key in "JK")
    assert check(solved(**hard, grid__J=J, grid__K=K)).passed


def test_a_tolerance_under_the_round_off_floor_still_converges():
    assert check(solved(grid__J=48, grid__K=216, solver__tolerance=1e-16)).density_error_db < 1e-3


def test_sparse_lu_takes_over_when_gmres_stalls(paper, monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.gmres", lambda system, right_side, **_: (0 * right_side, 1))
    assert np.abs(solved().L - paper.L).max() < 1e-10


def test_running_out_of_steps_names_the_key_and_keeps_the_history():
    with pytest.raises(ConvergenceError, match=r"solver\.max_iterations = 2") as caught:
        solved(solver__max_iterations=2)
    assert len(caught.value.history) == 2
