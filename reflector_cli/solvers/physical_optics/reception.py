"""A pencil beam for any placement of the feed, as steering needs it.

`synth` steers, and starts too quickly to load the compiled loops. These sums are small, so they are matrix products.
"""

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, dot, phasors, slices, transverse
from reflector_cli.numerics.frames import direction_of_view, frame_about
from reflector_cli.numerics.near_sum import near_products
from reflector_cli.solvers.currents import Sampling, current_pieces, currents
from reflector_cli.solvers.physical_optics.edge import PlainEdge
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.sources import FeedSource, Source

_BLOCK_TERMS = 100_000


class Reception:
    """The co-polar field of the surface currents at one view angle, from one pass of a wave received from there.

    By reciprocity, that field is Σ R·ηH over the first mirror, and R does not depend on the feed. The sampling is for a
    feed near that of `optics`.
    """

    def __init__(self, optics: PhysicalOptics, view_deg: complex) -> None:
        self._optics, k, frame = optics, optics.wavenumber, frame_about(view_deg)
        samplings = [*(coupling.sampling for coupling in optics.couplings), optics.sampling_for(frame[2:])]
        parts = [one.quadrature(*sampling) for one, sampling in zip(optics.scene.mirrors, samplings, strict=True)]
        (self._points, _), centre_m = parts[0], optics.extents[-1].centre_m
        places = [k * (points.position_m - centre_m).reshape(-1, 3) for points, _ in parts]
        areas = [(points.normal * area[..., None]).reshape(-1, 3) for points, area in parts]
        x, y, z = frame @ optics.frame @ places[-1].T
        # The field, and its derivatives by the direction along x and y, in beamwidths.
        weights = np.exp(1j * z) * np.array(
            [np.ones(len(z)), *(1j * np.radians(optics.beamwidth_deg) * np.array([x, y]))]
        )
        wave = weights[..., None] * (optics.polarizations(frame[2])[0] @ optics.frame)
        received = currents(wave, areas[-1], k)
        for index in range(len(places) - 1, 0, -1):
            received = currents(k * near_products(places[index], received, places[index - 1]), areas[index - 1], k)
        self._received = received.reshape(3, -1)

    def __call__(self, position_m: Array, frame: Array) -> tuple[float, Array]:
        """The directivity in dBi, and its slopes (2,) along x and y in dB per beamwidth."""
        feed = self._optics.feed.placed(position_m, frame)
        incident = FeedSource(feed, self._optics.wavenumber).magnetic(self._points, np.empty(0), np.empty(0))
        field, *slopes = self._received @ incident.ravel()
        return float(20 * np.log10(abs(field) + 1e-30)), 20 / np.log(10) * (np.array(slopes) / (field + 1e-30)).real


def peak_deg(optics: PhysicalOptics, near_deg: complex) -> complex:
    """The view angle of the co-polar peak within three beamwidths, from the feed and the mirrors' faces and rims."""
    step_deg = optics.widest_beamwidth_deg / 2
    corners = direction_of_view(near_deg + 6 * step_deg * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])) @ optics.frame
    bodies: list[_Lit] = []
    for index, scatterer in enumerate(optics.scatterers):
        sampling, rays = scatterer.sampling_for(corners), scatterer.source
        if index < len(optics.couplings):
            rays, sampling = optics.couplings[index], sampling.at_least(optics.couplings[index].sampling)
        bodies.append(_Lit(scatterer.mirror, bodies[-1] if bodies else optics.source, sampling, rays.centre_m))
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


class _Lit(Source):
    """The currents that a source induces on a mirror, whose rays then seem to come from `centre_m`."""

    def __init__(self, mirror: Mirror, source: Source, sampling: Sampling, centre_m: Array) -> None:
        self.wavenumber, self.centre_m, self._origin_m = source.wavenumber, centre_m, mirror.centre_m
        position_m, self._current = map(np.concatenate, zip(*current_pieces(mirror, source, sampling), strict=True))
        self._places = self.wavenumber * (position_m - self._origin_m)
        holes = [False, True][: 1 + bool(mirror.hole)]
        self._edges = [PlainEdge(mirror, source, sampling.radials, one) for one in holes]

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        k, position_m = self.wavenumber, points.position_m.reshape(-1, 3)
        field = k * near_products(self._places, self._current[None], k * (position_m - self._origin_m))[0]
        return (field + self._edges[0].magnetic(position_m)).reshape(points.position_m.shape)

    def far_field(self, directions: Array) -> Array:
        blocks, current = slices(len(directions), _BLOCK_TERMS // len(self._places)), self._current.astype(np.complex64)
        field = np.concatenate([phasors(directions[some] @ self._places.T) @ current for some in blocks])
        field = transverse(field, directions) * phasors(self.wavenumber * (directions @ self._origin_m))[:, None]
        return field + sum(edge.far_field(directions) for edge in self._edges)
