"""What the envelopes of point-to-point links share: they follow the antenna's mount, and differ by band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.common.spelling import and_list
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.bands import Band, bands_of
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB, Setting
from reflector_cli.requirements.goals.envelopes import Envelope
from reflector_cli.requirements.goals.mounting import LEFT, RIGHT, mounts_deg, ports_on


class Curve(NamedTuple):
    """`points` (n, 2) are θ and the limit on one side of the beam, joined by straight lines."""

    points: Array
    side_deg: float
    is_cross: bool = False
    port: str = ""

    def at(self, theta: Array) -> Array:
        """At a step, the lower level."""
        angles, levels = self.points.T
        return np.minimum(*(np.interp(theta + by, angles, levels, NO_LIMIT_DB, NO_LIMIT_DB) for by in (-1e-9, 1e-9)))


class Row(NamedTuple):
    low_ghz: float
    high_ghz: float
    curves: Sequence[Curve]


def in_azimuth(points: Array, is_cross: bool = False, port: str = "") -> list[Curve]:
    """On both sides. The last level holds to 180°."""
    return [Curve(np.vstack([points, [180, points[-1, 1]]]), side, is_cross, port) for side in (RIGHT, LEFT)]


def refuse_outside(setting: Setting, ranges_ghz: Sequence[Band], band: Band) -> None:
    if not any(low <= band[0] and band[1] <= high for low, high in ranges_ghz):
        asked, *known = (" to ".join(f"{edge:g}" for edge in dict.fromkeys(one)) for one in (band, *ranges_ghz))
        raise InputError(
            f'mask = "{setting.spec.mask}" has no envelope {"at" if band[0] == band[1] else "for all of"} {asked} GHz. '
            f"It is for {and_list(known)} GHz. Give the goal its own bands_ghz, or another mask"
        )


class LinkEnvelope(Envelope):
    """A cut takes the curves of the nearest side. At a frequency where two rows meet, both apply."""

    def __init__(self, setting: Setting, rows: Sequence[Row]) -> None:
        super().__init__(setting)
        self._setting, self._rows = setting, rows
        curves = [curve for row in rows for curve in row.curves]
        sides_deg = dict.fromkeys(curve.side_deg for curve in curves)
        self._is_in_azimuth = {*sides_deg} <= {RIGHT, LEFT}
        self._mounts_deg = mounts_deg(setting.up, setting.spec.planes_deg if self._is_in_azimuth else None)
        self.planes_psi_deg = tuple(dict.fromkeys((up + side) % 180 for up in self._mounts_deg for side in sides_deg))
        self.edges_ghz = tuple(sorted({edge for row in rows for edge in (row.low_ghz, row.high_ghz)}))
        self.steps_deg = tuple({angle for curve in curves for angle in curve.points[:, 0].tolist()})
        self.end_deg = max(self.steps_deg)
        for band in setting.bands_ghz:
            refuse_outside(setting, bands_of((), [(row.low_ghz, row.high_ghz) for row in rows]), band)

    def _rows_at(self, frequency_ghz: float) -> list[Row]:
        """Outside all of them, the nearest."""
        gaps = [max(row.low_ghz - frequency_ghz, frequency_ghz - row.high_ghz, 0) for row in self._rows]
        return [row for row, gap in zip(self._rows, gaps, strict=True) if gap == min(gaps)]

    def band_texts(self, frequency_ghz: float) -> list[str]:
        return [f"its range of {row.low_ghz:g} to {row.high_ghz:g} GHz" for row in self._rows_at(frequency_ghz)]

    def start_deg(self, frequency_ghz: float) -> float:
        return float(min(curve.points[0, 0] for row in self._rows_at(frequency_ghz) for curve in row.curves))

    def co_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        return self._lowest(theta, psi, frequency_ghz, False)

    def cross_polar_dbi(self, theta: Array, psi: Array, frequency_ghz: float) -> Array:
        return self._lowest(theta, psi, frequency_ghz, True)

    def _lowest(self, theta: Array, psi: Array, frequency_ghz: float, is_cross: bool) -> Array:
        limits = np.full(np.shape(theta), NO_LIMIT_DB)
        for up_deg in self._mounts_deg:
            ports = ports_on(up_deg, self._setting.polarization)
            for row in self._rows_at(frequency_ghz):
                for curve in _chosen(row.curves, ports, is_cross):
                    is_near = np.abs((psi - up_deg - curve.side_deg + 180) % 360 - 180) <= 45 + 1e-6
                    limits = np.where(is_near, np.minimum(limits, curve.at(theta)), limits)
        return limits

    def notes(self, frequency_ghz: float) -> list[Finding]:
        if self._spec.planes_deg:
            return []
        kind = "mask_in_azimuth" if self._is_in_azimuth else "mask_only_in_cuts"
        return [Finding(kind, goal=self._setting.table.name, planes_deg=self.planes_psi_deg)]


def _chosen(curves: Sequence[Curve], ports: Sequence[str], is_cross: bool) -> list[Curve]:
    """A field with no curve of its own has the co-polar one, and a port with none has those of all the others."""
    found = []
    for side_deg in {curve.side_deg for curve in curves}:
        of_side = [one for one in curves if one.side_deg == side_deg]
        of_field = [one for one in of_side if one.is_cross == is_cross] or [one for one in of_side if not one.is_cross]
        found += [one for one in of_field if one.port in ports] or of_field
    return found
