"""The field on the main reflector as a function of the subreflector's coefficients, with its exact gradient."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.analysis.waves.low_rank import back_through, factors, through
from reflector_cli.analysis.waves.near_sum import field_of, moments, near_kernel
from reflector_cli.antenna.arrays import Array, cross
from reflector_cli.antenna.zernike import degree_of
from reflector_cli.refinement.series import Series
from reflector_cli.refinement.sheet import Sheet


class Relay:
    """The kernel between the two mirrors is frozen: a shift acts as a phase along the reflected ray.

    `magnetic` (m, 3) is the whole field at `targets_m` for these `coefficients`; what the sum lacks of it stays as it
    is.
    """

    def __init__(
        self, series: Series, lit: LitMirror, sampling: Sampling, coefficients: Array, targets_m: Array, magnetic: Array
    ) -> None:
        degree, self._k = degree_of(coefficients), lit.source.wavenumber
        sampling = sampling.at_least(Sampling(degree + 4, 3 * degree + 6))
        self._sheet = Sheet(series, lit, degree, sampling, None)
        self._points, self._targets = (
            self._k * (position - lit.centre_m) for position in (self._sheet.position_m, targets_m)
        )
        self._kernel = factors(near_kernel(self._targets, self._points))
        self._frozen: Array | float = 0.0
        self._frozen = magnetic - self(coefficients)[0]

    def __call__(self, coefficients: Array) -> tuple[Array, Callable[[Array], Array]]:
        """ηH (m, 3), and a function from a gradient by that to the gradient by the coefficients."""
        _, current, through_sheet = self._sheet(coefficients, self._sheet.magnetic)

        def pull_back(by_field: Array) -> Array:
            by_sums = self._k * np.hstack([cross(self._targets, by_field), -by_field])
            by_moments = back_through(self._kernel, by_sums)
            return through_sheet(by_moments[:, :3] + cross(self._points, by_moments[:, 3:]), 0.0)[0]

        sums = through(self._kernel, moments(self._points, current))
        return self._k * field_of(sums, self._targets) + self._frozen, pull_back
