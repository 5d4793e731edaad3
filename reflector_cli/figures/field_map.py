"""A solution's field between samples, so that one call of the solver serves every figure of a beam."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.frames import direction_of_view, view_of
from reflector_cli.numerics.view_spline import SPLINE_BORDER, ViewSpline
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.solution import Estimate, Solution, dbi

# At three samples per beamwidth, a quintic spline through the complex field is accurate to about −80 dB.
SAMPLES_PER_BEAMWIDTH = 3
MAX_SIDE = 640  # samples, which bounds the memory
BEHIND = np.array([1, -1, -1])
_CALL_SAMPLES = 3000  # a call of the solver costs about as much as this many more directions
# The feed's field is interpolated if its sixth differences are below both of these: in √directivity, and relative to
# the strongest sample. The error is about a twentieth of them. Below the last share of that, the field is left out.
_SMOOTH, _SMOOTH_SHARE, _NIL_SHARE = 2e-4, 1e-5, 1e-3
_MAX_VIEW_DEG = 90  # further out, view angles are too distorted for a lattice

# The lower left and upper right corners.
Box = tuple[complex, complex]


def sample_step_deg(solution: Solution) -> float:
    return solution.beamwidth_deg / SAMPLES_PER_BEAMWIDTH


def lattice_shape(box: Box, step_deg: float) -> tuple[int, int]:
    size = (box[1] - box[0]) / step_deg
    return math.ceil(size.real - 1e-9) + 1, math.ceil(size.imag - 1e-9) + 1


def lattice(corner: complex, shape: tuple[int, int], step_deg: float, border: int = 0) -> Array:
    """View angles (x, y), with `border` more on every side."""
    columns, rows = (np.arange(-border, count + border) for count in shape)
    return corner + step_deg * np.add.outer(columns, 1j * rows)


def box_round(points: Array) -> Box:
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


class Samples(NamedTuple):
    """The field on a lattice of view angles about the beam's axis or, `behind`, of such angles about the opposite one.

    Each body's field has its own spline. Its phase is referred to the body's centre, so that it changes slowly enough.
    So has the feed's, unless it has a step or a kink here; then it is exact. `centre` (3,) is the main reflector's, in
    radians. `error` is the solution's, at the samples.
    """

    spline: ViewSpline
    centre: Array
    is_feed_exact: bool
    behind: bool
    error: float


def samples_of(
    solution: Solution,
    corner: complex,
    shape: tuple[int, int],
    behind: bool = False,
    reach_deg: float = math.inf,
    on_progress: Progress = None,
) -> Samples:
    """Those more than `reach_deg` from the axis are not computed."""
    step_deg = sample_step_deg(solution)
    places = lattice(corner, shape, step_deg, SPLINE_BORDER)
    wanted, flip = np.abs(places) <= reach_deg + SPLINE_BORDER * step_deg, BEHIND if behind else 1
    local = direction_of_view(places[wanted])
    directions, senses = local * flip, solution.scale * solution.polarizations(local) * flip
    fields, error = solution.scattered(directions, on_progress)
    centres_m = np.array([*(extent.centre_m for extent in solution.extents[::-1]), solution.feed.position_m])
    centres = solution.wavenumber * centres_m @ solution.frame.T
    values = np.zeros((len(centres), *places.shape, 2), complex)
    parts = [dot(senses, field[:, None]) for field in (*fields[::-1], solution.feed_field(directions))]
    for own, part, centre in zip(values, parts, centres, strict=True):
        own[wanted] = part * np.exp(-1j * (directions @ centre))[:, None]

    limit = min(_SMOOTH, _SMOOTH_SHARE * np.abs(values).max())
    is_feed_exact = behind or any(np.abs(np.diff(values[-1], 6, axis)).max() > limit for axis in (0, 1))
    count = len(values) - int(is_feed_exact or np.abs(values[-1]).max() <= _NIL_SHARE * limit)
    spline = ViewSpline(values[:count], places[0, 0], step_deg, (centres[1:count] - centres[0]) * flip)
    return Samples(spline, centres[0], is_feed_exact, behind, error)


class Sampled:
    """A solution's field between its samples."""

    def __init__(self, solution: Solution, samples: Samples) -> None:
        self._solution, self.samples, self.step_deg = solution, samples, sample_step_deg(solution)
        self._spline, self._centre, self._is_feed_exact, self.behind, self.error = samples

    def field(self, places: Array) -> Array:
        """The co-polar and cross-polar field (..., 2), with its phase referred to the main reflector's centre."""
        field, solution = self._spline(places), self._solution
        if not self._is_feed_exact:
            return field
        directions = local = direction_of_view(places)
        if self.behind:
            directions, vectors = local * BEHIND, (field[..., None] * solution.polarizations(local).conj()).sum(axis=-2)
            field = dot(solution.polarizations(directions), (vectors * BEHIND)[..., None, :])
        return field + solution.components(0, directions) * np.exp(-1j * (directions @ self._centre))[..., None]


