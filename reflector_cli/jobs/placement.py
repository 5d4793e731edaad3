"""Which mirror a command means, the frame that files give it in, and its points in that frame."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.hardware.mirrors.mirror import rim_plane
from reflector_cli.numerics.arguments import arrays
from reflector_cli.numerics.arrays import Array


def placement(result: Result, part: str | None, frame: str, others: Sequence[str] = ()) -> tuple[int, Array, Array]:
    """The part's index among the mirrors, and the frame's origin and axes in the main frame.

    `others` are any further parts that the caller takes.
    """
    parts, name = result.antenna.geometry.parts, (part or "main").strip().lower()
    if name not in parts:
        raise InputError(f"`part` {part!r}: for this antenna it must be {' or '.join([*parts, *others])}")
    index = parts.index(name)
    frames = {
        "beam": (np.zeros(3), result.antenna.beam_frame),
        "main": (np.zeros(3), np.eye(3)),
        "rim": rim_plane(result.antenna.mirrors[index]),
    }
    if frame.lower() not in frames:
        raise InputError(f"`frame` {frame.lower()!r}: must be one of {', '.join(frames)}")
    return index, *frames[frame.lower()]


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
