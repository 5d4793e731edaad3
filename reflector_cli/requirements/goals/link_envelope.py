"""What the envelopes of point-to-point links share: they apply in azimuth, and have a row for each range of bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.common.spelling import and_list
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.bands import bands_of
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB, Setting
from reflector_cli.requirements.goals.envelopes import Envelope
from reflector_cli.requirements.goals.mounting import azimuth_planes_deg


class Row(NamedTuple):
    """Each curve (n, 2) is θ and the limit, joined by straight lines. Its last level holds to 180°.

    `horizontal` replaces `co` where the polarisation is horizontal.
    """

    low_ghz: float
    high_ghz: float
    co: Array
    cross: Array
    horizontal: Array | None = None


def _along(curve: Array, theta: Array) -> Array:
    """At a step, the lower level."""
    before, after = (np.interp(theta + side, curve[:, 0], curve[:, 1], left=NO_LIMIT_DB) for side in (-1e-9, 1e-9))
    return np.minimum(before, after)


class LinkEnvelope(Envelope):
    """Each cut is taken as the azimuth plane, so a polarisation that lies along it is horizontal.

    At a frequency where two rows meet, both apply.
    """

    def __init__(self, setting: Setting, rows: Sequence[Row]) -> None:
        super().__init__(setting)
        self._setting, self._rows = setting, rows
        self.planes_psi_deg = azimuth_planes_deg(setting.up)
        self.edges_ghz = tuple(sorted({edge for row in rows for edge in row[:2]}))
        curves = (curve for row in rows for curve in row[2:] if isinstance(curve, np.ndarray))
        self.steps_deg = tuple({angle for curve in curves for angle in curve[:, 0].tolist()})
        ranges = bands_of((), [(row.low_ghz, row.high_ghz) for row in rows])
        for low, high in setting.bands_ghz:
            if not any(first <= low and high <= last for first, last in ranges):
                band = f"at {low:g} GHz" if low == high else f"for all of {low:g} to {high:g} GHz"
                raise InputError(
                    f'mask = "{setting.spec.mask}" has no envelope {band}. Its ranges are '
                    f"{and_list([f'{first:g} to {last:g}' for first, last in ranges])} GHz. Give the goal its own "
                    "bands_ghz, or name a file as the mask"
                )

    def rows_at(self, frequency_ghz: float) -> list[Row]:
        """Outside all of them, the nearest."""
        gaps = [max(row.low_ghz - frequency_ghz, frequency_ghz - row.high_ghz, 0) for row in self._rows]
        return [row for row, gap in zip(self._rows, gaps, strict=True) if gap == min(gaps)]

    def band_texts(self, frequency_ghz: float) -> list[str]:
        return [f"{row.low_ghz:g} to {row.high_ghz:g} GHz" for row in self.rows_at(frequency_ghz)]

    def start_deg(self, frequency_ghz: float) -> float:
        return float(min(curve[0, 0] for row in self.rows_at(frequency_ghz) for curve in (row.co, row.cross)))

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        may_be_h, may_be_v = senses_in(self._setting.polarization, psi)
        limits = []
        for row in self.rows_at(frequency_ghz):
            limits.append(np.where(may_be_v | (row.horizontal is None), _along(row.co, theta), NO_LIMIT_DB))
            if row.horizontal is not None:
                limits.append(np.where(may_be_h, _along(row.horizontal, theta), NO_LIMIT_DB))
        return np.min(limits, axis=0)

    def cross_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        return np.min([_along(row.cross, theta) for row in self.rows_at(frequency_ghz)], axis=0)

    def notes(self, frequency_ghz: float) -> list[Finding]:
        if self._spec.planes_deg:
            return []
        return [Finding("mask_in_azimuth", goal=self._setting.table.name, planes_deg=self.planes_psi_deg)]


def senses_in(polarization: str, plane_deg: Array) -> tuple[Array, Array]:
    """Whether it counts as horizontal, and as vertical, if that cut is the horizon. Circular and slant are both."""
    along = np.cos(2 * np.radians(plane_deg)) * {"x": 1, "y": -1}.get(polarization, 0)
    return along > -1e-6, along < 1e-6