class FieldMap:
    """It keeps the samples in one box: `home`, extended to those of `also` that would cost more by themselves.

    What it gives does not depend on the order in which it is asked.
    """

    def __init__(self, solution: Solution, home: Box, also: Sequence[Box] = ()) -> None:
        self.solution, self.step_deg, self._box = solution, sample_step_deg(solution), home
        self._kept: Sampled | None = None
        for box in also:
            low, high = box_round(np.array([*self._box, *box]))
            # By whole steps, so that the samples of `home` stay where they are.
            steps = (home[0] - low) / self.step_deg
            wider = home[0] - self.step_deg * complex(math.ceil(steps.real - 1e-9), math.ceil(steps.imag - 1e-9)), high
            if self._cost(wider) <= self._cost(self._box) + self._cost(box) + _CALL_SAMPLES < math.inf:
                self._box = wider if max(map(abs, box)) < _MAX_VIEW_DEG else self._box

    def of(self, other: Solution) -> "FieldMap":
        """Another solution's, over the same box."""
        return FieldMap(other, self._box)

    def _cost(self, box: Box) -> float:
        """In directions."""
        shape = lattice_shape(box, self.step_deg)
        return math.prod(count + 2 * SPLINE_BORDER for count in shape) if max(shape) <= MAX_SIDE else math.inf

    def _keeps(self, places: Array, beyond: float) -> Array:
        columns, rows = lattice_shape(self._box, self.step_deg)
        low, spare = self._box[0], beyond * self.step_deg * (1 + 1j)
        high = low + self.step_deg * complex(columns - 1, rows - 1)
        return in_box(places, low - spare, high + spare) & (max(columns, rows) <= MAX_SIDE)

    def _home(self, on_progress: Progress = None) -> Sampled:
        shape = lattice_shape(self._box, self.step_deg)
        if self._kept is None:
            self._kept = Sampled(self.solution, samples_of(self.solution, self._box[0], shape, on_progress=on_progress))
        return self._kept

    @property
    def lacks_samples(self) -> bool:
        """It keeps none if its box is too large."""
        return self._kept is None and self._cost(self._box) < math.inf

    def samples(self, on_progress: Progress = None) -> Samples:
        return self._home(on_progress).samples

    def keep(self, samples: Samples) -> None:
        """Its own `samples`, which a copy of the process has computed."""
        self._kept = Sampled(self.solution, samples)

    def over(self, box: Box, reach_deg: float = math.inf, on_progress: Progress = None) -> Sampled:
        """Samples that hold a box, as far out as `reach_deg`."""
        if self._keeps(np.array(box), 1e-6).all():
            return self._home(on_progress)
        shape = lattice_shape(box, self.step_deg)
        return Sampled(self.solution, samples_of(self.solution, box[0], shape, False, reach_deg, on_progress))

    def estimate(self, directions: Array, on_progress: Progress = None) -> Estimate:
        """`Solution.estimate`, from samples wherever those are fewer than the directions (..., 3)."""
        field, error = self._estimate(view_of(directions), on_progress)
        return Estimate(field * self._phase(directions), error)

    def field(self, view_deg: Array) -> Array:
        """As `Sampled.field`, but anywhere."""
        return self._estimate(view_deg).field

    def levels_dbi(self, view_deg: Array) -> Array:
        return dbi(self.field(view_deg))

    def _estimate(self, view_deg: Array, on_progress: Progress = None) -> Estimate:
        if (is_kept := self._keeps(view_deg, 1)).all():
            return Estimate(self._home(on_progress).field(view_deg), self._home().error)
        field, rest = np.empty((*view_deg.shape, 2), complex), view_deg[~is_kept]
        if np.abs(rest).max() < _MAX_VIEW_DEG and self._cost(box_round(rest)) < len(rest):
            sampled = self.over(box_round(rest), on_progress=on_progress)
            field[~is_kept], error = sampled.field(rest), sampled.error
        else:
            found, error = self.solution.estimate(directions := direction_of_view(rest), on_progress)
            field[~is_kept] = found / self._phase(directions)
        if is_kept.any():
            field[is_kept], error = self._home().field(view_deg[is_kept]), max(error, self._home().error)
        return Estimate(field, error)

    def _phase(self, directions: Array) -> Array:
        """(..., 1): it refers a field's phase to the origin."""
        centre_m = self.solution.frame @ self.solution.extents[-1].centre_m
        return np.exp(1j * self.solution.wavenumber * (directions @ centre_m))[..., None]
