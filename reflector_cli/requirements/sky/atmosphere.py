"""The emission and the transmission of a clear standard atmosphere, along rays that curve through it.

Temperature and pressure are those of the U.S. Standard Atmosphere, 1976. absorption.csv names its own source.
"""

from pathlib import Path

import numpy as np

from reflector_cli.numerics.arrays import Array

BAND_GHZ = 0.3, 100.0
ABSORPTION_FILE = Path(__file__).with_name("absorption.csv")
TABLE_HEIGHTS_KM = np.array([0, 2, 4, 7, 11, 15, 20, 26, 32.0])

_SEA_LEVEL_VAPOUR_G_M3, _VAPOUR_SCALE_KM = 7.5, 2.0
_EARTH_RADIUS_KM = 6371.0
_LAYERS = 160


def air(height_km: Array | float) -> tuple[Array, Array]:
    """The temperature in kelvin, and the pressure in hPa, at heights (...) up to 32 km above sea level."""
    cooled = 288.15 - 6.5 * np.minimum(height_km, 11)
    kelvin = cooled + np.maximum(height_km - 20, 0)
    # Hydrostatic balance, with g·M/R = 34.163 K/km, in the layers that cool, stay at one temperature, and warm.
    exponent = np.log(cooled / 288.15) / 6.5 - (np.clip(height_km, 11, 20) - 11) / cooled - np.log(kelvin / cooled)
    return kelvin, 1013.25 * np.exp(34.163 * exponent)


def standard_vapour_g_m3(height_km: Array | float) -> Array:
    return _SEA_LEVEL_VAPOUR_G_M3 * np.exp(-height_km / _VAPOUR_SCALE_KM)


def emission_and_transmission(
    frequency_ghz: float, elevation_deg: Array, altitude_km: float, vapour_g_m3: float
) -> tuple[Array, Array]:
    """The air's own brightness in kelvin, and the fraction that it lets through; each (n,), for elevations from 0°.

    `vapour_g_m3` is the density at the site. Each thin spherical layer emits T·(1 − e^{−τ}), and the layers below it
    absorb that. A ray keeps n·r·cos(elevation), which is Snell's law on a sphere.
    """
    edges_km = altitude_km + (TABLE_HEIGHTS_KM[-1] - altitude_km) * np.linspace(0, 1, _LAYERS + 1) ** 3
    heights_km = (edges_km[1:] + edges_km[:-1]) / 2
    kelvin, pressure_hpa = air(heights_km)
    density = vapour_g_m3 * standard_vapour_g_m3(heights_km) / standard_vapour_g_m3(altitude_km)
    vapour_hpa = density * kelvin / 216.7
    # The refractivity of moist air: Smith and Weintraub, Proc. IRE 41(8), 1953.
    index = 1 + 77.6e-6 / kelvin * (pressure_hpa + 4810 * vapour_hpa / kelvin)

    radii_km = _EARTH_RADIUS_KM + edges_km
    nearest_km = np.outer(np.cos(np.radians(elevation_deg)), radii_km[0] * index[0] / index)
    below, above = (np.sqrt(np.maximum(radius**2 - nearest_km**2, 0)) for radius in (radii_km[:-1], radii_km[1:]))
    dry, wet = _tabulated(frequency_ghz, heights_km)
    dry *= 1 - vapour_hpa / pressure_hpa  # the vapour displaces some of the oxygen
    per_km = dry + wet * density + _continuum(frequency_ghz, kelvin, pressure_hpa, vapour_hpa)
    through = np.exp(-np.cumsum(per_km * (above - below), axis=1))
    return -np.diff(through, axis=1, prepend=1) @ kelvin, through[:, -1]


def _continuum(frequency_ghz: float, kelvin: Array, pressure_hpa: Array, vapour_hpa: Array) -> Array:
    """Water vapour's absorption beside its lines, in nepers per km: Rosenkranz, Radio Science 33(4), 1998."""
    ratio = 300 / kelvin
    by_air, by_itself = 5.43e-10 * (pressure_hpa - vapour_hpa) * ratio**3, 1.8e-8 * vapour_hpa * ratio**7.5
    return (by_air + by_itself) * vapour_hpa * frequency_ghz**2


def _tabulated(frequency_ghz: float, heights_km: Array) -> list[Array]:
    """The table's dry and wet absorption (n,). Its logarithm is nearly linear in height and in ln f."""
    log_ghz, *columns = np.log(np.loadtxt(ABSORPTION_FILE, delimiter=",", encoding="utf-8")).T
    logs = np.array([np.interp(np.log(frequency_ghz), log_ghz, column) for column in columns])
    return [np.exp(np.interp(heights_km, TABLE_HEIGHTS_KM, part)) for part in np.split(logs, 2)]
