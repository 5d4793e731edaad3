"""The power that a shaped dual spreads over its elliptical aperture. Points are complex, x + iy in metres."""

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.mirrors.rims import Rim
from reflector_cli.numerics.arrays import Array, gauss_nodes
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.spec.model import IlluminationSpec
from reflector_cli.spec.tables import DensityTable

_MAX_RANGE_DB = 40  # a wider range squeezes most of the subreflector into a very thin part of the aperture


class ApertureIllumination:
    """A function of s, which is 1 on the rim: exp(−ψ·s²), or a monotone curve through a table's rows of s and dB."""

    def __init__(self, spec: IlluminationSpec, table: DensityTable | None, rim: Rim, inner: float = 0.0) -> None:
        """No power is wanted inside s = `inner`."""
        self.rim, self.inner, self._curve = rim, inner, None
        self._psi = (spec.psi or 0.0) if spec.edge_taper_db is None else spec.edge_taper_db / DB_PER_LOG
        self._axes = rim.stretched(np.array([1, 1j]))
        if spec.file and table:
            s, power_db = np.unique(table.rows, axis=0).T
            if len(s) < 2 or s[0] < 0 or s[0] > 0.2 or s[-1] < 0.999 or not np.diff(s).all():
                raise InputError(f'illumination.file = "{spec.file}": needs one row for each s, from 0 to 1 at the rim')
            if (range_db := np.ptp(power_db[: np.searchsorted(s, 0.999) + 1])) > _MAX_RANGE_DB:
                raise InputError(
                    f'illumination.file = "{spec.file}": varies by {range_db:.0f} dB; the limit is {_MAX_RANGE_DB}'
                )
            beyond = s > 0
            self._curve = scipy.interpolate.PchipInterpolator(
                np.r_[-s[beyond][::-1], s], np.r_[power_db[beyond][::-1], power_db] / DB_PER_LOG
            )

    def gauge(self, xy: Array) -> tuple[Array, Array]:
        """s, and its gradient ∂s/∂x + i·∂s/∂y."""
        round_ = self.rim.rounded(xy)
        outward = np.exp(1j * np.angle(round_))
        return np.abs(round_), outward.real / self._axes[0].real + 1j * outward.imag / self._axes[1].imag

    def log_shape(self, xy: Array) -> tuple[Array, Array]:
        """ln of the power per area up to a constant, and its gradient. Finite past the rim too, for trial steps."""
        s, gradient = self.gauge(xy)
        if self._curve is None:
            return -self._psi * s * s, -2 * self._psi * s * gradient
        held = np.minimum(s, 1)
        slope = self._curve(held, 1)
        return self._curve(held) + slope * (s - held), slope * gradient

    @property
    def log_integral(self) -> float:
        """ln of the shape's integral over the aperture, in m²."""
        s, weights = gauss_nodes(200, 1.0 - self.inner)
        s = s + self.inner
        shape = np.exp(self.log_shape(self.rim.centre + s * self._axes[0])[0])
        return float(np.log(2 * np.pi * self._axes[0].real * self._axes[1].imag * (weights @ (s * shape))))
