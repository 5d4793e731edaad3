"""The full-wave solution, for antennas of revolution."""

from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, length
from reflector_cli.solvers.full_wave.driven import Driven, driven, wall_nodes
from reflector_cli.solvers.full_wave.limits import MAX_PROFILE_WAVELENGTHS, checked_for_full_wave
from reflector_cli.solvers.full_wave.mesh import SEGMENTS_PER_WAVELENGTH, Mesh
from reflector_cli.solvers.full_wave.moments import absorbed, solved
from reflector_cli.solvers.full_wave.patterns import Pattern, Samples, sampled
from reflector_cli.solvers.full_wave.sheets import Metal, metal_of
from reflector_cli.solvers.radiated import Cap, added_power, span_m
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solution import ABSORBER, HORN_WALL, PortReflection, Scattered, Solution
from reflector_cli.solvers.store import stored

_RADIALS = 16  # on which the feed's field is split into its harmonics
# It is not estimated for each antenna. This is the largest change that twice as many segments were seen to make.
# It falls with the square of their number.
_ERROR = 10 ** (-65 / 20)


class FullWave(Solution):
    """The feed's field is impressed. It excites the harmonic of `Mesh`, and the same one turned by 90°."""

    kept_bytes, is_round = 1e6, True

    def __init__(self, scene: Scene, segments_per_wavelength: float | None = None) -> None:
        super().__init__(scene)
        if missing := [term for term in TERMS if term not in (*scene.terms, *(() if self.feed.metal else ["feed"]))]:
            raise InputError(
                f"`terms`: the full-wave solver finds all the currents together, so it cannot leave out {missing[0]}"
            )
        self.lopsidedness, size = checked_for_full_wave(scene)
        finest = min(2, MAX_PROFILE_WAVELENGTHS / size) if scene.is_fine else 1
        self._metal, self._density = metal_of(scene), segments_per_wavelength or finest * SEGMENTS_PER_WAVELENGTH
        self.extents = self._metal.extents()
        if scene.obstacles.shroud:
            self.beamwidth_deg = min(self.beamwidth_deg, np.degrees(np.pi / (self.wavenumber * self.extents[-1][1])))
        self._patterns: list[Pattern] = []

    @property
    def least_error(self) -> float:
        return _ERROR * (SEGMENTS_PER_WAVELENGTH / self._density) ** 2

    def prepare(self, on_progress: Progress = None) -> None:
        if not self._patterns:
            self._patterns = [*map(Pattern, self._solve(on_progress))]

    @cached_property
    def radiated(self) -> float:
        def scattered(directions: Array) -> Array:
            return np.sum(self.scattered(directions @ self.frame.T).fields, axis=0) @ self.frame

        rate = self.wavenumber * span_m(self.extents, self.feed.position_m)
        return 1 + added_power(self.source.far_field, scattered, self.frame[2], rate, _RADIALS + 1)

    @property
    def efficiencies(self) -> dict[str, float]:
        return {ABSORBER: self.radiated / (self.radiated + self._absorbed)} if self._metal.is_lined else {}

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        self.prepare(on_progress)
        return Scattered(
            [one.field(directions) for one in self._patterns[-len(self._metal.bodies) :]], self.least_error
        )

    def _solve(self, on_progress: Progress) -> list[Samples]:
        mesh = Mesh(self._metal.sheets(self.wavenumber, self._density))
        # BLAS's idle threads would spin on the cores that our own need.
        with threadpool_limits(1, "blas"):
            unknowns = solved(mesh, *self._incident(mesh), on_progress) / self.wavenumber
            self._absorbed = float(absorbed(mesh, unknowns).sum())
            return [sampled(mesh, unknowns, body) for body in range(len(self.extents))]

    def _incident(self, mesh: Mesh) -> tuple[Array, Array]:
        """The feed's E as `solved` takes it. The second column is for along·sin φ·t̂ − around·cos φ·φ̂."""
        is_lit = np.ones(len(self.extents), bool)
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


class DrivenFullWave(FullWave):
    """The feed is metal too, and is driven through its port. Its field is that of its currents in the antenna."""

    def _solve(self, on_progress: Progress) -> list[Samples]:
        feed, axis = self.feed, self.frame[2]
        place = float(feed.origin_m @ axis), float(np.sign(feed.frame[2] @ axis))
        # Every polarisation has the same solution, turned about the axis.
        question = self._metal, feed.metal, self.wavenumber, self._density, *place
        self._driven = self.scene.mirrors[-1].kept(_with_horn, *question)
        if on_progress:
            on_progress(1.0)
        jones = JONES[feed.polarization] @ feed.frame[:2] @ self.frame[:2].T
        return [Samples(one.values * jones, one.z) for one in self._driven.samples]

    @cached_property
    def radiated(self) -> float:
        """Over the power of the forward wave."""
        self.prepare()
        sphere = Cap.out_to(np.eye(3)[2], np.pi, sum(len(one.values) for one in self._driven.samples) * 2, 3)
        field = np.sum([one.field(sphere.directions) for one in self._patterns], axis=0)
        return sphere.product(field, field)

    @property
    def efficiencies(self) -> dict[str, float]:
        outside = self.radiated + self._driven.of_others
        lining = {ABSORBER: self.radiated / outside} if self._metal.is_lined else {}
        return {HORN_WALL: outside / (outside + self._driven.of_wall), **lining}

    @cached_property
    def port(self) -> PortReflection:
        self.prepare()
        assert self.feed.port
        return PortReflection(self._driven.reflection, self._driven.reflection - self.feed.port.reflection)

    def feed_field(self, directions: Array) -> Array:
        self.prepare()
        return self._patterns[0].field(directions)


def _with_horn(_: Mirror, metal: Metal, wall: Wall, k: float, density: float, origin_m: float, way: float) -> Driven:
    nodes_m, sheets = wall_nodes(wall, density / SEGMENTS_PER_WAVELENGTH), metal.sheets(k, density)
    question = wall.given.tobytes(), k, density, origin_m, way, *(one.nodes.tobytes() for one in sheets)
    return stored(lambda: driven(wall, nodes_m, k, sheets, origin_m, way), *question)
