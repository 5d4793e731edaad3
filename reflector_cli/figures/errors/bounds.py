"""The errors of one solution. Each bound takes view angles (...), and gives the most by which the co-polar and the
cross-polar field (..., 2) may be wrong, in √directivity. docs/accuracy.md has the evidence for them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.errors.measured import measured_power, without_struts
from reflector_cli.figures.errors.optics import Angles, BeamShape, cross_null, optics_power
from reflector_cli.figures.errors.rims import Rims, rim_normal, rims_of
from reflector_cli.figures.field_map import FieldMap
from reflector_cli.numerics.arrays import Array, length, transverse, unit
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.physical_optics.blockage.struts import StrutField
from reflector_cli.solvers.physical_optics.scatterer import WANTED_ERROR
from reflector_cli.solvers.physical_optics.solution import MAX_TRIP_GAIN, PhysicalOptics
from reflector_cli.solvers.rays.passing import coarse_rays
from reflector_cli.solvers.solve import solve

# The numerical error falls beyond this `Angles.u`, to a floor in √directivity. The second is for a fine scene.
_SAMPLING_REACH, _SAMPLING_FLOOR = 10, (3e-3, 1e-3)
_CROSS_NULL, _MESH_NULL = 16, 4  # as `Fit.cross_null`
# Near the beam the `_passing` wave has this share of the peak, out to so many times `Rims.reach`. It is a fit to the
# change that round trips make in offset Gregorians.
_PASSING_NEAR, _PASSING_REACH = 0.2, 3
# A strut is not an infinite cylinder: its field is taken to be wrong by this fraction.
_STRUT_ERROR = 0.15
# The directivity, in front of the dish and behind it, of the power that the struts scatter and that is not followed.
_STRUT_FRONT, _STRUT_BEHIND = 4.0, 0.4
# A real horn's gain differs from that with a disc by up to this many dB times |Γ|², for one mirror and for two. The
# last is for a smooth horn in a dual, where the error of its model adds to that.
_BODY_DB, _SMOOTH_HORN_DB = (11, 20), 40
_GRAZED = 0.005  # a disc with a weaker `Rims.disc` changes the peak by under 0.002 dB
_BETWEEN = (
    1.5  # three even points show at least 3/4 of the swing of a sinusoid, and a horn may scatter more than a disc
)


class FieldErrors:
    """`optics` is the same scene as that of `field`, by physical optics."""

    def __init__(self, field: FieldMap, optics: PhysicalOptics, peak: Spot) -> None:
        self._solution, self._optics, self._field, self._peak = field.solution, optics, field, peak
        frame, main = optics.frame, optics.scene.mirrors[-1]
        rays = coarse_rays(optics.scene.mirrors, optics.feed).reflected @ frame.T
        self._centre, self._radius = (
            unit(rays.mean(axis=(0, 1))),
            optics.wavenumber * optics.extents[-1].narrow_radius_m,
        )
        self._normal = rim_normal(main.rim_m(24) @ frame.T, self._centre)
        spread = float(self._radius * length(rays - self._centre).max())
        self.beam = BeamShape(10 ** (peak.value / 20), spread, self._solution.is_round and not self._struts)
        self._last: tuple[Array, Array, Angles] | None = None

    @cached_property
    def rims(self) -> Rims:
        return rims_of(self._optics)

    @property
    def _struts(self) -> StrutField | None:
        return self._optics.blockage.struts if self._optics.blockage else None

    @cached_property
    def _passing(self) -> float:
        """The directivity of the wave from the main reflector's rim that a subreflector beside the beam scatters."""
        scene, frame = self._optics.scene, self._optics.frame
        if len(scene.mirrors) == 1 or scene.obstacles.has_subreflector:
            return 0.0
        sub, main = (mirror.rim_m(72) @ (frame[0] + 1j * frame[1]) for mirror in scene.mirrors)
        return float(self.rims.main**2 / max(scene.wavenumber * np.abs(sub[:, None] - main).min(), np.pi))

    def angles(self, view_deg: Array) -> Angles:
        return self._offsets(view_deg)[1]

    def _offsets(self, view_deg: Array) -> tuple[Array, Angles]:
        """The chords (..., 3) from the beam's centre. Each bound is asked for the same directions in turn."""
        if (last := self._last) is None or not np.array_equal(last[0], view_deg):
            chords = direction_of_view(view_deg) - self._centre
            chord, along = length(chords), chords @ self._normal
            across = np.sqrt(np.maximum(chord * chord - along * along, 0))
            slant = transverse(self._centre, self._normal)
            depth, ahead = -along - self._centre @ self._normal, chords @ slant + slant @ slant
            angles = Angles(self._radius * chord, self._radius * across, depth, ahead)
            # A large set is not worth its memory.
            last = np.array(view_deg), chords, angles
            self._last = last if chord.size < 20_000 else None
        return last[1:]

    @property
    def has_optics(self) -> bool:
        """Whether any of the field is by physical optics: all of it, or that of the struts."""
        return self._solution is self._optics or bool(self._struts)

    def of_solver(self, view_deg: Array) -> Array:
        """All that a perfect solver would remove."""
        return self.of_sampling(view_deg) + (self.of_optics(view_deg) if self.has_optics else 0)

    @cached_property
    def _estimated(self) -> float:
        return self._field.estimate(direction_of_view(np.array([self._peak.view_deg]))).error

    def of_sampling(self, view_deg: Array) -> Array:
        """Of the sums, the round trips and the mesh; and of taking an antenna as round when it nearly is."""
        solution, u = self._solution, self.angles(view_deg).u
        fall = self.beam.peak / (1 + np.maximum(u - self.beam.spread, 0) / _SAMPLING_REACH)
        own = max(self._estimated, solution.least_error) * fall + _SAMPLING_FLOOR[solution.scene.is_fine]
        # The error of a sum that did not converge may be anywhere.
        stray = self._estimated * self.beam.peak if self._estimated > max(WANTED_ERROR, solution.least_error) else 0.0
        astray = stray + solution.lopsidedness * np.minimum(u / 4, 0.5) * fall
        crossed = own * np.sqrt(cross_null(u, self.beam, _MESH_NULL) + 1e-4) if self.beam.is_round else own
        return np.stack([own + astray, crossed + astray], axis=-1)

    @cached_property
    def _measured(self) -> Callable[[Array], tuple[Array, Array]] | None:
        """It is several times smaller than the fit, but costs two more solutions."""
        bare = self._optics.scene.is_fine and without_struts(self._optics.scene)
        return measured_power(bare) if bare else None

    @property
    def is_measured(self) -> bool:
        return bool(self._measured)

    def fitted_power(self, view_deg: Array) -> tuple[Array, Array]:
        """As `optics_power`, for all but the struts."""
        co, crossed = optics_power(self.rims, self.beam, angles := self.angles(view_deg))
        if not (passing := self._passing):
            return co, crossed
        near = (_PASSING_NEAR * self.beam.peak / (1 + (angles.u / (_PASSING_REACH * self.rims.reach)) ** 2)) ** 2
        return co + passing * (near + 1), crossed + passing * (near / 100 + 0.5)

    def of_optics(self, view_deg: Array) -> Array:
        chords, angles = self._offsets(view_deg)
        co = crossed = np.zeros(view_deg.shape)
        if self._solution is self._optics:
            co, crossed = (self._measured or self.fitted_power)(view_deg)
        if struts := self._struts:
            # Each strut scatters onto a cone round itself, whose width is inverse to its length.
            spans = self._optics.wavenumber / 2 * struts.spans_m @ self._optics.frame.T
            fans = sum(share / np.hypot(1, chords @ span) for share, span in zip(struts.shares, spans, strict=True))
            on_cones = (_STRUT_ERROR * self.beam.peak * fans) ** 2
            stray = struts.unfollowed * np.interp(angles.depth, [0, 0.5], [_STRUT_FRONT, _STRUT_BEHIND])
            co, crossed = co + on_cones + stray, crossed + on_cones / 4 + stray / 2
        return np.sqrt(np.stack([co, crossed], axis=-1))

    @property
    def unfollowed(self) -> float:
        """The share of the power that struts scatter, and that the field lacks."""
        return self._struts.unfollowed if self._struts else 0.0

    @property
    def body_db(self) -> float:
        """The error of every level, because a flat disc or nothing stands for the feed's body."""
        is_dual, horn = len(self._solution.scene.mirrors) > 1, self._solution.feed.horn
        factor_db = _SMOOTH_HORN_DB if is_dual and horn and horn.wall != "corrugated" else _BODY_DB[is_dual]
        return factor_db * self._solution.reflection**2

    def of_body(self, view_deg: Array) -> Array:
        """What that adds away from the peak. A horn scatters the returning wave in another pattern than a disc does."""
        u = self.angles(view_deg).u
        co = self._solution.reflection * self.beam.peak * u / (u * u + 10 + self.beam.spread**2)
        found = np.stack([co, co / 2 * np.sqrt(cross_null(u, self.beam, _CROSS_NULL))], axis=-1)
        return found + (self._of_wall(view_deg, u) if self._solution.feed.metal else 0)

    def _of_wall(self, view_deg: Array, u: Array) -> Array:
        """The length of a horn's wall scatters in any direction, and in either polarisation that symmetry allows."""
        shape = np.stack([0 * u + 1, np.sqrt(cross_null(u, self.beam, _MESH_NULL))], axis=-1)
        if self.rims.disc < _GRAZED:
            return self.rims.disc * shape
        own = self._field.field(view_deg)
        changes = np.max([np.abs(turn * one.field(view_deg) - own) for one, turn in self._moved], axis=0)
        changes = np.maximum(changes, changes[..., :1] * shape / 2)
        # A resonance may lie between those places.
        return self.rims.disc * shape + changes * _BETWEEN / np.sqrt(1 - min(self._optics.trip_gain, MAX_TRIP_GAIN))

    @cached_property
    def _moved(self) -> list[tuple[FieldMap, complex]]:
        """A horn's wall returns a wave in any phase, so the disc that stands for it is tried in other places.

        Each factor takes out the change of phase at the peak, which is no error.
        """
        scene = self._optics.scene
        steps_m = np.pi / scene.wavenumber * np.array([1, 2]) / 3
        maps = [self._field.of(solve(replace(scene, obstacles=scene.obstacles.set_back(one)))) for one in steps_m]
        own, *others = (np.angle(one.field(np.array([self._peak.view_deg]))[0, 0]) for one in (self._field, *maps))
        return [*zip(maps, np.exp(1j * (own - np.array(others))).tolist(), strict=True)]
