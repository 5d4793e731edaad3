"""The far field of one body that one source illuminates."""

from collections.abc import Collection, Iterable
from functools import reduce
from itertools import chain, starmap

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.hardware.mirrors.mirror import Extent, Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, power_of, transverse
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.recent import Recent
from reflector_cli.solvers.currents import Sampling, choose_sampling, current_pieces, over_patches, sample_count
from reflector_cli.solvers.physical_optics.edge import Edge
from reflector_cli.solvers.solution import Estimate
from reflector_cli.solvers.sources import Source

# More samples than this would take many minutes.
_MAX_SAMPLES = 60_000_000
# Relative to the peak: 20 dB below the lowest sidelobes that masks usually limit.
WANTED_ERROR = 10 ** (-70 / 20)
# The error is estimated with a finer sampling. If it is too large, the sampling is made finer by this factor.
_RETRY_FACTOR, _MAX_TRIES = 1.4, 5
_MAX_KEPT = 100_000  # samples; more currents than this are not kept for another time


class Scatterer:
    """Directions are unit vectors (n, 3) and fields are complex vectors (n, 3), both in the main frame.

    An error is a fraction of the beam's peak. That is taken from this body's own field, unless `peak` is higher.
    """

    def __init__(
        self, mirror: Mirror, source: Source, extent: Extent, terms: Collection[str], is_fine: bool, peak: float = 0.0
    ) -> None:
        self.mirror, self.source, self.terms, self._peak = mirror, source, terms, peak
        self.extent, self.centre_m, self.is_fine = extent, extent.centre_m, is_fine
        centre = mirror.kept(_centre)
        self._central_ray, self._recent = centre.reflect(source.rays(centre.position_m))[0, 0], Recent(8)

    def estimate(self, directions: Array, on_progress: Progress = None) -> Estimate:
        """The field of the chosen `terms`, with as many samples as it needs. Earlier calls do not change them."""
        furthest, surface = outermost(directions), Estimate(np.zeros(directions.shape, complex), 0.0)
        sampling = self.sampling_for(directions[furthest]).on_ladder()
        if "po" in self.terms:
            self.source.expect(2 * sampling.size)
            surface, sampling = self._converged(sampling, directions, furthest, on_progress)
        return Estimate(surface.field + self._fringe(sampling, directions), surface.error)

    def field(self, directions: Array) -> Array:
        return self.estimate(directions).field

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        """`field` from a given sampling; if `exact`, by the direct sum."""
        return ("po" in self.terms and self._surface(sampling, directions, exact)) + self._fringe(sampling, directions)

    def edges(self, sampling: Sampling) -> list[Edge]:
        """Its rim, and then the edge of any hole, if the `terms` include them."""
        holes = [False, True][: 1 + bool(self.mirror.hole)] if "edge" in self.terms else []
        count = sampling.radials
        return self._recent.answer(count, lambda: [Edge(self.mirror, self.source, count, one) for one in holes])

    def currents(self, sampling: Sampling) -> Iterable[tuple[Array, Array]]:
        """Its `current_pieces`."""
        pieces = current_pieces(self.mirror, self.source, sampling)
        return pieces if sampling.size > _MAX_KEPT else self._recent.answer(sampling, lambda: [*pieces])

    def _fringe(self, sampling: Sampling, directions: Array) -> Array:
        return sum((edge.far_field(directions) for edge in self.edges(sampling)), np.zeros(directions.shape))

    def _converged(
        self, sampling: Sampling, directions: Array, furthest: Array, on_progress: Progress
    ) -> tuple[Estimate, Sampling]:
        """The surface's field, and the sampling that it needed: this one, or a finer one."""
        summing, checking = split_progress(on_progress, 2)
        for _ in range(_MAX_TRIES):
            field = self._surface(sampling, directions, on_progress=summing)
            # Compare with a finer direct sum where the phase changes fastest, and in the beam, which sets the scale.
            probes = np.append(furthest, _strongest(power_of(field)))
            finer = self._surface(
                sampling.next_rung(), np.vstack([directions[probes], self._central_ray]), True, checking
            )
            peak = max(np.linalg.norm(finer, axis=1).max(), self._peak, 1e-30)
            error = float(np.linalg.norm(finer[:-1] - field[probes], axis=1).max() / peak)
            if error <= WANTED_ERROR or sampling.size > _MAX_SAMPLES / 2:
                break
            sampling = sampling.finer(_RETRY_FACTOR)
        return Estimate(field, error), sampling

    def sampling_for(self, directions: Array) -> Sampling:
        furthest = np.vstack([directions[outermost(directions)], self._central_ray])
        found = [choose_sampling(self.mirror, one, lambda _: furthest) for one in self.source.parts]
        sampling = reduce(Sampling.at_least, found)
        if sampling.size > _MAX_SAMPLES:
            raise InputError(
                f"frequency {self.source.wavenumber * SPEED_OF_LIGHT / (2 * np.pi):g} GHz: a dish this large needs "
                f"{sampling.size:.2g} samples for these angles, more than the limit of {_MAX_SAMPLES:.0g}; reduce the "
                "frequency or the span"
            )
        return sampling.refined(self.is_fine)

    def _surface(
        self, sampling: Sampling, directions: Array, exact: bool = False, on_progress: Progress = None
    ) -> Array:
        total, done, waves = np.zeros(directions.shape, complex), 0, self.source.wavenumber * directions

        size = sample_count(self.mirror, sampling)

        def radiated(position: Array, current: Array) -> tuple[int, Array]:
            return len(position), (direct_sum if exact else fourier_sum)(position, current, waves)

        # A direct sum gains nothing from large pieces, and a patch stays in the processor's cache.
        parts: Iterable[tuple[int, Array]] = (
            chain.from_iterable(over_patches(self.mirror, self.source, sampling, radiated))
            if exact and sampling.size > _MAX_KEPT
            else starmap(radiated, self.currents(sampling))
        )
        for count, field in parts:
            total, done = total + field, done + count
            if on_progress:
                on_progress(done / size)
        return transverse(total, directions)


COMPASS = np.array([[x, y, z] for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1) if x or y or z])


def outermost(vectors: Array) -> Array:
    """Indices of the vectors (n, 3) that reach furthest along each of 26 headings."""
    rows = np.ascontiguousarray(vectors.T)
    reaches = (headings @ rows for headings in np.array_split(COMPASS.astype(float), 1 + len(vectors) // 20_000))
    return np.unique(np.concatenate([reach.argmax(axis=1) for reach in reaches]))


def _strongest(power: Array) -> Array:
    """The index of the highest power, and of some that are nearly as high. The transform errs most at these."""
    strong = np.flatnonzero(power > power.max() / 4)
    return np.append(strong[:: 1 + len(strong) // 16], power.argmax())


def _centre(mirror: Mirror) -> MirrorPoints:
    return mirror.on(np.zeros(1), np.zeros(1))
