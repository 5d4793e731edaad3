"""The full-wave field solver, for antennas of revolution."""

from collections.abc import Collection
from functools import partial

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, length
from reflector_cli.numerics.frames import direction, spherical_angles
from reflector_cli.solvers.full_wave.limits import bodies_of, obstacle_to_full_wave
from reflector_cli.solvers.full_wave.mesh import SEGMENTS_PER_WAVELENGTH, Mesh, segmented
from reflector_cli.solvers.full_wave.moments import far_field, solved
from reflector_cli.solvers.memory import remembered
from reflector_cli.solvers.radiated import added_power, span_m
from reflector_cli.solvers.rays.obstacles import obstacles
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.terms import TERMS

_RADIALS = 16  # on which the feed's field is split into its harmonics
_KEPT_SOLUTIONS = 2000  # each takes a megabyte at most


class FullWave(FieldSolver):
    """The feed's field is impressed. It excites the harmonic of `Mesh`, and the same one turned by 90°."""

    label, density = "the method of moments", SEGMENTS_PER_WAVELENGTH

    # It is not estimated for each antenna. This is the largest change that twice as many segments were seen to make.
    error = 10 ** (-65 / 20)

    def __init__(self, antenna: Antenna, beam: Beam, frequency_ghz: float, terms: Collection[str] = TERMS) -> None:
        super().__init__(antenna, beam, frequency_ghz, terms)
        if missing := [term for term in TERMS if term not in (*terms, "feed")]:
            raise InputError(
                f"`terms`: the full-wave solver finds all the currents together, so it cannot leave out {missing[0]}"
            )
        self._key = FullWave, beam.feed, frequency_ghz, self.density
        check = partial(obstacle_to_full_wave, antenna, beam, frequency_ghz)
        if reason := remembered(antenna, "full-wave limits", self._key, check, _KEPT_SOLUTIONS):
            raise InputError(beam.named(f"`method` full-wave cannot solve this antenna, because {reason}"))
        self._bodies = bodies_of(antenna, beam, frequency_ghz)
        self.extents = [body.extent(self.frame) for body in self._bodies]

    def prepare(self, on_progress: Progress = None) -> None:
        self._patterns(on_progress)

    @property
    def radiated(self) -> float:
        return remembered(self.antenna, "full-wave power", self._key, self._integrated, _KEPT_SOLUTIONS)

    def _integrated(self) -> float:
        def scattered(directions: Array) -> Array:
            return np.sum(self.scattered(directions @ self.frame.T), axis=0) @ self.frame

        rate = self.wavenumber * span_m(self.extents, self.feed.position_m)
        return 1 + added_power(self.source.far_field, scattered, self.frame[2], rate)

    def scattered(self, directions: Array, on_progress: Progress = None) -> list[Array]:
        (theta, phi), fields = spherical_angles(directions), []
        cos, sin = np.cos(phi)[..., None], np.sin(phi)[..., None]
        polar, azimuthal = direction(theta + np.pi / 2, phi), direction(np.array(np.pi / 2), phi + np.pi / 2)
        for pattern, z in self._patterns(on_progress):
            (a_x, a_y), (b_x, b_y) = np.moveaxis(pattern(theta), (-2, -1), (0, 1))[..., None]
            field = (a_x * cos + a_y * sin) * polar + (b_x * sin - b_y * cos) * azimuthal
            fields.append(field * np.exp(1j * z * directions[..., 2:]))
        return fields

    def _patterns(self, on_progress: Progress) -> list[tuple[BSpline, float]]:
        """For each body, `far_field` as a spline in θ, with its phase referred to a point of the axis; and that z."""
        return remembered(self.antenna, "full-wave", self._key, partial(self._solve, on_progress), _KEPT_SOLUTIONS)

    def _solve(self, on_progress: Progress) -> list[tuple[BSpline, float]]:
        mesh = Mesh([segmented(partial(self._profile, body), self.density) for body in self._bodies])
        unknowns, patterns = solved(mesh, *self._incident(mesh), on_progress) / self.wavenumber, []
        for index in range(len(self._bodies)):
            points = mesh.points[is_own := mesh.owners == index]
            z = (points.imag.min() + points.imag.max()) / 2
            # Ten samples to the fastest period. They run on past each pole, so that the spline has no end there.
            count = int(5 * np.abs(points - 1j * z).max()) + 40
            theta = np.arange(-6, count + 7) * np.pi / count
            table = far_field(mesh, unknowns, is_own, theta) * np.exp(-1j * z * np.cos(theta))[:, None, None]
            patterns.append((make_interp_spline(theta, table, 5), z))
        return patterns

    def _profile(self, body: Mirror, shares: Array) -> Array:
        return self.wavenumber * body.profile_m(self.frame, body.hole + (1 - body.hole) * shares)[0]

    def _incident(self, mesh: Mesh) -> tuple[Array, Array]:
        """The feed's E as `solved` takes it. The second column is for along·sin φ·t̂ − around·cos φ·φ̂."""
        is_lit = np.ones(len(self._bodies), bool)
        bodies = obstacles(self.antenna, self.beam, self.frequency_ghz).bodies
        is_lit[len(self.antenna.mirrors) - 1 : -1] = [one.is_lit for one in bodies]
        chosen, phi = is_lit[mesh.owners], full_turn(_RADIALS)
        (cos, sin), points_m = (np.cos(phi), np.sin(phi)), mesh.points[chosen, None] / self.wavenumber
        places_m = np.stack(np.broadcast_arrays(points_m.real * cos, points_m.real * sin, points_m.imag), axis=-1)
        r_m = length(offsets_m := places_m @ self.frame - self.feed.position_m)
        field = self.feed.electric_field(offsets_m / r_m[..., None], r_m, self.wavenumber) @ self.frame.T
        x, y, z = np.moveaxis(field, -1, 0) * np.exp(-1j * self.wavenumber * r_m) / r_m
        tangents, (along, around) = mesh.tangents[chosen, None], np.zeros((2, len(chosen), 2), complex)
        along[chosen] = ((x * cos + y * sin) * tangents.real + z * tangents.imag) @ np.column_stack([cos, sin])
        around[chosen] = (y * cos - x * sin) @ np.column_stack([sin, -cos])
        return along * 2 / _RADIALS, around * 2 / _RADIALS
