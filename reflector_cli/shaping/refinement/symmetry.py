"""The symmetry that an antenna shares with its job. `refine` changes only the terms that keep it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.numerics.arrays import Array, full_turn, slices
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.zernike import term_orders
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.goal import Goal

# What still counts as symmetric: for a surface in wavelengths, for a region in beamwidths, and for a level in dB.
_SURFACE_TOLERANCE, _REGION_TOLERANCE, _LEVEL_TOLERANCE_DB = 0.01, 0.02, 0.1
_NEAR_AXIS = 0.5  # a feed's shift in wavelengths, or ten times its tilt in radians

# A symmetry, as a map of complex points x + iy in the beam's frame.
_Map = Callable[[Array], Array]


@dataclass(frozen=True)
class Symmetry:
    """Whether y may change sign, whether x may, and whether the antenna is one of revolution.

    Unless it `is_of_job`, only the mirrors have it, and the goals or the field do not. A round one
    `is_coaxial` if all its feeds are on the axis too, or nearly so.
    """

    in_y: bool = False
    in_x: bool = False
    is_round: bool = False
    is_of_job: bool = True
    is_coaxial: bool = False

    def __str__(self) -> str:
        planes = [name for name, is_kept in (("xz", self.in_y), ("yz", self.in_x)) if is_kept]
        return "rotational" if self.is_round else " and ".join(planes) or "none"

    def is_image(self, view_deg: Array, slack_deg: float) -> Array:
        """Whether each direction is the mirror image of one with x and y above −`slack_deg`.

        The field of a round antenna follows from its cuts at φ = 0° and 90°, and its cross-polar peaks are at 45°.
        """
        if not self.is_of_job:
            return np.zeros(view_deg.shape, bool)
        is_mirrored = (self.in_y & (view_deg.imag < -slack_deg)) | (self.in_x & (view_deg.real < -slack_deg))
        from_cuts_deg = np.abs([view_deg.real, view_deg.imag, view_deg.real - view_deg.imag]).min(axis=0)
        return is_mirrored | (self.is_round & (from_cuts_deg > slack_deg))

    def terms(self, degree: int) -> Array:
        """Whether each term of a Zernike series has this symmetry."""
        m = term_orders(degree)
        if self.is_round:
            return m == 0
        return ((m >= 0) | (not self.in_y)) & (((m % 2 == 0) == (m >= 0)) | (not self.in_x))


def symmetry_of(antenna: Antenna, beams: Sequence[Beam], frequency_ghz: float) -> Symmetry:
    """A feed's pattern is not tested. If it is lopsided enough to matter, `synth` has made a lopsided surface."""
    wavelength_m, named = SPEED_OF_LIGHT / frequency_ghz, one_of_each_name(beams)
    beamwidth_deg = antenna.geometry.beamwidth_deg(frequency_ghz)

    feed = np.array([[beam.feed.position_m / wavelength_m, 10 * beam.feed.frame[2]] for beam in named])
    feed = feed @ antenna.beam_frame.T @ [1, 1j, 0]

    def is_kept(image: _Map) -> bool:
        return (
            np.abs(image(feed) - feed).max() < _SURFACE_TOLERANCE
            and _surface_error_m(antenna, image) < _SURFACE_TOLERANCE * wavelength_m
            and all(_is_job_kept(beam, image, beamwidth_deg) for beam in named)
        )

    # Metal that is to be spun stays round, even for a job that is not.
    is_spun = antenna.geometry.is_spun or antenna.provenance.design.shroud
    if is_spun and _surface_error_m(antenna, _turned) < _SURFACE_TOLERANCE * wavelength_m:
        is_coaxial = bool(np.abs(feed).max() < _NEAR_AXIS)
        return Symmetry(True, True, True, is_kept(_turned) and not antenna.geometry.struts, is_coaxial)
    in_y, in_x = is_kept(np.conj), is_kept(lambda points: -np.conj(points))
    if in_y and in_x:
        return Symmetry(True, True, is_round := is_kept(_turned), not antenna.geometry.struts, is_round)
    # An offset dish squints a circularly polarised beam out of its plane of symmetry, and each hand the other way.
    has_one_hand = 1 in Counter(one.name for one in beams if one.feed.polarization.endswith("cp")).values()
    return Symmetry() if has_one_hand else Symmetry(in_y, in_x, is_of_job=not antenna.geometry.struts)


def _turned(points: Array) -> Array:
    """No polygon is the same after a turn of one radian."""
    return points * np.exp(1j)


def _surface_error_m(antenna: Antenna, image: _Map) -> float:
    """How far the image of each mirror is from the mirror, or its rim from the rim."""
    errors = []
    for mirror in antenna.mirrors:
        points = mirror.on(np.linspace(0, 1, 9), full_turn(40) + 0.03).position_m @ antenna.beam_frame.T
        across = image(points @ [1, 1j, 0])
        moved = np.stack([across.real, across.imag, points[..., 2]], axis=-1) @ antenna.beam_frame
        off_rim = np.abs(np.abs(mirror.locate(moved[-1])) - 1) * mirror.extent(antenna.beam_frame).radius_m
        errors += [np.abs(mirror.height_m(moved)).max(), off_rim.max() / 10]
    return float(max(errors))


def _is_job_kept(beam: Beam, image: _Map, beamwidth_deg: float) -> bool:
    """Two goals may be each other's images. Masks and beamwidths are met with the symmetry that the rest has."""
    if not _are_images(beam.coverage, beam.coverage, image, beamwidth_deg):
        return False
    low, high = beam.shape.bounds_deg()
    inside = beam.shape.stations(max(abs(high - low) / 40, 1e-6))
    if np.std(beam.target.shape_db(image(inside)) - beam.target.shape_db(inside)) > _LEVEL_TOLERANCE_DB:
        return False
    goals = [goal for goal in beam.goals if not (goal.has_own_region or goal.is_over_coverage)]
    return all(any(_is_image(goal, other, image, beamwidth_deg) for other in goals) for goal in goals)


def _is_image(goal: Goal, other: Goal, image: _Map, beamwidth_deg: float) -> bool:
    if goal.key != other.key or goal.bands_ghz != other.bands_ghz:
        return False
    frequency = goal.frequencies_ghz[0]
    points = goal.region(frequency).outline(np.inf)
    gaps_db = goal.limit_db(points, frequency) - other.limit_db(image(points), frequency)
    return np.abs(gaps_db).max() < _LEVEL_TOLERANCE_DB and _are_images(
        goal.region(frequency), other.region(frequency), image, beamwidth_deg
    )


def _are_images(region: Region, other: Region, image: _Map, beamwidth_deg: float) -> bool:
    """Distances are taken on the sphere: in view angles, an outline far from the axis has wide gaps."""
    allowed_deg, points = _REGION_TOLERANCE * beamwidth_deg, direction_of_view(image(region.outline(beamwidth_deg)))

    def gap_deg(spacing_deg: float) -> float:
        outline = direction_of_view(other.outline(spacing_deg)).T
        nearest = [(points[some] @ outline).max(axis=1).min() for some in slices(len(points), 64)]
        return np.degrees(np.arccos(min(*nearest, 1)))

    # The coarse test is quick, and rejects most regions.
    return bool(gap_deg(beamwidth_deg) <= beamwidth_deg and gap_deg(allowed_deg) <= 2 * allowed_deg)
