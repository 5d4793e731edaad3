"""A series for the departure from a fixed profile, for a mirror with a tip or a kink that no polynomial can follow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.aperture import ApertureSeries
from reflector_cli.hardware.series.cone import ConeSeries
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.spline import Spline
from reflector_cli.numerics.zernike import Order, Zernike


class _Raised(Zernike):
    """A Zernike series plus a fixed function of ρ."""

    def __init__(self, degree: int, rho: Array, phi: Array, base: Spline) -> None:
        super().__init__(degree, rho, phi)
        self._base = [base(rho, by_rho)[:, None] for by_rho in range(3)]

    def derivatives(self, coefficients: Array, orders: Sequence[Order]) -> Array:
        found = super().derivatives(coefficients, orders)
        for one, (by_rho, by_phi) in zip(found, orders, strict=True):
            one += 0 if by_phi else self._base[by_rho]
        return found


class _Departure(Series):
    """Raises the series that it is mixed with, over a `domain` with a circular rim, by the mean profile of `start`."""

    def __init__(self, domain: Any, start: Mirror) -> None:
        super().__init__(domain)  # type: ignore[call-arg]
        self._grid, self.smooth_from = start.grid, start.smooth_from
        values = self.value(start.on(self._grid.rho, self._grid.phi).position_m).mean(axis=1)
        self._base = Spline(self._grid.rho, values, 5 if self._grid.J >= 5 else 3)

    def whole_basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        return _Raised(degree, rho, phi, self._base)

    def project(self, mirror: Mirror, degree: int) -> Array:
        return super().project(mirror, degree) - super().project(self.mirror(np.zeros(6)), degree)

    def stored_grid(self, J: int, K: int) -> Grid:
        """The start's rings, whatever `J` is, so that the profile is kept exactly."""
        return replace(self._grid, K=K)


class ConeDeparture(_Departure, ConeSeries):
    """For a subreflector."""


class ApertureDeparture(_Departure, ApertureSeries):
    """For a main reflector."""
