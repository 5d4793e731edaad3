"""The surface that Newton's method starts from over an aperture.

It turns the source's spherical wave into an astigmatic one, whose rays pass through two lines and fill an ellipse
similar to the coverage. Such a wave has no caustic before its focal lines, however narrow the fan beam is.
"""

from dataclasses import dataclass

import numpy as np

from reflector_cli.numerics.arrays import Array, length
from reflector_cli.numerics.frames import direction_of_chart, frame_toward


@dataclass(frozen=True)
class Wave:
    """It travels along `axes[2]` through `origin_m`, where it has `curvatures` (2,) in 1/m along the other two axes."""

    origin_m: Array
    axes: Array
    curvatures: Array

    def path_m(self, position_m: Array) -> Array:
        """The eikonal: a point source, swept round the other focal line."""
        *sideways, path = self.axes @ (position_m - self.origin_m).T
        for offset, curvature in zip(sideways, self.curvatures, strict=True):
            # R·(√((1 + path/R)² + (offset/R)²) − 1), in a form that avoids cancellation as R grows.
            rise = 2 * path + curvature * (path * path + offset * offset)
            path = rise / (1 + np.sqrt(np.abs(1 + curvature * rise)))
        return path


def astigmatic_wave(rim_m: Array, centre_m: Array, contour: Array, sign: int, spread: float) -> Wave:
    """The wave from a rim (n, 3) to `spread` times a contour of chart points (m,); `sign` is + where it diverges.

    The optimal transport between ellipses of covariance A and B is the symmetric map A^−½·(A^½·B·A^½)^½·A^−½.
    """
    forward = direction_of_chart(np.array(contour.mean()))
    across = frame_toward(forward)[:2]
    rays = direction_of_chart(contour)
    size, width = _matrix_sqrt(np.cov(across @ rim_m.T)), np.cov(across @ rays.T)
    curvatures, turn = np.linalg.eigh(np.linalg.inv(size) @ _matrix_sqrt(size @ width @ size) @ np.linalg.inv(size))
    return Wave(centre_m, np.vstack([turn.T @ across, forward]), sign * spread * curvatures)


def _matrix_sqrt(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.abs(values)) @ vectors.T


def bowl(wave: Wave, parent_m: Array) -> Array:
    """How far each point (n, 3) must rise, in metres, to equalise all paths from the origin into the wave."""

    def excess(rise: Array) -> Array:
        position = parent_m + np.outer(rise, [0, 0, 1])
        return length(position) - wave.path_m(position) - length(wave.origin_m)

    rise, step = np.zeros(len(parent_m)), 1e-6 * length(wave.origin_m)
    with np.errstate(all="ignore"):
        for _ in range(8):
            here = excess(rise)
            change = here * step / (here - excess(rise + step))
            rise += change
            if np.abs(change).max() < 1e-4 * step:
                break
    return rise
