"""The axisymmetric case against POT's exact optimal transport, whose dual potential is ln r."""

import numpy as np
import ot

from benchmarks.measure import print_table, timed
from reflector_cli import synthesize
from reflector_cli.numerics.frames import direction
from tests.exact import Axisymmetric

POINTS = 4000


def sunflower(half_angle_deg):
    """Polar angles and unit vectors of points that each stand for the same solid angle of a cap."""
    index = np.arange(POINTS)
    theta = np.arccos(1 - (index + 0.5) / POINTS * (1 - np.cos(np.radians(half_angle_deg))))
    return theta, direction(theta, index * np.pi * (3 - np.sqrt(5)))


def by_transport(case):
    (theta, incident), (alpha, reflected) = sunflower(case.theta_c_deg), sunflower(case.alpha_c_deg)
    feed, beam = np.cos(theta) ** (2 * case.n), case.density(alpha)
    cost = -np.log(1 - (incident * [1, 1, -1]) @ reflected.T)
    _, log = ot.emd(feed / feed.sum(), beam / beam.sum(), cost, numItermax=10**8, log=True)
    return theta, log["u"]


if __name__ == "__main__":
    case = Axisymmetric()
    pot_seconds, (theta, log_r) = timed(lambda: by_transport(case))
    # A potential is known up to a constant; POT is given the one that suits it best.
    pot_error = np.ptp(log_r - case.log_r(theta)) / 2
    seconds, result = timed(lambda: synthesize(case.design(12, 54)), 5)
    error = case.error(result)
    print_table(
        ["method", "time", "error of ln r"],
        [
            [f"`ot.emd`, {POINTS} points a side", f"{pot_seconds:.2f} s", f"{pot_error:.1e}"],
            ["`synthesize`, 12 × 54", f"{seconds:.3f} s", f"{error:.1e}"],
            ["ratio", f"{pot_seconds / seconds:.0f}", f"{pot_error / error:.0f}"],
        ],
    )
