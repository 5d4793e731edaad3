"""Which mirror a command means, and the frame that files give it in."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.hardware.mirrors.rim_plane import rim_plane
from reflector_cli.numerics.arrays import Array


def placement(result: Result, part: str | None, frame: str) -> tuple[int, Array, Array]:
    """The part's index among the mirrors, and the frame's origin and axes in the main frame."""
    parts, name = result.antenna.geometry.parts, (part or "main").strip().lower()
    if name not in parts:
        raise InputError(f"`part` {part!r}: for this antenna it must be {' or '.join(parts)}")
    index = parts.index(name)
    frames = {
        "beam": (np.zeros(3), result.antenna.beam_frame),
        "main": (np.zeros(3), np.eye(3)),
        "rim": rim_plane(result.antenna.mirrors[index]),
    }
    if frame.lower() not in frames:
        raise InputError(f"`frame` {frame.lower()!r}: must be one of {', '.join(frames)}")
    return index, *frames[frame.lower()]
