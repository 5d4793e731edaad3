"""`mirror_points`: positions and normals anywhere on a mirror."""

import numpy as np
from numpy.typing import ArrayLike

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.jobs.placement import placement
from reflector_cli.numerics.arguments import arrays
from reflector_cli.numerics.arrays import Array


def mirror_points(
    result: Result, rho: ArrayLike, phi_deg: ArrayLike, *, part: str | None = None, frame: str = "beam"
) -> tuple[Array, Array]:
    """Positions in metres, and unit normals on the reflecting side. Both are (..., 3), for broadcast coordinates (...).

    `rho` is 0 at the mirror's centre and 1 on its rim, and `phi_deg` runs round it. `part` and `frame` are as for
    `export`.
    """
    index, origin_m, axes = placement(result, part, frame)
    radius, angle_deg = arrays(rho=rho, phi_deg=phi_deg)
    if ((radius < 0) | (radius > 1 + 1e-9)).any():
        raise InputError("`rho`: must be from 0, at the mirror's centre, to 1, on its rim")
    points, shape = result.antenna.mirrors[index].at(radius.ravel(), np.radians(angle_deg.ravel())), (*radius.shape, 3)
    return ((points.position_m - origin_m) @ axes.T).reshape(shape), (points.normal @ axes.T).reshape(shape)
