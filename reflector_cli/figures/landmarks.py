"""The features of a beam that goals refer to: its peak, contours, main beam and minimum in the coverage."""

from functools import cached_property

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_map import Spot, co_polar
from reflector_cli.figures.search import minimum_over
from reflector_cli.figures.survey import MainLobe, map_box, misses_coverage, shaped_for
from reflector_cli.numerics.arrays import Array, full_turn, xy_pairs
from reflector_cli.requirements.coverage.area import Area, box_grid, rings_of
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.solvers.solver import FieldSolver

# The main beam's slope is followed for at most this many beamwidths, with this many steps in each.
_REACH, _STEPS = 6, 16
# It ends at a null or a minimum that is at least this far down. A pencil beam's also ends at a shoulder, where it falls
# at less than this fraction of its steepest rate so far: a coma lobe could otherwise hide by merging with the main
# beam. A shaped beam has shoulders even with no aberration.
_DOWN_DB, _SLOWED = 3.0, 0.25
# In beamwidths. An ordinary offset dish squints a circularly polarised beam by less than this.
_SCANNED = 0.1
_MIN_ROWS, _MAX_ROWS = 61, 600  # of the grid on which a contour is drawn


def pointing_deg(beam: Beam, peak_deg: complex, beamwidth_deg: float) -> complex:
    """Where a mask is centred. A scanned pencil beam is pointed by its peak, and any other beam by its axis."""
    is_scanned = beam.target.is_pencil and abs(peak_deg - beam.axis_deg) > _SCANNED * beamwidth_deg
    return peak_deg if is_scanned else beam.axis_deg


class Landmarks:
    """Each is computed when it is first needed. A beam that `is_being_shaped` will end up pointing along its axis."""

    def __init__(self, solver: FieldSolver, is_being_shaped: bool = False) -> None:
        self.solver, self.is_being_shaped = solver, is_being_shaped

    @cached_property
    def pointing_deg(self) -> complex:
        if self.is_being_shaped or not self.solver.beam.target.is_pencil:
            return self.solver.beam.axis_deg
        return pointing_deg(self.solver.beam, self.peak.view_deg, self.solver.beamwidth_deg)

    @cached_property
    def lobe(self) -> MainLobe:
        return MainLobe(self.solver)

    @property
    def peak(self) -> Spot:
        return self.lobe.peak

    def contour(self, drop_db: float, with_coverage: bool = False) -> Area:
        """Where the co-polar level is within `drop_db` of the peak, as far out as `pattern` looks for sidelobes."""
        from contourpy import FillType, contour_generator

        width_deg, (low, high) = self.solver.beamwidth_deg, map_box(self.solver)
        # The first grid finds the box that holds the contour, and the second draws it.
        for per_beamwidth in (3, 8):
            rows = int(np.clip(per_beamwidth * abs(high - low) / width_deg, _MIN_ROWS, _MAX_ROWS))
            grid = box_grid(low, high, rows)
            below_db = np.maximum(self.peak.value - self.lobe.co_polar_dbi(grid), 0)
            near, step = np.append(grid[below_db < drop_db + 1], self.peak.view_deg), grid[1, 1] - grid[0, 0]
            low, high = (complex(end(near.real), end(near.imag)) + side * step for end, side in ((min, -1), (max, 1)))
        # Near a peak the root of the drop is linear in the angle, so it interpolates best.
        drawn = contour_generator(grid.real, grid.imag, np.sqrt(below_db), fill_type=FillType.OuterOffset)
        rings = (np.split(xy, ends[1:-1]) for xy, ends in zip(*drawn.filled(-1, drop_db**0.5), strict=True))
        also = [shapely.Point(self.peak.view_deg.real, self.peak.view_deg.imag)]
        also += [self.solver.beam.coverage.drawn()] if with_coverage else []
        pieces = [shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings]
        return Area(shapely.union_all([*pieces, *shapely.buffer(also, 1e-5 * width_deg)]))

    @cached_property
    def coverage_dbi(self) -> float:
        return minimum_over(self.solver, self.solver.beam.coverage, co_polar, with_nulls=True).value

    @cached_property
    def misses_coverage(self) -> bool:
        """A beam that is being shaped will come to fill it."""
        return not self.is_being_shaped and misses_coverage(self.solver, self.peak)

    @property
    def filled_coverage(self) -> tuple[Beam, complex]:
        """The beam whose coverage this one fills, and how far this one is from it."""
        return shaped_for(self.solver) if self.misses_coverage else (self.solver.beam, 0j)

    @cached_property
    def main_beam(self) -> Area:
        """The peak, or a shaped beam's coverage, and the slope round it."""
        (beam, moved_deg), width_deg = self.filled_coverage, self.solver.beamwidth_deg
        if beam.target.is_pencil:
            starts, outward = np.full(360, self.peak.view_deg), np.exp(1j * full_turn(360))
            ends = self._slope_ends(starts, outward, self.peak.value, _SLOWED)
            return Area(shapely.make_valid(shapely.Polygon(xy_pairs(ends))))
        core, inside = beam.shape.drawn().simplify(width_deg / 16), beam.shape.stations(width_deg / 2)
        core = shapely.transform(core, lambda points: points + xy_pairs(np.array([moved_deg])))
        typical_dbi = np.median(self.solver.levels_dbi(inside + moved_deg)[:, 0] - beam.target.shape_db(inside))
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
        solver = self.solver
        distances = np.arange(0, _REACH * solver.widest_beamwidth_deg, solver.beamwidth_deg / _STEPS)
        places = starts + distances[:, None] * outward
        levels = solver.levels_dbi(places)[..., 0]
        fall = -np.diff(levels, axis=0)
        has_slowed = fall < slowed * np.maximum(np.maximum.accumulate(fall), 0)
        is_end = has_slowed & (levels[:-1] <= top_dbi - _DOWN_DB)
        is_end[-1] = True
        return places[is_end.argmax(axis=0), np.arange(len(starts))]
