"""The figures that compare a beam with others: its scan loss, and its crossover level."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.survey import MainLobe, scan_deg
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.solvers import field_solver
from reflector_cli.solvers.terms import TERMS

_SAME_PLACE = 0.1  # in beamwidths; two beams that are closer than this are one spot
_AS_NEAR = 1.05  # the neighbours of a regular lattice are within this ratio of the nearest
_SAME_BAND = 0.1  # a beam with no frequency this close is in another band
_LINE_POINTS = 65


class Comparison(NamedTuple):
    """`scan_loss_db` is how far the peak is below that of the same feed at the focus.

    `crossover_db` is the level, relative to this beam's peak, at which it equals a nearest neighbour on the line
    between their peaks. That is `crossover_beam`: of several, the one that gives the lowest level.
    """

    scan_loss_db: float | None = None
    crossover_db: float | None = None
    crossover_beam: str | None = None


class Neighbours:
    """Keeps each beam's main lobe, so that the work for a beam does not grow with the number of its neighbours."""

    def __init__(self, antenna: Antenna, terms: Collection[str] = TERMS) -> None:
        self._antenna, self._terms = antenna, terms
        self._lobes: dict[tuple[object, float], MainLobe] = {}
        self._places_deg: dict[Beam, complex] = {}

    def compare(self, beam: Beam, frequency_ghz: float) -> Comparison:
        """An antenna with one beam has none of these figures."""
        if not beam.cluster.has_several:
            return Comparison()
        own, loss_db = self._lobe(beam, beam, frequency_ghz), 0.0
        if beam.feed.position_m.any():
            loss_db = self._lobe(beam.illumination.feed, beam.at_focus(), frequency_ghz).peak.value - own.peak.value
        found = [(_crossover_db(own, other), other.solver.beam.name) for other in self._nearest(own.solver)]
        return Comparison(loss_db, *min((one for one in found if np.isfinite(one[0])), default=(None, None)))

    def _lobe(self, key: object, beam: Beam, frequency_ghz: float) -> MainLobe:
        if (key, frequency_ghz) not in self._lobes:
            self._lobes[key, frequency_ghz] = MainLobe(field_solver(self._antenna, beam, frequency_ghz, self._terms))
        return self._lobes[key, frequency_ghz]

    def _place_deg(self, beam: Beam) -> complex:
        """About where its feed's position has moved it."""
        if beam not in self._places_deg:
            self._places_deg[beam] = beam.axis_deg or scan_deg(self._antenna, beam)
        return self._places_deg[beam]

    def _nearest(self, solver: FieldSolver) -> list[MainLobe]:
        """Each at the frequency in its band that is closest to the solver's."""
        beam, frequency, found = solver.beam, solver.frequency_ghz, []
        for name in beam.cluster.channels:
            other = beam.cluster.find(name, beam.polarizations[0])
            is_alike = other.band_ghz == beam.band_ghz or not other.band_ghz
            own = frequency if is_alike else float(np.clip(frequency, min(other.band_ghz), max(other.band_ghz)))
            apart_deg = abs(self._place_deg(other) - self._place_deg(beam))
            if abs(own / frequency - 1) <= _SAME_BAND and apart_deg > _SAME_PLACE * solver.beamwidth_deg:
                found.append((apart_deg, other, own))
        reach_deg = _AS_NEAR * min((one[0] for one in found), default=0)
        return [self._lobe(other, other, own) for apart_deg, other, own in found if apart_deg <= reach_deg]


def _crossover_db(lobe: MainLobe, other: MainLobe) -> float:
    """NaN if one of the two is the stronger all along the line."""
    ends_deg = lobe.peak.view_deg, other.peak.view_deg
    line = np.linspace(*ends_deg, _LINE_POINTS + int(8 * abs(np.diff(ends_deg)[0]) / lobe.solver.beamwidth_deg))
    own, theirs = lobe.co_polar_dbi(line), other.co_polar_dbi(line)
    if not (past := int(np.argmax(own <= theirs))):
        return np.nan
    around = slice(past - 1, past + 1)
    return float(np.interp(0, (theirs - own)[around], own[around]) - lobe.peak.value)
