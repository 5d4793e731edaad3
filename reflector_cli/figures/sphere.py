"""An antenna's power over the whole sphere, for integrals that are weighted by its pattern.

The directions lie on a golden-angle spiral about the beam. They are close together in the main beam, and further apart
away from it. A large antenna's far sidelobes are finer than those steps. A temperature varies slowly, so only their
mean matters, and the spiral has no rows or columns that lobes could line up with.
"""

import math
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.numerics.arrays import Array, power_of
from reflector_cli.numerics.frames import direction, frame_about
from reflector_cli.solvers.solution import Solution

# The step between directions: at least this many in a beamwidth at the centre, then this share of the angle from the
# centre, up to the widest.
_STEPS_PER_BEAMWIDTH, _STEP_PER_ANGLE = 24, 0.04
_WIDEST_STEP_DEG = 1.2
_NEAR_DEG, _MIN_NEAR_SHARE = 6, 0.15
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class SpherePower(NamedTuple):
    """`directions` (n, 3) are in the `frame` (3, 3) whose z is where the beam points; its rows are in the beam's frame.
    Each stands for one of the `solid_angles` (n,).

    `shares` (n,) of the radiated power, in both polarisations, add up to 1. `error` is as in an `Estimate`.
    """

    frame: Array
    directions: Array
    solid_angles: Array
    shares: Array
    error: float


def spiral(beamwidth_deg: float, is_fine: bool = False) -> tuple[Array, Array]:
    """Unit vectors (n, 3) about z, and the solid angle (n,) that each stands for."""
    central, widest = np.radians([beamwidth_deg / _STEPS_PER_BEAMWIDTH, _WIDEST_STEP_DEG / (1 + is_fine)])

    def cell(theta: Array) -> Array:
        return 1 / (1 / (central**2 + (_STEP_PER_ANGLE * theta) ** 2) + 1 / widest**2)

    theta = np.pi * np.linspace(0, 1, 20_001) ** 3
    caps = 4 * np.pi * np.sin(theta / 2) ** 2
    counts = np.append(0, np.cumsum(np.diff(caps) / cell((theta[1:] + theta[:-1]) / 2)))
    count = round(counts[-1])
    bounds = np.interp(np.linspace(0, counts[-1], 2 * count + 1), counts, caps)
    polar = 2 * np.arcsin(np.sqrt(bounds[1::2] / (4 * np.pi)))
    return direction(polar, _GOLDEN_ANGLE * np.arange(count)), np.diff(bounds[::2])


def sphere_power(solution: Solution, centre_deg: complex, on_progress: Progress = None) -> SpherePower:
    """`centre_deg` is the view angle of the main beam."""
    frame = frame_about(centre_deg)
    directions, solid_angles = spiral(solution.beamwidth_deg, solution.scene.is_fine)
    # Many of a narrow beam's directions are close to it, where few samples of the currents are enough.
    near = np.count_nonzero(directions[:, 2] > math.cos(math.radians(_NEAR_DEG)))
    parts = np.split(directions @ frame, [near] if near > _MIN_NEAR_SHARE * len(directions) else [])
    # BLAS's idle threads would spin on the cores that the transforms need.
    with threadpool_limits(1, "blas"):
        found = [*map(solution.estimate, parts, split_progress(on_progress, len(parts)))]
    power, error = np.concatenate([power_of(one.field) for one in found]) * solid_angles, max(e for _, e in found)
    return SpherePower(frame, directions.astype(np.float32), solid_angles, power / power.sum(), error)
