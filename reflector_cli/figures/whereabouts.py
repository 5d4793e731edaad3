"""Where a beam is, once its feed has left the focus, and the box of view angles that holds it."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.field_map import Box
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.frames import from_centre, view_of
from reflector_cli.solvers.rays.rays import onward
from reflector_cli.solvers.solution import Solution
from reflector_cli.spec.model import MAIN

# In beamwidths from the coverage: the search for sidelobes includes the first few of them.
_SIDELOBE_REACH = 6
# A beam that fills its coverage is 6 to 10 dB down on the outline, before it is refined.
_UNFILLED_DB = 13
# In beamwidths. An ordinary offset dish squints a circularly polarised beam by less than this.
_SCANNED = 0.1


def pointing_deg(beam: Beam, peak_deg: complex, beamwidth_deg: float) -> complex:
    """A scanned pencil beam is pointed by its peak, and any other beam by its axis."""
    is_scanned = beam.target.is_pencil and abs(peak_deg - beam.axis_deg) > _SCANNED * beamwidth_deg
    return peak_deg if is_scanned else beam.axis_deg


def map_box(solution: Solution, box: Box) -> Box:
    """From the `beam_box`, out to the first sidelobes."""
    (low, high), far = box, (1 + 1j) * _SIDELOBE_REACH * solution.widest_beamwidth_deg
    return low - far, high + far


def scan_deg(mirrors: Sequence[Mirror], beam: Beam) -> complex:
    """How far a feed that is off the focus moves the beam's central ray from its aim, as a view angle."""
    first, *others = mirrors
    if first.has_tip:
        return _phase_tilt_deg(mirrors, beam) - beam.axis_deg
    aimed, moved = (
        view_of(onward(first.on(np.zeros(1), np.zeros(1)), others, start).reflected[0, 0] @ beam.geometry.beam_frame.T)
        for start in (np.zeros(3), beam.feed.position_m)
    )
    return complex(moved - from_centre(np.asarray(beam.target.nominal_deg(aimed)), beam.axis_deg))


def _phase_tilt_deg(mirrors: Sequence[Mirror], beam: Beam) -> complex:
    """A pointed subreflector has no central ray, so this is the plane that fits the aperture's change of path best."""
    if not beam.feed.position_m.any():
        return 0j
    rays = onward(mirrors[0].quadrature(8, 12)[0], mirrors[1:])
    roots = np.sqrt(beam.feed.power(rays.launched) * mirrors[0].solid_angles(8, 12)[1]).reshape(-1, 1)
    places_m, paths_m = rays.position_m @ beam.geometry.beam_frame[:2].T, -rays.launched @ beam.feed.position_m
    tilt = np.linalg.lstsq(roots * places_m.reshape(-1, 2), roots[:, 0] * paths_m.ravel(), rcond=None)[0]
    return complex(*np.degrees(tilt))


def beam_box(solution: Solution, beam: Beam) -> Box:
    """The coverage's box, extended to where a feed that is off the focus has moved the beam."""
    (low, high), shift = beam.coverage.bounds_deg(), scan_deg(solution.scene.mirrors, beam)
    return low + complex(min(shift.real, 0), min(shift.imag, 0)), high + complex(max(shift.real, 0), max(shift.imag, 0))


def misses_coverage(solution: Solution, beam: Beam, peak: Spot) -> bool:
    """Whether a contoured beam is too narrow for its coverage, or beside it. The coverage is then not its main beam.

    A surface is shaped for the coverage of a main beam whose feed is at the focus, so that is not tested.
    """
    if beam.target.is_pencil or (beam.name == MAIN and not beam.feed.position_m.any()):
        return False
    outline = beam.shape.outline(solution.beamwidth_deg)
    shape_db = beam.target.shape_db(outline)
    highest_db = beam.target.shape_db(np.append(outline, beam.shape.stations(solution.beamwidth_deg))).max()
    return bool(np.median(solution.levels_dbi(outline)[:, 0] - shape_db) < peak.value - highest_db - _UNFILLED_DB)


def shaped_for(solution: Solution, beam: Beam) -> tuple[Beam, complex]:
    """The beam that the surface was made for, and how far this one is from it. All beams have about its shape."""
    return beam.main, beam.axis_deg + scan_deg(solution.scene.mirrors, beam)
