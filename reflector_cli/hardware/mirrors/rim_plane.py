"""The plane that a mirror's rim lies in, or nearest to."""

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import frame_toward


def rim_plane(mirror: Mirror) -> tuple[Array, Array]:
    """The middle of the rim's best plane, and its frame: z points to the front, and y is nearest to the main y."""
    rim = mirror.rim_m(720)
    normal = np.linalg.svd(rim - rim.mean(axis=0), full_matrices=False)[2][2]
    normal *= np.sign(normal @ mirror.on(np.zeros(1), np.zeros(1)).normal[0, 0])
    return rim.mean(axis=0), frame_toward(normal)
