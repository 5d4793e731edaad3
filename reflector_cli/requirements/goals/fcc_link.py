"""The categories of 47 CFR 101.115, for point-to-point antennas.

The rows to 23.6 GHz are from the eCFR of early 2024, and 38.6 to 40 GHz is from 47 CFR 30.406. Those above 71 GHz were
relaxed in 2024, and are from the transcription of July 2026 in github.com/PavolCapek/antenna-toolkit-dev.
"""

from typing import NamedTuple

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demand import Setting
from reflector_cli.requirements.goals.link_envelope import Curve, LinkEnvelope, Row, in_azimuth, refuse_outside


class Standard(NamedTuple):
    """An antenna must have the suppression, in dB below its peak, and either the width in both planes or the gain."""

    categories: str
    low_ghz: float
    high_ghz: float
    width_deg: float | None
    gain_dbi: float
    suppression_db: tuple[int, ...]
    cross_db: tuple[int, ...] = ()  # from the axis


_STEPS_DEG = 0, 5, 10, 15, 20, 30, 100, 140, 180
_STANDARDS = (
    Standard("A", 5.925, 7.125, 2.2, 38, (25, 29, 33, 36, 42, 55, 55)),
    Standard("B1", 5.925, 7.125, 2.2, 38, (21, 25, 29, 32, 35, 39, 45)),
    Standard("B2", 5.925, 7.125, 4.1, 32, (15, 20, 23, 28, 29, 60, 60)),
    Standard("A", 10.7, 11.7, 2.2, 38, (25, 29, 33, 36, 42, 55, 55)),
    Standard("B1 B2", 10.7, 11.7, 3.5, 33.5, (17, 24, 28, 32, 35, 40, 45)),
    Standard("A", 17.7, 19.7, 2.2, 38, (25, 29, 33, 36, 42, 55, 55)),
    Standard("B1", 17.7, 19.7, 2.2, 38, (20, 24, 28, 32, 35, 36, 36)),
    Standard("B2", 17.7, 19.7, 3.3, 33.5, (18, 22, 29, 31, 35, 55, 55)),
    Standard("A", 21.2, 23.6, 3.3, 33.5, (18, 26, 26, 33, 33, 55, 55)),
    Standard("B1", 21.2, 23.6, 3.3, 33.5, (17, 24, 24, 29, 29, 40, 50)),
    Standard("B2", 21.2, 23.6, 4.5, 30.5, (14, 19, 22, 24, 29, 52, 52)),
    Standard("A", 38.6, 40, None, 38, (25, 29, 33, 36, 42, 55, 55)),
    Standard("B1 B2", 38.6, 40, None, 38, (20, 24, 28, 32, 35, 36, 36)),
    Standard("A B1 B2", 71, 86, 2.2, 38, (22, 28, 32, 35, 37, 55, 55), (21, 35, 35, 40, 42, 47, 55, 55)),
)
# A band may run across the gap between two ranges that have one standard, but it may not end there.
_RANGES_GHZ = (
    *((5.925, 6.425), (6.525, 7.125), (10.7, 11.7), (17.7, 18.82), (18.92, 19.7)),
    *((21.2, 23.6), (38.6, 40), (71, 76), (81, 86)),
)


def _steps(suppression_db: tuple[int, ...]) -> Array:
    angles = np.repeat(_STEPS_DEG[-len(suppression_db) - 1 :], 2)[1:-1]
    return np.column_stack([angles, -np.repeat(suppression_db, 2)])


def _curves(one: Standard) -> list[Curve]:
    return in_azimuth(_steps(one.suppression_db)) + (in_azimuth(_steps(one.cross_db), True) if one.cross_db else [])


class Fcc101115(LinkEnvelope):
    """`standards` are the category's in the goal's bands."""

    is_relative = True

    def __init__(self, category: str, setting: Setting) -> None:
        for edge in (edge for band in setting.bands_ghz for edge in band):
            refuse_outside(setting, _RANGES_GHZ, (edge, edge))
        every = [one for one in _STANDARDS if category in one.categories.split()]
        super().__init__(setting, [Row(one.low_ghz, one.high_ghz, _curves(one)) for one in every])
        self.category, lowest_ghz = category, [low for low, _ in setting.bands_ghz]
        self.standards = [one for one in every if any(one.low_ghz <= at <= one.high_ghz for at in lowest_ghz)]

    def notes(self, frequency_ghz: float) -> list[Finding]:
        return [*super().notes(frequency_ghz), Finding("fcc_link_edition")]
