"""The Earth as a geostationary satellite sees it. Places are complex, longitude + i·latitude in degrees (WGS 84)."""

from typing import Any

import numpy as np

from reflector_cli.numerics.arrays import Array, dot, full_turn, unit
from reflector_cli.numerics.frames import chart_of, direction, direction_of_view, view_of_chart
from reflector_cli.requirements.coverage.geometry import shapely

_EQUATOR_KM, _FLATTENING, _ORBIT_KM = 6378.137, 1 / 298.257223563, 42164.17
_SEMI_AXES_KM = _EQUATOR_KM * np.array([1, 1, 1 - _FLATTENING])
# Earth-centred axes, turned so that x runs through the satellite; z is north.
_SATELLITE_KM = np.array([_ORBIT_KM, 0, 0])


class SatelliteView:
    """z″ points at `aim`, y″ north and x″ west; then the picture is turned from x″ toward y″ by `rotation_deg`."""

    def __init__(self, longitude_deg: float, aim: complex, rotation_deg: float = 0.0) -> None:
        self.longitude_deg, self.aim = longitude_deg, aim
        forward = unit(self._ground(np.array(aim))[0] - _SATELLITE_KM)
        north = unit(np.array([0, 0, 1]) - forward[2] * forward)
        self._frame = np.array([np.cross(north, forward), north, forward])
        self._turn = np.exp(1j * np.radians(rotation_deg))

    def unwrapped(self, places: Array) -> Array:
        """Longitudes within 180° of the satellite's, so that longitude is continuous over the visible Earth."""
        return places - 360 * np.round((places.real - self.longitude_deg) / 360)

    def sees(self, places: Array) -> Array:
        position, vertical = self._ground(places)
        return dot(_SATELLITE_KM - position, vertical) > 0

    def visible_ground(self) -> Any:
        """A shapely polygon of longitudes and latitudes, 1 mrad inside the satellite's horizon."""
        bearing, reach = full_turn(720), np.arccos(_EQUATOR_KM / _ORBIT_KM) - 1e-3
        east = np.arctan2(np.sin(reach) * np.cos(bearing), np.cos(reach))
        north = np.arcsin(np.sin(reach) * np.sin(bearing))
        return shapely.Polygon(np.column_stack([self.longitude_deg + np.degrees(east), np.degrees(north)]))

    def view_deg(self, places: Array) -> Array:
        rays = unit(self._ground(places)[0] - _SATELLITE_KM) @ self._frame.T
        return view_of_chart(chart_of(rays)) * self._turn

    def place(self, view_deg: complex) -> complex:
        return complex(self.places(np.array(view_deg)))

    def places(self, view_deg: Array) -> Array:
        """Where each ray lands on the Earth; for one that misses, the place that it passes nearest."""
        rays = direction_of_view(view_deg / self._turn) @ self._frame
        start, step = _SATELLITE_KM / _SEMI_AXES_KM, rays / _SEMI_AXES_KM
        a, b, c = dot(step, step), step @ start, start @ start - 1
        reach = (b + np.sqrt(np.maximum(b * b - a * c, 0))) / a
        x, y, z = np.moveaxis((start - step * reach[..., None]) / _SEMI_AXES_KM, -1, 0)
        longitude = (self.longitude_deg + np.degrees(np.arctan2(y, x)) + 180) % 360 - 180
        return longitude + 1j * np.degrees(np.arctan2(z, np.hypot(x, y)))

    def _ground(self, places: Array) -> tuple[Array, Array]:
        """Position in km and the unit vertical, each (..., 3)."""
        vertical = direction(np.radians(90 - places.imag), np.radians(places.real - self.longitude_deg))
        return _SEMI_AXES_KM * unit(_SEMI_AXES_KM * vertical), vertical
