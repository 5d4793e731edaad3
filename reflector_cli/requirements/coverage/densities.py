"""How the power should be spread over the coverage."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, gauss_nodes
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.frames import chart_of_view, gradient_in_chart, view_of_chart
from reflector_cli.requirements.coverage.contours import Contour
from reflector_cli.spec.model import CoverageSpec, Keys
from reflector_cli.spec.tables import Tables


class Density(ABC):
    """The paper's G, per steradian, up to a constant."""

    keys: ClassVar[Keys]

    def __init__(self, spec: CoverageSpec, tables: Tables, contour: Contour) -> None:
        self.contour = contour

    @abstractmethod
    def log_shape(self, chart: Array) -> tuple[Array, Array]:
        """ln G at chart points, and its gradient ∂/∂X + i·∂/∂Y. Finite outside the contour too, for trial steps."""

    def gauge(self, chart: Array) -> tuple[Array, Array]:
        return self.contour.gauge(chart)

    @cached_property
    def log_integral(self) -> float:
        """ln ∫ G dΩ over the contour, with dΩ = 4·dX·dY/(1 + X² + Y²)²."""
        fraction, weights = gauss_nodes(48, 1.0)
        spokes = self.contour.boundary(384) - self.contour.centre
        chart = self.contour.centre + fraction[:, None] * spokes
        area = (weights * fraction)[:, None] * np.abs(spokes) ** 2 * (2 * np.pi / len(spokes))
        log_shape = self.log_shape(chart)[0]
        peak = log_shape.max()
        return float(peak + np.log(np.sum(np.exp(log_shape - peak) * 4 * area / (1 + np.abs(chart) ** 2) ** 2)))

    def height_db(self, view_deg: Array) -> Array:
        """G's height above its lowest point in the true coverage."""
        return DB_PER_LOG * (self.log_shape(chart_of_view(view_deg))[0] - self._log_ends[0])

    @property
    def range_db(self) -> float:
        """From G's lowest point in the true coverage to its highest."""
        return DB_PER_LOG * (self._log_ends[1] - self._log_ends[0])

    def elevation_deg(self, x_deg: Array) -> Array | None:
        """The elevation at these view angles along x, if the density has a horizon."""
        return None

    @cached_property
    def _log_ends(self) -> tuple[float, float]:
        low, high = self.contour.bounds_deg()
        log_shape = self.log_shape(chart_of_view(self.contour.stations(abs(high - low) / 100)))[0]
        return float(log_shape.min()), float(log_shape.max())


class GaussianDensity(Density):
    """G = exp(−ψ·s²): equation (20), corrected."""

    keys = Keys(either=("psi", "edge_taper_db"), optional={"psi": 0.0})

    def __init__(self, spec: CoverageSpec, tables: Tables, contour: Contour) -> None:
        super().__init__(spec, tables, contour)
        self._psi = (spec.psi or 0.0) if spec.edge_taper_db is None else spec.edge_taper_db / DB_PER_LOG

    def log_shape(self, chart: Array) -> tuple[Array, Array]:
        if self._psi == 0:
            return np.zeros(chart.shape), np.zeros(chart.shape, complex)
        s, gradient = self.contour.gauge(chart)
        return -self._psi * s * s, -2 * self._psi * s * gradient


class CosecantDensity(Density):
    """G = 1/sin²(elevation), where the elevation is the distance of x_deg from the horizon."""

    keys = Keys(required=("horizon_deg",))

    def __init__(self, spec: CoverageSpec, tables: Tables, contour: Contour) -> None:
        super().__init__(spec, tables, contour)
        assert spec.horizon_deg is not None
        self._horizon_deg = spec.horizon_deg
        x = view_of_chart(contour.boundary(720)).real
        self._up = 1 if x.mean() > spec.horizon_deg else -1
        self._lowest_elevation = np.radians(self._up * (x - spec.horizon_deg)).min()
        if self._lowest_elevation < 1e-3 * np.radians(np.ptp(x)):
            raise InputError(
                f"coverage.horizon_deg = {spec.horizon_deg:g}: csc² is infinite at the horizon, so it must be outside "
                f"the contour, which spans x_deg {x.min():.4g} to {x.max():.4g}"
            )

    def elevation_deg(self, x_deg: Array) -> Array:
        return self._up * (x_deg - self._horizon_deg)

    def log_shape(self, chart: Array) -> tuple[Array, Array]:
        elevation = np.radians(self.elevation_deg(view_of_chart(chart).real))
        # Well outside the contour the logarithm is extended along its tangent, so that it stays finite.
        held = elevation.clip(self._lowest_elevation / 2, 3.0)
        slope = -2 / np.tan(held)
        log_shape = -2 * np.log(np.sin(held)) + slope * (elevation - held)
        return log_shape, gradient_in_chart(chart, np.radians(self._up * slope))
