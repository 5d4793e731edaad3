"""The full-wave solution, for antennas of revolution."""

from functools import cached_property, partial

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, length
from reflector_cli.numerics.frames import direction, spherical_angles
from reflector_cli.numerics.spline import PeriodicSpline
from reflector_cli.solvers.full_wave.limits import MAX_PROFILE_WAVELENGTHS, checked_for_full_wave
from reflector_cli.solvers.full_wave.mesh import SEGMENTS_PER_WAVELENGTH, Mesh, segmented
from reflector_cli.solvers.full_wave.moments import far_field, solved
from reflector_cli.solvers.radiated import added_power, span_m
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solution import Scattered, Solution

_RADIALS = 16  # on which the feed's field is split into its harmonics
# It is not estimated for each antenna. This is the largest change that twice as many segments were seen to make.
# It falls with the square of their number.
_ERROR = 10 ** (-65 / 20)


class FullWave(Solution):
    """The feed's field is impressed. It excites the harmonic of `Mesh`, and the same one turned by 90°."""

    kept_bytes, is_round = 1e6, True

    def __init__(self, scene: Scene, segments_per_wavelength: float | None = None) -> None:
        super().__init__(scene)
        if missing := [term for term in TERMS if term not in (*scene.terms, "feed")]:
            raise InputError(
                f"`terms`: the full-wave solver finds all the currents together, so it cannot leave out {missing[0]}"
            )
        self.lopsidedness, size = checked_for_full_wave(scene)
        finest = min(2, MAX_PROFILE_WAVELENGTHS / size) if scene.is_fine else 1
        self._bodies, self._density = scene.bodies, segments_per_wavelength or finest * SEGMENTS_PER_WAVELENGTH
        self.extents = [body.extent(self.frame) for body in self._bodies]
        self._patterns: list[tuple[PeriodicSpline, float]] = []

    @property
    def least_error(self) -> float:
        return _ERROR * (SEGMENTS_PER_WAVELENGTH / self._density) ** 2

    def prepare(self, on_progress: Progress = None) -> None:
        if not self._patterns:
            # BLAS's idle threads would spin on the cores that our own need.
            with threadpool_limits(1, "blas"):
                self._patterns = self._solve(on_progress)

    @cached_property
    def radiated(self) -> float:
        def scattered(directions: Array) -> Array:
            return np.sum(self.scattered(directions @ self.frame.T).fields, axis=0) @ self.frame

        rate = self.wavenumber * span_m(self.extents, self.feed.position_m)
        return 1 + added_power(self.source.far_field, scattered, self.frame[2], rate, _RADIALS + 1)

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        self.prepare(on_progress)
        (theta, phi), fields = spherical_angles(directions), []
        cos, sin = np.cos(phi)[..., None], np.sin(phi)[..., None]
        polar, azimuthal = direction(theta + np.pi / 2, phi), direction(np.array(np.pi / 2), phi + np.pi / 2)
        for pattern, z in self._patterns:
            (a_x, a_y), (b_x, b_y) = np.moveaxis(pattern(theta), (-2, -1), (0, 1))[..., None]
            field = (a_x * cos + a_y * sin) * polar + (b_x * sin - b_y * cos) * azimuthal
            fields.append(field * np.exp(1j * z * directions[..., 2:]))
        return Scattered(fields, self.least_error)

    def _solve(self, on_progress: Progress) -> list[tuple[PeriodicSpline, float]]:
        """For each body, `far_field` as a spline in θ, with its phase referred to a point of the axis; and that z."""
        mesh = Mesh([segmented(partial(self._profile, body), self._density) for body in self._bodies])
        unknowns, patterns = solved(mesh, *self._incident(mesh), on_progress) / self.wavenumber, []
        for index in range(len(self._bodies)):
            points = mesh.points[is_own := mesh.owners == index]
            z = (points.imag.min() + points.imag.max()) / 2
            # The pattern is even in θ, and has no harmonic much above the body's radius. The spline gets ten samples
            # to the fastest period.
            radius = np.abs(points - 1j * z).max()
            count = 2 * int(radius / 2 + 2.5 * radius ** (1 / 3) + 4)
            table = far_field(mesh, unknowns, is_own, count)
            table *= np.exp(-1j * z * np.cos(np.linspace(0, np.pi, count + 1)))[:, None, None]
            harmonics = np.fft.hfft(table.view(float), axis=0)[:count]
            patterns.append((PeriodicSpline(5 * np.fft.irfft(harmonics, 10 * count, axis=0).view(complex), 5), z))
        return patterns

    def _profile(self, body: Mirror, shares: Array) -> Array:
        return self.wavenumber * body.profile_m(self.frame, body.hole + (1 - body.hole) * shares)[0]

    def _incident(self, mesh: Mesh) -> tuple[Array, Array]:
        """The feed's E as `solved` takes it. The second column is for along·sin φ·t̂ − around·cos φ·φ̂."""
        is_lit = np.ones(len(self._bodies), bool)
        is_lit[len(self.scene.mirrors) - 1 : -1] = [one.is_lit for one in self.scene.obstacles.bodies]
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
