"""The extremes of a beam, found on a map of its own so that they do not depend on the cuts that a user asks for."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter, spline_filter

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.mirrors.mirror import Mirror

# At three samples a beamwidth, a quintic spline through the complex field is right to about −80 dB.
_SAMPLES_A_BEAMWIDTH = 3
# Peaks are sought this many samples beyond the coverage's box; the spline needs a few more to forget its edge.
_REACH, _BORDER = 9, 7
_TILE = 640
_ZOOM = np.add.outer(np.linspace(-1, 1, 7), 1j * np.linspace(-1, 1, 7)).ravel()


class Extremes(NamedTuple):
    peak_dbi: float
    peak_cross_dbi: float
    min_coverage_dbi: float


def target_db(design: Design, view_deg: Array) -> Array:
    """The wanted directivity's height above its lowest point in the true coverage."""
    if design.density is None:
        return np.zeros(view_deg.shape)
    return design.density.height_db(view_deg)


class _Tile:
    """The beam over one rectangle of view angles, between the samples too."""

    def __init__(
        self, radiator: Radiator, corner: complex, columns: int, rows: int, step: float, on_progress: Progress
    ) -> None:
        self._origin, self._step = corner - _BORDER * step * (1 + 1j), step
        nodes = self._origin + step * np.add.outer(np.arange(columns + 2 * _BORDER), 1j * np.arange(rows + 2 * _BORDER))
        shape = radiator.design.shape
        self._covers, self._outline = shape.covers, np.concatenate(shape.edges(radiator.beamwidth_deg / 16))
        directions = direction_of_view(nodes)
        # Referred to the dish's centre, the field turns slowly enough to interpolate.
        field = radiator.field(directions, on_progress)
        field *= np.exp(-1j * radiator.wavenumber * (directions @ radiator.design.beam_frame @ radiator.main.centre_m))[
            ..., None
        ]
        self._splines = [spline_filter(field[..., part], 5, output=complex) for part in (0, 1)]
        inner = slice(_BORDER, -_BORDER)
        self._nodes, self._levels = nodes[inner, inner], dbi(field[inner, inner])

    def level(self, view_deg: Array, part: int = 0) -> Array:
        place = (view_deg - self._origin) / self._step
        return dbi(map_coordinates(self._splines[part], [place.real, place.imag], order=5, prefilter=False))

    def peak(self, part: int) -> float:
        return self._greatest(self._levels[..., part], lambda view: self.level(view, part))

    def least(self, target: Callable[[Array], Array]) -> float:
        """The least of co-polar level less `target` over this tile's share of the coverage; inf if it has none."""
        low, high = self._nodes[0, 0] - self._step * (1 + 1j), self._nodes[-1, -1] + self._step * (1 + 1j)
        x, y = self._outline.real, self._outline.imag
        outline = self._outline[(x >= low.real) & (x <= high.real) & (y >= low.imag) & (y <= high.imag)]
        deficit = self._greatest(
            np.where(self._covers(self._nodes), target(self._nodes) - self._levels[..., 0], -np.inf),
            lambda view: np.where(self._covers(view), target(view) - self.level(view), -np.inf),
        )
        return -float(np.max(target(outline) - self.level(outline), initial=deficit))

    def _greatest(self, at_nodes: Array, between: Callable[[Array], Array]) -> float:
        """The greatest value of a function, by zooming in on its highest summits among the nodes."""
        summits = np.flatnonzero((at_nodes == maximum_filter(at_nodes, 3)) & np.isfinite(at_nodes))
        best = self._nodes.ravel()[summits[np.argsort(at_nodes.ravel()[summits])[-24:]]]
        if not len(best):
            return -np.inf
        for reach in (1, 1 / 3, 1 / 9):
            trials = best[:, None] + reach * self._step * _ZOOM
            values = between(trials)
            leaders = np.argsort(values.max(axis=1))[-5:]
            best = trials[leaders, values[leaders].argmax(axis=1)]
        return float(values.max())


def _tiles(radiator: Radiator, on_progress: Progress) -> Iterator[_Tile]:
    step = radiator.beamwidth_deg / _SAMPLES_A_BEAMWIDTH
    low, high = radiator.design.shape.bounds_deg()
    columns, rows = (math.ceil(side / step) + 2 * _REACH + 1 for side in ((high - low).real, (high - low).imag))
    starts = [(column, row) for column in range(0, columns, _TILE) for row in range(0, rows, _TILE)]
    for (column, row), share in zip(starts, split_progress(on_progress, len(starts)), strict=True):
        corner = low + step * complex(column - _REACH, row - _REACH)
        yield _Tile(radiator, corner, min(_TILE, columns - column), min(_TILE, rows - row), step, share)


def survey(radiator: Radiator, on_progress: Progress = None) -> Extremes:
    """Peaks in and within three beamwidths of the coverage, and the least over the true coverage and its outline."""
    found = [(tile.peak(0), tile.peak(1), tile.least(_flat)) for tile in _tiles(radiator, on_progress)]
    peaks, crosses, leasts = zip(*found, strict=True)
    return Extremes(max(peaks), max(crosses), min(leasts))


def worst_levels(design: Design, mirrors: Sequence[Mirror], frequencies_ghz: Iterable[float]) -> tuple[float, float]:
    """The least directivity over the true coverage and all the frequencies: as it is, and less `target_db`."""
    found = [
        (tile.least(_flat), tile.least(lambda view: target_db(design, view)))
        for frequency in frequencies_ghz
        for tile in _tiles(Radiator(design, mirrors, frequency), None)
    ]
    plain, against_target = zip(*found, strict=True)
    return min(plain), min(against_target)


def _flat(view_deg: Array) -> Array:
    return np.zeros(view_deg.shape)
