"""The envelopes of sidelobe masks. Levels are in dBi, and θ is in degrees from the beam's axis.

ψ is the angle in degrees of a cut from the plane of the geostationary arc, or from x if the envelope has no arc.
A segment includes its upper end.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB, Setting


class Allowance(NamedTuple):
    """In one cut, the envelope may be exceeded by `excess_db` over `percent` of the angles beyond `from_deg`.

    Beyond that angle it may also be exceeded by `spillover_db` wherever the main reflector's spillover falls.
    """

    excess_db: float = 0.0
    percent: float = 0.0
    from_deg: float = 0.0
    spillover_db: float = 0.0


class Envelope(ABC):
    end_deg = 180.0
    steps_deg: tuple[float, ...] = ()  # where its segments meet
    edges_ghz: tuple[float, ...] = ()  # where it changes with the frequency
    is_relative: ClassVar[bool] = False  # whether its levels are in dB from the peak
    uses_arc: ClassVar[bool] = False
    planes_psi_deg: tuple[float, ...] = ()  # the only cuts that it limits, if it names any
    allows_cross_polar: ClassVar[bool] = True  # whether an allowance applies to the cross-polar field too

    def __init__(self, setting: Setting) -> None:
        self._spec, self._wavelengths_per_ghz = setting.spec, setting.diameter_m / SPEED_OF_LIGHT

    @abstractmethod
    def start_deg(self, frequency_ghz: float) -> float:
        """The smallest θ that it limits."""

    @abstractmethod
    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        """At θ and ψ of one shape."""

    def cross_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        """With no envelope of its own, the cross-polar field has the co-polar one."""
        return self.co_polar_dbi(theta, psi, frequency_ghz)

    def allowance(self, psi_deg: float) -> Allowance:
        return Allowance()

    def band_texts(self, frequency_ghz: float) -> list[str]:
        """Which of its envelopes apply, if that depends on the frequency."""
        return []

    def notes(self, frequency_ghz: float) -> list[Finding]:
        return []


def _slope(level_dbi: Array | float, theta: Array) -> Array:
    return level_dbi - 25 * np.log10(theta)


class S465(Envelope):
    """ITU-R S.465-6."""

    steps_deg: tuple[float, ...] = (48,)
    _UPLINKS_GHZ = ((5.85, 6.725), (13.75, 14.8), (27.5, 31))
    _SMALL = 33.3  # wavelengths

    def start_deg(self, frequency_ghz: float) -> float:
        if self._is_small_receiver(frequency_ghz):
            return 2.5
        size = self._wavelengths_per_ghz * frequency_ghz
        return max(1, 100 / size) if size >= 50 else max(2, 114 * size**-1.09)

    def _is_small_receiver(self, frequency_ghz: float) -> bool:
        """Whether its note 5 applies."""
        is_uplink = any(low <= frequency_ghz <= high for low, high in self._UPLINKS_GHZ)
        is_receiving = not is_uplink if self._spec.receiving is None else self._spec.receiving
        return is_receiving and self._wavelengths_per_ghz * frequency_ghz < self._SMALL

    def notes(self, frequency_ghz: float) -> list[Finding]:
        if self._spec.receiving is not None or self._wavelengths_per_ghz * frequency_ghz >= self._SMALL:
            return []
        is_receiving = self._is_small_receiver(frequency_ghz)
        return [Finding("s465_taken_as_receiving" if is_receiving else "s465_taken_as_transmitting")]

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        return np.where(theta < 48, _slope(32, theta), -10)


class S580(S465):
    """ITU-R S.580-6, with no allowance for peaks."""

    steps_deg = (20, 26.3, 48)

    def _is_small_receiver(self, frequency_ghz: float) -> bool:
        return False

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        beyond = super().co_polar_dbi(theta, psi, frequency_ghz)
        return np.select([theta <= 20, theta <= 26.3], [_slope(29, theta), -3.5], beyond)

    def notes(self, frequency_ghz: float) -> list[Finding]:
        return [Finding("too_small_for_s580")] if self._wavelengths_per_ghz * frequency_ghz < 50 else []


class S1855(Envelope):
    """ITU-R S.1855, as the open-source simulator SHARC implements it."""

    steps_deg, uses_arc = (7, 9.2, 30.2, 48, 70), True

    def start_deg(self, frequency_ghz: float) -> float:
        size = self._wavelengths_per_ghz * frequency_ghz
        return max(15.85 * size**-0.6, 118 * size**-1.06)

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        if self._wavelengths_per_ghz * frequency_ghz >= 46.8:
            far = np.where(theta <= 48, _slope(32, theta), -10)
        else:
            far = np.select([theta <= 30.2, theta <= 70], [_slope(32, theta), -5], 0)
        across = 3 * np.sin(np.radians(psi)) ** 2
        return np.select(
            [theta <= 7, theta <= 9.2], [_slope(29 + across, theta), 7.9 + across * (9.2 - theta) / 2.2], far
        )

    def notes(self, frequency_ghz: float) -> list[Finding]:
        return [Finding("too_small_for_s1855")] if self._wavelengths_per_ghz * frequency_ghz < 15 else []


class Fcc25209(Envelope):
    """47 CFR 25.209 (a), (b) and (e). A cut takes the envelope of the nearest of its planes.

    By (e), an asymmetric antenna must meet the envelope (a)(1) in the planes at its greatest skew from the arc.
    """

    steps_deg, uses_arc = (1.5, 1.8, 2, 3, 3.5, 7, 9.2, 19.1, 48), True
    allows_cross_polar = False
    _BANDS_GHZ = (("Ku", 11.7, 12.2), ("Ku", 14.0, 14.5), ("Ka", 24.75, 25.25), ("Ka", 27.5, 30.0))
    _ROUND = 0.975  # the roundness of an ellipse whose axes differ by 5%

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        default_deg = 90 if setting.roundness < self._ROUND else 0
        self._skew_deg = default_deg if setting.spec.skew_deg is None else setting.spec.skew_deg
        self.planes_psi_deg = (0, 90, self._skew_deg, -self._skew_deg)

    def _band(self, frequency_ghz: float) -> str | None:
        return next((name for name, low, high in self._BANDS_GHZ if low <= frequency_ghz <= high), None)

    def band_texts(self, frequency_ghz: float) -> list[str]:
        return [f"{band} band" if (band := self._band(frequency_ghz)) else "the bands outside Ku and Ka"]

    @staticmethod
    def _from_arc_deg(psi_deg: Array | float) -> Array:
        return np.abs((psi_deg + 90) % 180 - 90)

    def _is_along(self, psi_deg: Array | float) -> Array:
        return self._from_arc_deg(psi_deg) <= 45 + 1e-6

    def _is_skewed(self, psi_deg: Array | float) -> Array:
        angle, skew = self._from_arc_deg(psi_deg), self._skew_deg
        return (skew > 0) & (np.abs(angle - skew) <= np.minimum(angle, 90 - angle) + 1e-6)

    def start_deg(self, frequency_ghz: float) -> float:
        return 2.0 if self._band(frequency_ghz) == "Ka" and not self._skew_deg else 1.5

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        band = self._band(frequency_ghz)
        if band == "Ka":
            segments = [theta < 3.5, theta <= 7, theta <= 9.2, theta <= 19.1]
            across = np.select(segments, [NO_LIMIT_DB, _slope(32, theta), 10.9, _slope(35, theta)], 3)
        else:
            across = np.where(theta < 3, NO_LIMIT_DB, self._far_dbi(theta, band))
        planes = [self._is_skewed(psi), self._is_along(psi)]
        return np.select(planes, [self._along_dbi(theta, None), self._along_dbi(theta, band)], across)

    def _along_dbi(self, theta: Array, band: str | None) -> Array:
        near = [theta < (2 if band == "Ka" else 1.5) - 1e-9, theta <= 7, theta <= 9.2]
        return np.select(near, [NO_LIMIT_DB, _slope(29, theta), 8], self._far_dbi(theta, band))

    @staticmethod
    def _far_dbi(theta: Array, band: str | None) -> Array:
        knee_deg, floor_dbi = (19.1, 0) if band else (48, -10)
        return np.where(theta <= knee_deg, _slope(32, theta), floor_dbi)

    def cross_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        start_deg = 2 if self._band(frequency_ghz) == "Ka" else np.where(self._is_along(psi), 1.8, 3)
        return np.where((theta >= start_deg - 1e-9) & (theta <= 7), _slope(19, theta), NO_LIMIT_DB)

    def allowance(self, psi_deg: float) -> Allowance:
        return Allowance(3, 10, 7, 6) if self._is_along(psi_deg) or self._is_skewed(psi_deg) else Allowance(6, 10, 3, 6)

    def notes(self, frequency_ghz: float) -> list[Finding]:
        notes = [Finding("fcc_amended")]
        if self._skew_deg and self._spec.skew_deg is None:
            notes.append(Finding("fcc_skew_assumed"))
        return notes


class Table(Envelope):
    """`rows` (n, 2) are θ and the co-polar limit, joined by straight lines in θ or, with `is_logarithmic`, in log θ.

    `cross` (m, 2) holds the index of each row that has a cross-polar limit, and that limit.
    """

    def __init__(self, rows: Array, cross: Array | None, is_logarithmic: bool) -> None:
        self._theta, self._co, self._is_logarithmic = rows[:, 0], rows[:, 1], is_logarithmic
        self.end_deg, self.steps_deg = float(self._theta[-1]), tuple(self._theta.tolist())
        self._cross = np.full(len(rows), np.nan)
        if cross is not None:
            self._cross[cross[:, 0].astype(int)] = cross[:, 1]

    def start_deg(self, frequency_ghz: float) -> float:
        return float(self._theta[0])

    def _joined(self, theta: Array, levels_dbi: Array) -> Array:
        scale = np.log if self._is_logarithmic else np.asarray
        return np.interp(scale(theta), scale(self._theta), levels_dbi)

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        return self._joined(theta, self._co)

    def cross_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        own = self._joined(theta, self._cross)
        return np.where(np.isnan(own), self.co_polar_dbi(theta, psi, frequency_ghz), own)
