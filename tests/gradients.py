"""Gradients and Jacobians against central differences."""

import numpy as np

from reflector_cli.shaping.refinement.descent import iterate, objective_for
from reflector_cli.shaping.refinement.plan import Round, make_plan
from reflector_cli.shaping.synthesis.linear import Jacobian


def assert_gradient_matches(surfaces, coefficients, frequencies, min_radius_m, step, tolerance, aim_db=0.0):
    """Along a few random directions in each mirror's coefficients. Returns the score.

    The sums are in single precision, so a step that is too small measures the processor's rounding.
    """
    plan = make_plan(surfaces, frequencies, [min_radius_m] * len(surfaces.series))
    now = iterate(surfaces, plan, coefficients, adds_reserves=True)
    stage = Round(8, candidates=1, evaluations=1, sharpness=1.0, curvature_weight=0.1, goal_weight=0.05, rim_weight=1)
    objective = objective_for(surfaces, plan, stage, now, {goal.name: aim_db for goal in surfaces.start.beam.goals})
    random = np.random.default_rng(0)
    # Away from the surface that the kernels were made on.
    coefficients = [one + 1e-4 * random.normal(size=len(one)) for one in now.coefficients]
    score = objective(coefficients)
    for index, gradient in enumerate(score.gradient):
        for way in random.normal(size=(4, len(gradient))):
            way /= np.linalg.norm(way)
            ahead, behind = (
                objective(
                    [one + sign * step * way if place == index else one for place, one in enumerate(coefficients)]
                ).cost
                for sign in (1, -1)
            )
            assert abs((ahead - behind) / (2 * step) - gradient @ way) < tolerance * np.abs(gradient).max()
    return score


def assert_jacobian_matches(operator, blend=1.0):
    grid = operator.stencil.grid
    unknowns = 1e-7 * np.random.default_rng(0).normal(size=1 + grid.J * grid.K)
    jacobian = Jacobian(operator, operator.evaluate(unknowns, blend))
    analytic = jacobian.matrix().toarray() / jacobian.row_scale[:, None]
    differences = np.column_stack(
        [
            operator.evaluate(unknowns + step, blend).residual - operator.evaluate(unknowns - step, blend).residual
            for step in 1e-8 * np.eye(len(unknowns))
        ]
    )
    assert np.abs((differences / 2e-8 - analytic) / np.abs(analytic).max(axis=1, keepdims=True)).max() < 1e-6
