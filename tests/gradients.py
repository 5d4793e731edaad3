"""The refinement's gradient against central differences."""

import numpy as np

from reflector_cli.refinement.descent import objective_for, setting
from reflector_cli.refinement.plan import Round, make_plan


def assert_gradient_matches(form, coefficients, frequencies, least_radius_m, step, tolerance, aim_db=0.0):
    """Along a few random directions in each mirror's coefficients. Returns the score."""
    plan = make_plan(form.start, frequencies, least_radius_m)
    now = setting(form, plan, coefficients, surveys=True)
    this = Round(8, runners=1, evaluations=1, sharpness=1.0, stiffness=0.1, insistence=0.05)
    objective = objective_for(form, plan, this, now, {goal.name: aim_db for goal in form.design.goals})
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
