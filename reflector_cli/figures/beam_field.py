"""A solution beside the beam that it is for, with the features that goals refer to: peak, contours and minima."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.errors.bounds import FieldErrors
from reflector_cli.figures.field_map import Box, FieldMap
from reflector_cli.figures.shape_error import ShapeError, shape_error
from reflector_cli.figures.sphere import SpherePower, sphere_power
from reflector_cli.figures.survey import Survey, coverage_minima, lobe_box, peak_in, survey
from reflector_cli.figures.whereabouts import beam_box, map_box, misses_coverage, pointing_deg, scan_deg, shaped_for
from reflector_cli.numerics.arrays import Array, full_turn, xy_pairs
from reflector_cli.requirements.coverage.area import Area, box_grid, rings_of
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.solution import PortReflection, Solution

# The main beam's slope is followed for at most this many beamwidths, with this many steps in each.
_REACH, _STEPS = 6, 16
# It ends at a null or a minimum that is at least this far down. A pencil beam's also ends at a shoulder, where it falls
# at less than this fraction of its steepest rate so far: a coma lobe could otherwise hide by merging with the main
# beam. A shaped beam has shoulders even with no aberration.
_DOWN_DB, _SLOWED = 3.0, 0.25
_MIN_ROWS, _MAX_ROWS = 61, 600  # of the grid on which a contour is drawn


class BeamField:
    """Each feature is computed when it is first needed. A beam that `is_being_shaped` will point along its axis.

    `optics` is the same scene by physical optics, for the figures that are defined by surface currents. `judged` are
    the boxes in which goals will ask for its field.
    """

    def __init__(
        self,
        beam: Beam,
        solution: Solution,
        optics: PhysicalOptics,
        is_being_shaped: bool = False,
        judged: Sequence[Box] = (),
    ) -> None:
        self.beam, self.solution, self.optics, self.is_being_shaped = beam, solution, optics, is_being_shaped
        self.frequency_ghz, self._judged = solution.frequency_ghz, judged
        self._survey: Survey | None = None
        self._sphere: SpherePower | None = None
        self._drawn: dict[bytes, Array] = {}

    @cached_property
    def errors(self) -> FieldErrors:
        return FieldErrors(self.map, self.optics, self.peak)

    @property
    def port(self) -> PortReflection | None:
        return self.solution.port

    @cached_property
    def _beam_box(self) -> Box:
        return beam_box(self.solution, self.beam)

    @property
    def lobe_box(self) -> Box:
        """It holds the peak and the main lobe."""
        return lobe_box(self.solution, self._beam_box)

    @property
    def map_box(self) -> Box:
        """It holds the first sidelobes too."""
        return map_box(self.solution, self._beam_box)

    @cached_property
    def map(self) -> FieldMap:
        return FieldMap(self.solution, self.map_box, self._judged)

    def survey(self, on_progress: Progress = None) -> Survey:
        self._survey = self._survey or survey(self.map, self.beam, self._beam_box, on_progress)
        return self._survey

    @cached_property
    def minima_dbi(self) -> tuple[float, float]:
        """The minimum directivity over the coverage: as it is, and relative to the target shape."""
        return coverage_minima(self.map, self.beam, self.map_box)

    @cached_property
    def shape_error(self) -> ShapeError | None:
        return shape_error(self.map, self.beam) if self.beam.target.has_shape else None

    def drawn_dbi(self, view_deg: Array) -> Array:
        """`Solution.levels_dbi` for a picture. It is kept, because a report's data sheet shows the same ones again."""
        if (key := view_deg.tobytes()) not in self._drawn:
            self._drawn[key] = self.map.levels_dbi(view_deg)
        return self._drawn[key]

    def sphere(self, on_progress: Progress = None) -> SpherePower:
        """It serves every elevation and every sky."""
        if self._sphere is None:
            # Finding the peak of a large antenna takes time, so it is done only if the rays show that it has moved.
            is_scanned = abs(scan_deg(self.solution.scene.mirrors, self.beam)) > self.solution.beamwidth_deg / 4
            centre_deg = self._pointed_deg if is_scanned else self.beam.axis_deg
            self._sphere = sphere_power(self.solution, centre_deg, on_progress)
        return self._sphere

    @property
    def pointing_deg(self) -> complex:
        """Where a mask is centred."""
        return self.beam.axis_deg if self.is_being_shaped else self._pointed_deg

    @property
    def _pointed_deg(self) -> complex:
        if not self.beam.target.is_pencil:
            return self.beam.axis_deg
        return pointing_deg(self.beam, self.peak.view_deg, self.solution.beamwidth_deg)

    @cached_property
    def peak(self) -> Spot:
        return peak_in(self.map, self.lobe_box)

    def contour(self, drop_db: float, with_coverage: bool = False) -> Area:
        """Where the co-polar level is within `drop_db` of the peak, as far out as `pattern` looks for sidelobes."""
        from contourpy import FillType, contour_generator

        width_deg, (low, high) = self.solution.beamwidth_deg, self.map_box
        # The first grid finds the box that holds the contour, and the second draws it.
        for per_beamwidth in (3, 8):
            rows = int(np.clip(per_beamwidth * abs(high - low) / width_deg, _MIN_ROWS, _MAX_ROWS))
            grid = box_grid(low, high, rows)
            below_db = np.maximum(self.peak.value - self.map.levels_dbi(grid)[..., 0], 0)
            near, step = np.append(grid[below_db < drop_db + 1], self.peak.view_deg), grid[1, 1] - grid[0, 0]
            low, high = (complex(end(near.real), end(near.imag)) + side * step for end, side in ((min, -1), (max, 1)))
        # Near a peak the root of the drop is linear in the angle, so it interpolates best.
        drawn = contour_generator(grid.real, grid.imag, np.sqrt(below_db), fill_type=FillType.OuterOffset)
        rings = (np.split(xy, ends[1:-1]) for xy, ends in zip(*drawn.filled(-1, drop_db**0.5), strict=True))
        also = [shapely.Point(self.peak.view_deg.real, self.peak.view_deg.imag)]
        also += [self.beam.coverage.drawn()] if with_coverage else []
        pieces = [shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings]
        return Area(shapely.union_all([*pieces, *shapely.buffer(also, 1e-5 * width_deg)]))

    @cached_property
    def misses_coverage(self) -> bool:
        """A beam that is being shaped will come to fill it."""
        return not self.is_being_shaped and misses_coverage(self.solution, self.beam, self.peak)

    @property
    def filled_coverage(self) -> tuple[Beam, complex]:
        """The beam whose coverage this one fills, and how far this one is from it."""
        return shaped_for(self.solution, self.beam) if self.misses_coverage else (self.beam, 0j)

    @cached_property
    def main_beam(self) -> Area:
        """The peak, or a shaped beam's coverage, and the slope round it."""
        (beam, moved_deg), width_deg = self.filled_coverage, self.solution.beamwidth_deg
        if beam.target.is_pencil:
            starts, outward = np.full(360, self.peak.view_deg), np.exp(1j * full_turn(360))
            ends = self._slope_ends(starts, outward, self.peak.value, _SLOWED)
            return Area(shapely.make_valid(shapely.Polygon(xy_pairs(ends))))
        core, inside = beam.shape.drawn().simplify(width_deg / 16), beam.shape.stations(width_deg / 2)
        core = shapely.transform(core, lambda points: points + xy_pairs(np.array([moved_deg])))
        typical_dbi = np.median(self.map.levels_dbi(inside + moved_deg)[:, 0] - beam.target.shape_db(inside))
        # The lines leave gaps in the bays of a coast.
        pieces = [core.buffer(width_deg / 2)]
        for ring in rings_of(shapely.segmentize(core.buffer(width_deg / 4, quad_segs=12), width_deg / 3)):
            lines = shapely.shortest_line(core, shapely.points(xy_pairs(ring)))
            starts = shapely.get_coordinates(lines)[::2] @ [1, 1j]
            outward = np.exp(1j * np.angle(ring - starts))
            ends = self._slope_ends(starts, outward, typical_dbi + beam.target.shape_db(starts - moved_deg))
            corners = np.stack([starts[:-1], ends[:-1], ends[1:], starts[1:]], axis=1)
            pieces += list(shapely.convex_hull(shapely.multipoints(np.stack([corners.real, corners.imag], axis=-1))))
        whole = shapely.union_all(shapely.buffer(pieces, width_deg / 1000, quad_segs=1))
        # A hole that is too small for a lobe is a crack between the pieces.
        holes = (shapely.Polygon(ring) for part in shapely.get_parts(whole) for ring in part.interiors)
        return Area(shapely.union_all([whole, *(hole for hole in holes if hole.area < width_deg**2 / 4)]))

    def _slope_ends(self, starts: Array, outward: Array, top_dbi: Array | float, slowed: float = 0.0) -> Array:
        """Where the main beam ends on lines from `starts` (n,), at which its level should be `top_dbi`."""
        solution = self.solution
        distances = np.arange(0, _REACH * solution.widest_beamwidth_deg, solution.beamwidth_deg / _STEPS)
        places = starts + distances[:, None] * outward
        levels = self.map.levels_dbi(places)[..., 0]
        fall = -np.diff(levels, axis=0)
        has_slowed = fall < slowed * np.maximum(np.maximum.accumulate(fall), 0)
        is_end = has_slowed & (levels[:-1] <= top_dbi - _DOWN_DB)
        is_end[-1] = True
        return places[is_end.argmax(axis=0), np.arange(len(starts))]


def merit_dbi(fields: Sequence[BeamField]) -> float:
    """What `refine` raises, and `optimize` too by default: the lowest level in any coverage, relative to its target.

    A pencil beam's levels are scaled to the lowest frequency, at equal efficiency.
    """
    lowest_ghz = min(one.frequency_ghz for one in fields)
    return min(one.minima_dbi[1] - one.beam.target.band_shape_db(one.frequency_ghz, lowest_ghz) for one in fields)


def lowest_dbi(fields: Iterable[BeamField]) -> tuple[float, float]:
    """The lowest of their `minima_dbi`."""
    plain, relative = zip(*(one.minima_dbi for one in fields), strict=True)
    return min(plain), min(relative)


def worst_shape_error(fields: Iterable[BeamField]) -> ShapeError | None:
    return max(filter(None, (one.shape_error for one in fields)), key=lambda error: error.rms_db, default=None)
