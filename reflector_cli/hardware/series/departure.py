"""A series for the departure from a fixed profile, for a mirror with a tip or a kink that no polynomial can follow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.series import Frames, Series
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.zernike import Order, Zernike, degree_of


class _Raised(Zernike):
    """A Zernike series plus a fixed function of ρ."""

    def __init__(self, degree: int, rho: Array, phi: Array, base: BSpline) -> None:
        super().__init__(degree, rho, phi)
        self._base = [base(rho, by_rho)[:, None] for by_rho in range(3)]

    def derivatives(self, coefficients: Array, orders: Sequence[Order]) -> Array:
        found = super().derivatives(coefficients, orders)
        for one, (by_rho, by_phi) in zip(found, orders, strict=True):
            one += 0 if by_phi else self._base[by_rho]
        return found


class DepartureSeries(Series):
    """`inner` is the series of a mirror with a circular rim. The profile is the mean one of `start`."""

    def __init__(self, inner: Series, start: Mirror) -> None:
        self._inner, self._grid, self.spreading, self.sense = inner, start.grid, inner.spreading, inner.sense
        values = inner.value(start.on(self._grid.rho, self._grid.phi).position_m).mean(axis=1)
        self._base, self.smooth_from = (
            make_interp_spline(self._grid.rho, values, min(5, self._grid.J)),
            start.smooth_from,
        )

    def basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        return _Raised(degree, rho, phi, self._base)

    def value(self, position_m: Array) -> Array:
        return self._inner.value(position_m)

    def project(self, mirror: Mirror, degree: int) -> Array:
        return self._inner.project(mirror, degree) - self._inner.project(self.mirror(np.zeros(6)), degree)

    def shift_m(self, value: Array, start: Array) -> tuple[Array, Array]:
        return self._inner.shift_m(value, start)

    def value_per_m(self, position_m: Array) -> Array | float:
        return self._inner.value_per_m(position_m)

    def nodes(self, coefficients: Array, J: int, K: int) -> tuple[Grid, Array]:
        """On the start's rings, whatever `J` is, so that the profile is kept exactly."""
        grid = replace(self._grid, K=K)
        return grid, self.stored(self.basis(degree_of(coefficients), grid.rho, full_turn(K)).values(coefficients))

    def stored(self, value: Array) -> Array:
        return self._inner.stored(value)

    def mirror_of(self, grid: Grid, stored_m: Array) -> Mirror:
        return self._inner.mirror_of(grid, stored_m)

    def mirror(self, coefficients: Array, J: int | None = None, K: int | None = None) -> Mirror:
        return self.mirror_of(*self.nodes(coefficients, self._grid.J, K or 4 * degree_of(coefficients)))

    def stored_size(self, degree: int) -> tuple[int, int]:
        return self._inner.stored_size(degree)

    def frames(self, basis: Zernike) -> Frames:
        return self._inner.frames(basis)

    def places(self, basis: Zernike) -> Array:
        return self._inner.places(basis)

    def curvatures(self, derivatives: Array, places: Array) -> tuple[Array, Array]:
        return self._inner.curvatures(derivatives, places)
