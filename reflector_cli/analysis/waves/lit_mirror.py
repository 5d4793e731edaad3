"""The far field of one mirror under one source."""

from collections.abc import Collection

import numpy as np

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.currents import Sampling, choose_sampling, current_patches
from reflector_cli.analysis.waves.edge import Edge
from reflector_cli.analysis.waves.fourier_sum import direct_sum, fourier_sum
from reflector_cli.analysis.waves.sources import Source
from reflector_cli.antenna.arrays import Array, dot, full_turn, length
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.mirrors.mirror import Mirror

_MOST_SAMPLES = 60_000_000
_WANTED_ERROR = 10 ** (-70 / 20)


class LitMirror:
    """Directions are unit vectors (n, 3) and fields complex vectors (n, 3), both in the main frame.

    The mirror lies within `radius_m` of `centre_m`; along the beam, its narrow side is twice `least_radius_m`.
    `error` is the largest estimated error of any field so far, as a share of the beam's peak.
    """

    def __init__(self, mirror: Mirror, source: Source, frame: Array, terms: Collection[str]) -> None:
        self.mirror, self.source, self.terms, self.error = mirror, source, terms, 0.0
        points = mirror.on(np.linspace(0, 1, 5), full_turn(32))
        position = points.position_m.reshape(-1, 3) @ frame.T
        middle = (position.min(axis=0) + position.max(axis=0)) / 2
        self.centre_m, self.radius_m = middle @ frame, float(length(position - middle).max())
        self.least_radius_m = float(
            np.ptp(position[:, :2] @ [np.cos(full_turn(24)), np.sin(full_turn(24))], axis=0).min() / 2
        )
        self.central_ray = points.reflect(source.rays(points.position_m))[0, 0]

    def field(self, directions: Array, on_progress: Progress = None) -> Array:
        """Of the chosen `terms`, with as many samples as they need."""
        sampling, field = self.sampling_for(directions), np.zeros(directions.shape, complex)
        if "po" in self.terms:
            field, sampling = self._judged(sampling, directions, on_progress)
        return field + self._fringe(sampling, directions)

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        """`field` from a given sampling; if `exact`, by the direct sum."""
        return ("po" in self.terms and self._surface(sampling, directions, exact)) + self._fringe(sampling, directions)

    def _fringe(self, sampling: Sampling, directions: Array) -> Array:
        if "edge" not in self.terms:
            return np.zeros(directions.shape)
        return Edge(self.mirror, self.source, sampling.radials).far_field(directions)

    def _judged(self, sampling: Sampling, directions: Array, on_progress: Progress) -> tuple[Array, Sampling]:
        """The surface's field, and the sampling that it took: this one, or a finer one."""
        outermost = _outermost(directions)
        summing, judging = split_progress(on_progress, 2)
        for _ in range(5):
            field = self._surface(sampling, directions, on_progress=summing)
            # Judge by a finer direct sum where the phase runs fastest, and in the beam, which sets the scale.
            probes = np.union1d(outermost, np.linalg.norm(field, axis=1).argmax())
            finer = self._surface(
                sampling.finer(1.15), np.vstack([directions[probes], self.central_ray]), True, judging
            )
            error = float(
                np.linalg.norm(finer[:-1] - field[probes], axis=1).max() / np.linalg.norm(finer, axis=1).max()
            )
            if error <= _WANTED_ERROR or sampling.count > _MOST_SAMPLES / 2:
                break
            sampling = sampling.finer(1.4)
        self.error = max(self.error, error)
        return field, sampling

    def sampling_for(self, directions: Array) -> Sampling:
        outermost = np.vstack([directions[_outermost(directions)], self.central_ray])
        sampling = choose_sampling(self.mirror, self.source, lambda _: outermost)
        if sampling.count > _MOST_SAMPLES:
            raise InputError(
                f"frequency {self.source.wavenumber * SPEED_OF_LIGHT / (2 * np.pi):g} GHz: this long a dish needs "
                f"{sampling.count:.2g} samples for these angles, past the limit of {_MOST_SAMPLES:.0g}; lower the "
                "frequency or the span"
            )
        return sampling

    def _surface(
        self, sampling: Sampling, directions: Array, exact: bool = False, on_progress: Progress = None
    ) -> Array:
        total, done = np.zeros(directions.shape, complex), 0
        for position, current in current_patches(self.mirror, self.source, sampling):
            total += (direct_sum if exact else fourier_sum)(position, current, self.source.wavenumber * directions)
            done += len(position)
            if on_progress:
                on_progress(done / sampling.count)
        return total - dot(total, directions)[:, None] * directions


_COMPASS = np.array([[x, y, z] for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1) if x or y or z])


def _outermost(directions: Array) -> Array:
    """Indices of the directions that reach furthest along each of 26 headings."""
    return np.unique([(directions @ heading).argmax() for heading in _COMPASS.astype(float)])
