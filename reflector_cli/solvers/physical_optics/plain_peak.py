"""Where a steered beam peaks, by matrix products: `synth` steers, and loads no compiled loops.

The field has the feed, the mirrors' faces and rims, and one round trip of the bodies in the way. Struts are left out.
"""

import math
from collections.abc import Sequence

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, dot, phasors, slices, transverse, unit
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.near_sum import near_products
from reflector_cli.solvers.currents import Sampling, choose_sampling, current_pieces
from reflector_cli.solvers.physical_optics.blockage.body import side_of
from reflector_cli.solvers.physical_optics.blockage.coupling import SOFTENING
from reflector_cli.solvers.physical_optics.edge import PlainEdge
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.sources import Source, SumSource

_BLOCK_TERMS = 100_000
# If the round trip changes the currents by more than this share, later trips matter as much, and it is left out.
_MAX_RETURNED = 0.4


def peak_deg(optics: PhysicalOptics, near_deg: complex) -> complex:
    """The view angle of the co-polar peak within three beamwidths."""
    step_deg = optics.widest_beamwidth_deg / 2
    corners = direction_of_view(near_deg + 6 * step_deg * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])) @ optics.frame
    bodies = _bodies(optics, corners)
    for reach in (6, 2, 2, 2):
        offsets = step_deg * np.arange(-reach, reach + 1)
        directions = direction_of_view(near_deg + np.add.outer(offsets, 1j * offsets).ravel())
        toward = directions @ optics.frame
        field = sum((one.far_field(toward) for one in bodies), optics.source.far_field(toward)) @ optics.frame.T
        levels = np.abs(dot(optics.polarizations(directions)[:, 0], field)).reshape(len(offsets), -1)
        x, y = np.unravel_index(levels.argmax(), levels.shape)
        near_deg, step_deg = near_deg + complex(offsets[x], offsets[y]), step_deg / 3
    if not (0 < x < 4 and 0 < y < 4):
        return near_deg
    behind, ahead = np.array([[levels[x - 1, y], levels[x, y - 1]], [levels[x + 1, y], levels[x, y + 1]]])
    shift = (ahead - behind) / np.maximum(2 * (2 * levels[x, y] - ahead - behind), 1e-12)
    return near_deg + 3 * step_deg * complex(*shift.clip(-1, 1))


def _bodies(optics: PhysicalOptics, corners: Array) -> list["_Lit"]:
    """All the currents, sampled for directions between the `corners` (n, 3)."""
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
        wave = _Lit(scatterer.mirror, _together([wave, *passed]), sampling, rays.centre_m, has_edges=True)
        bodies += [*passed, wave]
        samplings.append(sampling)
    if not in_the_way:
        return bodies
    # The currents that the outgoing wave adds, in the order of `RoundTrips`.
    added = [_blocking(one.disc, wave, -corners.mean(axis=0)) for one in discs]
    for sub in earlier:
        arriving = [*([wave] if obstacles.has_subreflector else []), *added, *passed]
        on_sub = _Lit(sub, _together(arriving), samplings[0], sub.centre_m)
        added += [on_sub, *(_blocking(one.disc, on_sub, sub.centre_m - one.disc.centre_m) for one in discs)]
    returned = _Lit(main, _together(added), samplings[-1], main.centre_m)
    is_weak = np.linalg.norm(returned.current) < _MAX_RETURNED * np.linalg.norm(bodies[-1].current)
    return [*bodies, *added, returned] if is_weak else bodies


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


class _Lit(Source):
    """The currents that a source induces on a mirror, whose rays then seem to come from `centre_m`."""

    def __init__(
        self, mirror: Mirror, source: Source, sampling: Sampling, centre_m: Array, has_edges: bool = False
    ) -> None:
        self.wavenumber, self.centre_m, self._origin_m = source.wavenumber, centre_m, mirror.centre_m
        position_m, self.current = map(np.concatenate, zip(*current_pieces(mirror, source, sampling), strict=True))
        self._places = self.wavenumber * (position_m - self._origin_m)
        holes = [False, True][: 1 + bool(mirror.hole)] if has_edges else []
        self._edges = [PlainEdge(mirror, source, sampling.radials, one) for one in holes]

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        k, position_m = self.wavenumber, points.position_m.reshape(-1, 3)
        field = k * near_products(self._places, self.current[None], k * (position_m - self._origin_m), SOFTENING)[0]
        return sum((rim.magnetic(position_m) for rim in self._edges[:1]), field).reshape(points.position_m.shape)

    def far_field(self, directions: Array) -> Array:
        blocks, current = slices(len(directions), _BLOCK_TERMS // len(self._places)), self.current.astype(np.complex64)
        field = np.concatenate([phasors(directions[some] @ self._places.T) @ current for some in blocks])
        field = transverse(field, directions) * phasors(self.wavenumber * (directions @ self._origin_m))[:, None]
        return field + sum(edge.far_field(directions) for edge in self._edges)
