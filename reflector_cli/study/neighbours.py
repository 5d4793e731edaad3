"""The figures that compare a beam with others: its scan loss, and its crossover level."""

from typing import NamedTuple

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.whereabouts import scan_deg
from reflector_cli.study.study import Study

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


def compared(study: Study, field: BeamField) -> Comparison:
    """An antenna with one beam has none of these figures."""
    if not (beam := field.beam).is_one_of_several:
        return Comparison()
    loss_db = 0.0
    if beam.feed.position_m.any():
        # The beams that have the same feed share one field at the focus.
        first = next(one for one in study.cluster.beams if one.illumination is beam.illumination)
        loss_db = study.once(_focused_dbi, first, field.frequency_ghz, field.solution.scene.terms) - field.peak.value
    found = [(_crossover_db(field, other), other.beam.name) for other in _nearest(study, field)]
    return Comparison(loss_db, *min((one for one in found if np.isfinite(one[0])), default=(None, None)))


def _focused_dbi(study: Study, beam: Beam, frequency_ghz: float, terms: tuple[str, ...]) -> float:
    return study.field(beam.at_focus(), frequency_ghz, terms).peak.value


def _place_deg(study: Study, beam: Beam) -> complex:
    """About where its feed's position has moved it."""
    return beam.axis_deg or scan_deg(study.antenna.mirrors, beam)


def _nearest(study: Study, field: BeamField) -> list[BeamField]:
    """Each at the frequency in its band that is closest to this field's."""
    beam, frequency, found = field.beam, field.frequency_ghz, []
    for name in beam.channels.names:
        other = study.cluster.find(name, beam.polarizations[0])
        is_alike = other.band_ghz == beam.band_ghz or not other.band_ghz
        own = frequency if is_alike else float(np.clip(frequency, min(other.band_ghz), max(other.band_ghz)))
        apart_deg = abs(study.once(_place_deg, other) - study.once(_place_deg, beam))
        if abs(own / frequency - 1) <= _SAME_BAND and apart_deg > _SAME_PLACE * field.solution.beamwidth_deg:
            found.append((apart_deg, other, own))
    reach_deg, terms = _AS_NEAR * min((one[0] for one in found), default=0), field.solution.scene.terms
    return [study.field(other, own, terms) for apart_deg, other, own in found if apart_deg <= reach_deg]


def _crossover_db(field: BeamField, other: BeamField) -> float:
    """NaN if one of the two is the stronger all along the line."""
    ends_deg = field.peak.view_deg, other.peak.view_deg
    line = np.linspace(*ends_deg, _LINE_POINTS + int(8 * abs(np.diff(ends_deg)[0]) / field.solution.beamwidth_deg))
    own, theirs = (one.map.levels_dbi(line)[:, 0] for one in (field, other))
    if not (past := int(np.argmax(own <= theirs))):
        return np.nan
    around = slice(past - 1, past + 1)
    return float(np.interp(0, (theirs - own)[around], own[around]) - field.peak.value)
