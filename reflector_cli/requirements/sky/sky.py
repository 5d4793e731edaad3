"""The brightness temperature round an antenna, as a function of elevation alone."""

from abc import ABC, abstractmethod
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.sky.atmosphere import BAND_GHZ, emission_and_transmission, standard_vapour_g_m3
from reflector_cli.spec.model import NoiseSpec
from reflector_cli.spec.tables import SkyTable, Tables

LINES_GHZ = 22.235, 60.0  # of water vapour and of oxygen, at which the air is noisiest
GROUND_K, _GROUND_PERMITTIVITY = 300.0, 3.5
_COSMIC_K = 2.73
# The Galaxy away from its plane: this temperature at 408 MHz, and the exponent of its fall with frequency.
_GALAXY_K, _GALAXY_GHZ, _GALAXY_EXPONENT = 20.0, 0.408, 2.75
_ELEVATIONS_DEG = 90 * np.linspace(0, 1, 201) ** 2  # close together near the horizon, where the brightness bends


class Profile(NamedTuple):
    """Temperatures (n,) at rising elevations from −90° to 90°, joined by straight lines."""

    elevation_deg: Array
    kelvin: Array

    def at(self, elevation_deg: Array | float) -> Array:
        return np.asarray(np.interp(elevation_deg, self.elevation_deg, self.kelvin))


class Sky(ABC):
    """`left_out` says what it does not include."""

    left_out: str

    @abstractmethod
    def profile(self, frequency_ghz: float) -> Profile:
        """Raises `InputError` for a frequency that it does not cover."""

    def refuse_frequency(self, frequency_ghz: float) -> None:  # noqa: B027
        """Raise `InputError` if it does not cover this frequency."""


class StandardSky(Sky):
    """A clear standard atmosphere over flat, dry ground."""

    left_out = "rain, clouds, the Sun and the Galaxy's plane are left out"

    def __init__(self, spec: NoiseSpec) -> None:
        self._altitude_km, given = (spec.altitude_m or 0) / 1000, spec.water_vapour_g_m3
        self._vapour_g_m3 = float(standard_vapour_g_m3(self._altitude_km)) if given is None else given
        self._profiles: dict[float, Profile] = {}

    def __str__(self) -> str:
        place = f"at an altitude of {1000 * self._altitude_km:g} m" if self._altitude_km else "at sea level"
        return f"a standard clear sky {place}, with {self._vapour_g_m3:.3g} g/m³ of water vapour, over smooth ground"

    def refuse_frequency(self, frequency_ghz: float) -> None:
        if not BAND_GHZ[0] <= frequency_ghz <= BAND_GHZ[1]:
            raise InputError(
                f"frequency {frequency_ghz:g} GHz: the standard sky of [noise] covers only {BAND_GHZ[0]:g} to "
                f"{BAND_GHZ[1]:g} GHz. For another frequency, give the sky's temperatures in noise.sky_file"
            )

    def profile(self, frequency_ghz: float) -> Profile:
        self.refuse_frequency(frequency_ghz)
        if frequency_ghz not in self._profiles:
            self._profiles[frequency_ghz] = _standard_profile(frequency_ghz, self._altitude_km, self._vapour_g_m3)
        return self._profiles[frequency_ghz]


class TableSky(Sky):
    left_out = "rain, the Sun and the Galaxy's plane are left out, unless that table has them"

    def __init__(self, spec: NoiseSpec, table: SkyTable) -> None:
        # A data sheet goes to a customer, who needs no folder names.
        self._file, self._profile = PureWindowsPath(spec.sky_file or "").name, Profile(*table.rows.T)

    def __str__(self) -> str:
        return f"the sky and the ground of {self._file}, the same at every frequency"

    def profile(self, frequency_ghz: float) -> Profile:
        return self._profile


def sky_of(spec: NoiseSpec, tables: Tables) -> Sky:
    if spec.sky_file and not tables.sky:
        raise InputError(f'noise.sky_file = "{spec.sky_file}": its table is missing')
    return TableSky(spec, tables.sky) if spec.sky_file and tables.sky else StandardSky(spec)


def _standard_profile(frequency_ghz: float, altitude_km: float, vapour_g_m3: float) -> Profile:
    """Above the horizon T_air + t·T_space, and below it Γ·T_sky + (1 − Γ)·T_ground."""
    air_k, through = emission_and_transmission(frequency_ghz, _ELEVATIONS_DEG, altitude_km, vapour_g_m3)
    sky_k = air_k + through * (_COSMIC_K + _GALAXY_K * (_GALAXY_GHZ / frequency_ghz) ** _GALAXY_EXPONENT)
    reflected = ground_reflection(_ELEVATIONS_DEG)
    ground_k = reflected * sky_k + (1 - reflected) * GROUND_K
    return Profile(np.r_[-_ELEVATIONS_DEG[:0:-1], _ELEVATIONS_DEG], np.r_[ground_k[:0:-1], sky_k])


def ground_reflection(grazing_deg: Array) -> Array:
    """Γ (...): Fresnel's reflected fraction of the power, as the mean of the two polarisations."""
    sin = np.sin(np.radians(grazing_deg))
    root = np.sqrt(_GROUND_PERMITTIVITY - 1 + sin**2)
    horizontal, vertical = ((factor * sin - root) / (factor * sin + root) for factor in (1, _GROUND_PERMITTIVITY))
    return (horizontal**2 + vertical**2) / 2
