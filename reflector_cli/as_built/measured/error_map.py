"""A mirror's surface error, interpolated between measured points. See "Scattered points" in docs/method.md."""

import numpy as np
from scipy.spatial import KDTree

from reflector_cli.as_built.measured.outliers import noise_sigma
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.smoothing import Smoother

ON_THE_RIM = 1.01  # the maximum ρ of a measured point, which allows for points that are placed on the rim
_MAX_DEGREE = 24  # of the series, which needs to follow only the smooth warp
_DETAIL_SIGMAS = 3.0  # a residual above this many standard deviations of the noise is real detail
_REFITS = 4  # the series is fitted again without the detail, so that a panel's edge does not make it ripple
_NEAREST = 6  # detail is interpolated between this many points, which is about one ring of neighbours
_CORE_SPACINGS = 0.15  # points closer than this many mean spacings are averaged, to avoid a step between them
# A place is unmeasured if the nearest point is further than both this many mean spacings and this many mirror radii.
_FAR_SPACINGS, _FAR_RADII = 2.0, 0.1


class ErrorMap:
    """A Zernike series for the smooth warp, which averages out noise, plus interpolated detail (panels and dents).

    `places_m` (n, 3) are the measured points projected onto the mirror, and `errors_m` (n,) are along its normal.
    """

    def __init__(self, mirror: Mirror, places_m: Array, errors_m: Array) -> None:
        self._mirror, self._tree = mirror, KDTree(places_m)
        area_m2 = float(mirror.quadrature(8, 24)[1].sum())
        spacing_m = np.sqrt(area_m2 / len(errors_m))
        self._far_m = max(_FAR_SPACINGS * spacing_m, _FAR_RADII * np.sqrt(area_m2 / np.pi))
        self._core_m = _CORE_SPACINGS * spacing_m

        smoother = Smoother(disc := self._disc(places_m), _MAX_DEGREE)
        self._series = smoother.fit(errors_m)
        residual = errors_m - self._series(disc)
        # The warp's slope inflates the first estimate of the noise, and the series' ripple inflates the second.
        sigma = min(noise_sigma(places_m, errors_m), noise_sigma(places_m, residual))
        for _ in range(_REFITS):
            self._series = smoother.fit(errors_m - _significant(residual, sigma))
            residual = errors_m - self._series(disc)
        detail = _significant(residual, sigma)
        self._at_points = detail, errors_m - residual + detail
        # Whether there are steps that the series cannot follow, and that are too high to be noise.
        self.has_sharp_detail = bool(np.abs(detail).max() > 2 * _DETAIL_SIGMAS * sigma)

    def __call__(self, position_m: Array) -> Array:
        """The error (...) in metres at points (..., 3) of the mirror. Far from the data, nearest values are used."""
        distances, indices = self._tree.query(position_m, k=_NEAREST + 1)
        # Shepard's weights as Franke and Nielson modified them (Int. J. Numer. Methods Eng. 15, 1980) never overshoot.
        nearness = 1 / np.hypot(distances, self._core_m)
        weights = (nearness[..., :-1] - (1 - 1e-9) * nearness[..., -1:]) ** 2
        detail, nearest = (np.average(one[indices[..., :-1]], axis=-1, weights=weights) for one in self._at_points)
        series_weight = np.exp(-((distances[..., 0] / self._far_m) ** 4))
        return series_weight * (self._series(self._disc(position_m)) + detail) + (1 - series_weight) * nearest

    def is_measured(self, position_m: Array) -> Array:
        return self._tree.query(position_m)[0] < self._far_m

    def _disc(self, position_m: Array) -> Array:
        """Coordinates on the untrimmed mirror's disc, which has no corners, scaled to include points on the rim."""
        place = self._mirror.untrimmed.locate(position_m) / ON_THE_RIM
        return place / np.maximum(np.abs(place), 1)


def _significant(residual: Array, sigma: float) -> Array:
    return np.where(np.abs(residual) > _DETAIL_SIGMAS * sigma, residual, 0)
