"""An envelope that is given as cuts through a mounted antenna's beam, as in an NSMA file."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.demand import Setting
from reflector_cli.requirements.goals.link_envelope import Curve, LinkEnvelope, Row
from reflector_cli.requirements.goals.mounting import DOWN, LEFT, RIGHT, UP
from reflector_cli.spec.tables import EnvelopeCut

_TOP_DB = 3


def top_deg(diameter_m: float, frequency_ghz: float) -> float:
    """λ/D: at most this much of each side is left free as the top of the beam."""
    return float(np.degrees(SPEED_OF_LIGHT / (frequency_ghz * diameter_m)))


class CutEnvelope(LinkEnvelope):
    """Each frequency has the cuts of the nearest one. The top of the beam is free, since more gain is no fault."""

    def __init__(self, setting: Setting) -> None:
        table = self._table = setting.table
        assert table.cuts is not None
        self._cuts, (low, high) = EnvelopeCut.unpacked(table.cuts), table.band_ghz or (0, np.inf)
        self._top_deg = top_deg(setting.diameter_m, min(setting.frequencies_ghz))
        listed = sorted({cut.frequency_ghz for cut in self._cuts} - {0}) or [0]
        edges = [low, *((below + above) / 2 for below, above in pairwise(listed)), high]
        rows = []
        for ghz, (first, last) in zip(listed, pairwise(edges), strict=True):
            curves = [side for cut in self._cuts if cut.frequency_ghz in (0, ghz) for side in self._sides(cut)]
            rows.append(Row(round(float(first), 9), round(float(last), 9), curves))
        super().__init__(setting, rows)

    def _sides(self, cut: EnvelopeCut) -> Iterator[Curve]:
        angles, levels = cut.points.T
        floor_dbi = np.inf if self._table.gain_dbi is None else max(self._table.gain_dbi, levels.max()) - _TOP_DB
        # A co-polar cut with no rows in its main beam starts at its first rows.
        has_middle = cut.is_cross or levels[np.searchsorted(angles, 0) + np.array([-1, 0])].max() >= floor_dbi
        middle = [[0, np.interp(0, angles, levels)]] if has_middle and 0 not in angles else np.zeros((0, 2))
        for sign, side_deg in zip((1, -1), (UP, DOWN) if cut.is_elevation else (RIGHT, LEFT), strict=True):
            points = np.vstack([middle, (cut.points * [sign, 1])[sign * angles >= 0][::sign]])
            points = points if cut.is_cross else self._beyond_top(points, floor_dbi)
            yield Curve(points, side_deg, cut.is_cross, cut.port)

    def _beyond_top(self, points: Array, floor_dbi: float) -> Array:
        theta, levels = points.T
        if levels[0] <= floor_dbi or theta[0] >= self._top_deg:
            return points
        below, start_deg = int((levels <= floor_dbi).argmax()), self._top_deg
        if below:
            pair = [below, below - 1]
            start_deg = min(start_deg, float(np.interp(floor_dbi, levels[pair], theta[pair])))
        return np.vstack([[start_deg, np.interp(start_deg, theta, levels)], points[theta > start_deg]])

    def band_texts(self, frequency_ghz: float) -> list[str]:
        return []

    def notes(self, frequency_ghz: float) -> list[Finding]:
        name, notes = self._table.name, super().notes(frequency_ghz)
        notes += [] if self._table.gain_dbi is None else [Finding("mask_frees_top", goal=name)]
        notes += [] if self._table.band_ghz else [Finding("mask_without_band", goal=name)]
        for cut in self._cuts:
            plane = "elevation" if cut.is_elevation else "azimuth"
            ends = [one.points[[0, -1], 0] for one in self._sides(cut)]
            start_deg, end_deg = float(max(one[0] for one in ends)), float(min(one[1] for one in ends))
            if start_deg > self._top_deg:
                notes.append(Finding("mask_cut_starts", goal=name, plane=plane, start_deg=start_deg))
            if end_deg < self.end_deg:
                notes.append(Finding("mask_cut_ends", goal=name, plane=plane, end_deg=end_deg))
        return notes
