"""Where a steered beam peaks, by matrix products: `synth` steers, and loads no compiled loops.

The field has the feed, the mirrors' faces and rims, the round trips of the bodies in the way, and the struts' shadows.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.obstacles import Strut
from reflector_cli.numerics.arrays import Array, dot, phasors, slices, transverse, unit
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.near_sum import near_products
from reflector_cli.solvers.currents import Sampling, choose_sampling, current_pieces, currents, lit_patches
from reflector_cli.solvers.physical_optics.blockage.body import side_of
from reflector_cli.solvers.physical_optics.blockage.coupling import SOFTENING
from reflector_cli.solvers.physical_optics.blockage.struts import StrutShadow
from reflector_cli.solvers.physical_optics.edge import PlainEdge
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.sources import Source, SumSource

_BLOCK_TERMS = 100_000
_FOR_SHADOWS = Sampling(48, 160)  # they are narrow, even where the phase needs few samples
_FAR = 100  # in radii of the main reflector: beyond every strut
# The trips end when one changes the main reflector's currents by less than this share.
_SETTLED, _MAX_TRIPS = 0.05, 6


def peak_deg(optics: PhysicalOptics, near_deg: complex) -> complex:
    """The view angle of the co-polar peak within three beamwidths."""
    step_deg = optics.widest_beamwidth_deg / 2
    corners = direction_of_view(near_deg + 6 * step_deg * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])) @ optics.frame
    bodies = _bodies(optics, corners)
    for reach in (6, 2, 2, 2):
        offsets = step_deg * np.arange(-reach, reach + 1)
        directions = direction_of_view(near_deg + np.add.outer(offsets, 1j * offsets).ravel())
        toward = directions @ optics.frame
        fields = (weight * one.far_field(toward) for one, weight in bodies.items())
        field = sum(fields, optics.source.far_field(toward)) @ optics.frame.T
        levels = np.abs(dot(optics.polarizations(directions)[:, 0], field)).reshape(len(offsets), -1)
        x, y = np.unravel_index(levels.argmax(), levels.shape)
        near_deg, step_deg = near_deg + complex(offsets[x], offsets[y]), step_deg / 3
    if not (0 < x < 4 and 0 < y < 4):
        return near_deg
    behind, ahead = np.array([[levels[x - 1, y], levels[x, y - 1]], [levels[x + 1, y], levels[x, y + 1]]])
    shift = (ahead - behind) / np.maximum(2 * (2 * levels[x, y] - ahead - behind), 1e-12)
    return near_deg + 3 * step_deg * complex(*shift.clip(-1, 1))


def _bodies(optics: PhysicalOptics, corners: Array) -> dict["_Currents", complex]:
    """All the currents, each with its weight, sampled for directions between the `corners` (n, 3)."""
    (*earlier, main), obstacles = optics.scene.mirrors, optics.scene.obstacles
    discs = [one for one in obstacles.bodies if side_of(main, one.disc.centre_m) > 0]
    in_the_way = [*(one.disc for one in discs), *(earlier if obstacles.has_subreflector else ())]
    wave: Source = optics.source
    bodies: list[_Lit] = []
    samplings = []
    for index, scatterer in enumerate(optics.scatterers):
        sampling, rays = scatterer.sampling_for(corners), scatterer.source
        if index < len(earlier):
            rays, sampling = optics.couplings[index], sampling.at_least(optics.couplings[index].sampling)
        if others := [one for one in in_the_way if one is not scatterer.mirror]:
            sampling = sampling.at_least(_sampling_toward(scatterer.mirror, scatterer.source, others))
        start_m = earlier[0].centre_m if index else wave.centre_m
        passed = [_blocking(one.disc, wave, start_m - one.disc.centre_m) for one in discs if index or one.is_lit]
        incident = _together([wave, *passed])
        wave = _Lit(scatterer.mirror, incident, sampling, rays.centre_m, has_edges=True)
        bodies += [*passed, wave]
        samplings.append(sampling)
    weights: dict[_Currents, complex] = dict.fromkeys(bodies, 1)
    outgoing, waves, trips = unit(corners.mean(axis=0)), [bodies[-1]], []
    # The currents that each outgoing wave adds, in the order of `RoundTrips`.
    for _ in range(_MAX_TRIPS if in_the_way else 0):
        added = [_blocking(one.disc, waves[-1], -outgoing) for one in discs]
        for sub in earlier:
            arriving = [*(waves[-1:] if obstacles.has_subreflector else []), *added, *passed]
            on_sub = _Lit(sub, _together(arriving), samplings[0], sub.centre_m)
            passed = [_blocking(one.disc, on_sub, sub.centre_m - one.disc.centre_m) for one in discs]
            added += [on_sub, *passed]
        waves.append(_Lit(main, _together(added), samplings[-1], main.centre_m))
        trips.append([*added, waves[-1]])
        if np.linalg.norm(waves[-1].current) < _SETTLED * np.linalg.norm(waves[0].current):
            break
    if trips:
        # The plain series may converge slowly. These factors leave the least residual, as in GMRES.
        terms = np.array([one.current.ravel() for one in waves], complex)
        factors = np.linalg.lstsq(-np.diff(terms, axis=0).T, terms[0], rcond=1e-6)[0]
        weights |= {one: factor for trip, factor in zip(trips, factors, strict=True) for one in trip}
    if obstacles.struts:
        weights[_shadows(obstacles.struts, main, incident, rays.centre_m, sampling, outgoing)] = 1
    return weights


def _shadows(
    struts: Sequence[Strut], main: Mirror, source: Source, focus_m: Array, sampling: Sampling, outgoing: Array
) -> "_Currents":
    """Near the beam, a strut's own field is that of its shadow along `outgoing`. It also shadows the source's rays."""
    k, radius_m, found = source.wavenumber, main.extent(np.eye(3)).radius_m, []
    sampling = sampling.at_least(_FOR_SHADOWS)
    spacing_m = radius_m * max(np.pi / 2 / sampling.rings, 2 * np.pi / sampling.radials)
    rods = [StrutShadow(one, k) for one in struts]
    for points, *patch in lit_patches(main, source, sampling):
        ends_m, normal, area, magnetic = (one.reshape(-1, 3) for one in (points.position_m, points.normal, *patch))
        lit = magnetic.astype(complex)
        for rod in rods:
            chosen, added = rod.shadow(np.broadcast_to(focus_m, ends_m.shape), ends_m, magnetic, spacing_m)
            lit[chosen] += added
        change, leaving = lit - magnetic, lit - 2 * dot(lit, normal)[:, None] * normal
        for rod in rods:
            chosen, added = rod.shadow(ends_m + _FAR * radius_m * outgoing, ends_m, leaving, spacing_m)
            change[chosen] += added
        found.append((ends_m, currents(area, change, k)))
    return _Currents(found, k, main.centre_m)


def _sampling_toward(mirror: Mirror, source: Source, bodies: Sequence[Mirror]) -> Sampling:
    probes = np.vstack([one.rim_m(4) for one in bodies])
    return choose_sampling(mirror, source, lambda at: unit(probes - at[..., None, :]))


def _blocking(body: Mirror, source: Source, toward_source: Array) -> "_Lit":
    """Its currents are on the side that faces the source, so their forward field is its shadow."""
    size, normal = source.wavenumber * body.extent(np.eye(3)).radius_m, body.on(np.zeros(1), np.zeros(1)).normal[0, 0]
    sampling = Sampling(math.ceil(0.75 * size) + 4, math.ceil(2 * size) + 9)
    return _Lit(body, SumSource([source], [np.sign(normal @ toward_source)]), sampling, body.centre_m)


def _together(waves: Sequence[Source]) -> Source:
    return waves[0] if len(waves) == 1 else SumSource(waves, [1] * len(waves))


class _Currents:
    """From pieces with positions and currents (n, 3). Phases are computed from `origin_m`, which is near them."""

    def __init__(self, pieces: Iterable[tuple[Array, Array]], wavenumber: float, origin_m: Array) -> None:
        position_m, self.current = map(np.concatenate, zip(*pieces, strict=True))
        self.wavenumber, self._origin_m, self._places = wavenumber, origin_m, wavenumber * (position_m - origin_m)

    def far_field(self, directions: Array) -> Array:
        blocks, current = slices(len(directions), _BLOCK_TERMS // len(self._places)), self.current.astype(np.complex64)
        field = np.concatenate([phasors(directions[some] @ self._places.T) @ current for some in blocks])
        return transverse(field, directions) * phasors(self.wavenumber * (directions @ self._origin_m))[:, None]


class _Lit(_Currents, Source):
    """The currents that a source induces on a mirror, whose rays then seem to come from `centre_m`."""

    def __init__(
        self, mirror: Mirror, source: Source, sampling: Sampling, centre_m: Array, has_edges: bool = False
    ) -> None:
        super().__init__(current_pieces(mirror, source, sampling), source.wavenumber, mirror.centre_m)
        self.centre_m = centre_m
        holes = [False, True][: 1 + bool(mirror.hole)] if has_edges else []
        self._edges = [PlainEdge(mirror, source, sampling.radials, one) for one in holes]

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        k, position_m = self.wavenumber, points.position_m.reshape(-1, 3)
        field = k * near_products(self._places, self.current[None], k * (position_m - self._origin_m), SOFTENING)[0]
        return sum((rim.magnetic(position_m) for rim in self._edges[:1]), field).reshape(points.position_m.shape)

    def far_field(self, directions: Array) -> Array:
        return super().far_field(directions) + sum(edge.far_field(directions) for edge in self._edges)
