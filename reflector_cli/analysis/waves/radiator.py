"""The far field of a dish at one frequency, by physical optics."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.currents import Sampling, choose_sampling, current_patches
from reflector_cli.analysis.waves.fourier_sum import direct_sum, fourier_sum
from reflector_cli.antenna.arrays import Array, full_turn, length
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.feed import JONES, LIGHT_M_GHZ
from reflector_cli.antenna.frames import ludwig_basis
from reflector_cli.antenna.mirrors.surface import Surface
from reflector_cli.antenna.spec.model import Polarization

MOST_WAVELENGTHS = 1200
LEAST_RELIABLE_WAVELENGTHS = 5
FLOOR_DBI = -200.0
# A cap that keeps a tiny dish's maps off the back of the sphere.
WIDEST_BEAMWIDTH_DEG = 8.0
_MOST_SAMPLES = 60_000_000
_WANTED_ERROR = 10 ** (-70 / 20)

# The beam's co-polar and cross-polar senses for each of the feed's: a reflection reverses the hand.
BEAM_POLARIZATIONS: dict[Polarization, tuple[Polarization, Polarization]] = {
    "x": ("x", "y"),
    "y": ("y", "x"),
    "rhcp": ("lhcp", "rhcp"),
    "lhcp": ("rhcp", "lhcp"),
}


def dbi(field: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DBI / 20)))


def checked_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    """The frequencies given, or else the spec's, without repeats. Refuses those that cannot be analysed."""
    listed = (
        [] if given is None else [float(frequency) for frequency in ([given] if isinstance(given, Real) else given)]
    )
    frequencies = tuple(dict.fromkeys(listed or design.spec.analysis.frequencies_ghz))
    diameter = design.spec.reflector.diameter_m
    highest = MOST_WAVELENGTHS * LIGHT_M_GHZ / diameter
    problems = []
    for frequency in frequencies:
        if not 1e-6 <= frequency < math.inf:
            problems.append(f"frequency {frequency:g} GHz: must be a positive number, at least 1e-6")
        elif frequency > highest:
            problems.append(
                f"frequency {frequency:g} GHz: makes the {diameter:g} m dish "
                f"{design.wavelengths_across(frequency):.5g} wavelengths across, past the limit of {MOST_WAVELENGTHS}; "
                f"it must be at most {highest:.4g} GHz. Are the units GHz and metres?"
            )
    if problems:
        raise InputError(*problems)
    return frequencies


def required_frequencies(design: Design, given: Iterable[float] | None) -> tuple[float, ...]:
    if frequencies := checked_frequencies(design, given):
        return frequencies
    raise InputError("no frequency is given: use --freq GHZ, or put frequencies_ghz under [analysis] in the spec")


def frequency_warnings(design: Design, frequencies_ghz: Sequence[float]) -> list[str]:
    sizes = {f: design.wavelengths_across(f) for f in frequencies_ghz}
    too_small = [
        f"at {frequency:g} GHz the dish is {size:.2g} wavelengths across; physical optics is unreliable under about "
        f"{LEAST_RELIABLE_WAVELENGTHS}"
        for frequency, size in sizes.items()
        if size < LEAST_RELIABLE_WAVELENGTHS
    ]
    return too_small + (design.feed.frequency_notes(list(sizes)) if sizes else [])


class Radiator:
    """Directions are unit vectors (..., 3) in the beam's frame. Phase is referred to the feed, with time exp(+jωt).

    `error` is the largest estimated error of any field so far, as a share of the beam's peak.
    """

    def __init__(self, design: Design, surface: Surface, frequency_ghz: float) -> None:
        self.design, self.surface, self.frequency_ghz = design, surface, frequency_ghz
        self.wavenumber = 2 * np.pi * frequency_ghz / LIGHT_M_GHZ
        self.feed = design.feed.at(frequency_ghz)
        self.error = 0.0
        points = surface.on(np.linspace(0, surface.grid.half_angle, 5), full_turn(32))
        position = points.position_m.reshape(-1, 3) @ design.beam_frame.T
        self.centre_m = (position.min(axis=0) + position.max(axis=0)) / 2
        # No detail of the pattern is finer than this.
        self.beamwidth_deg = min(
            np.degrees(np.pi / (self.wavenumber * length(position - self.centre_m).max())), WIDEST_BEAMWIDTH_DEG
        )
        self._central_ray = points.reflected[0, 0] @ design.beam_frame.T

    def field(self, directions: Array, on_progress: Progress = None) -> Array:
        """Co-polar and cross-polar field (..., 2), by Ludwig's third definition; its square is the directivity."""
        flat = directions.reshape(-1, 3)
        outermost = _outermost(flat)
        sampling = self.sampling_for(flat[outermost])
        summing, judging = split_progress(on_progress, 2)
        for _ in range(5):
            field = self.field_with(sampling, flat, on_progress=summing)
            # Judge by a finer direct sum where the phase runs fastest, and in the beam, which sets the scale.
            probes = np.union1d(outermost, np.abs(field[:, 0]).argmax())
            finer = self.field_with(sampling.finer(1.15), np.vstack([flat[probes], self._central_ray]), True, judging)
            error = float(np.abs(finer[:-1] - field[probes]).max() / np.abs(finer).max())
            if error <= _WANTED_ERROR or sampling.count > _MOST_SAMPLES / 2:
                break
            sampling = sampling.finer(1.4)
        self.error = max(self.error, error)
        return field.reshape(*directions.shape[:-1], 2)

    def sampling_for(self, directions: Array) -> Sampling:
        outermost = np.vstack([directions[_outermost(directions)], self._central_ray])
        sampling = choose_sampling(self.surface, self.wavenumber, outermost @ self.design.beam_frame)
        if sampling.count > _MOST_SAMPLES:
            raise InputError(
                f"frequency {self.frequency_ghz:g} GHz: this long a dish needs {sampling.count:.2g} samples for these "
                f"angles, past the limit of {_MOST_SAMPLES:.0g}; lower the frequency or the span"
            )
        return sampling

    def field_with(
        self, sampling: Sampling, directions: Array, exact: bool = False, on_progress: Progress = None
    ) -> Array:
        """`field` (n, 2) from a given sampling, toward directions (n, 3); if `exact`, by the direct sum."""
        to_beam, waves = self.design.beam_frame.T, self.wavenumber * directions
        total, done = np.zeros(directions.shape, complex), 0
        for position, current in current_patches(self.surface, self.feed, self.wavenumber, sampling):
            total += (direct_sum if exact else fourier_sum)(position @ to_beam, current @ to_beam, waves)
            done += len(position)
            if on_progress:
                on_progress(done / sampling.count)
        return np.einsum("nci,ni->nc", ludwig_basis(directions), total) @ polarization_weights(self.design).T


def polarization_weights(design: Design) -> Array:
    """Rows (2, 2) that take Ludwig-3 x and y to the co-polar and cross-polar components."""
    return np.array([JONES[sense] for sense in BEAM_POLARIZATIONS[design.feed.polarization]]).conj()


_COMPASS = np.array([[x, y, z] for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1) if x or y or z])


def _outermost(directions: Array) -> Array:
    """Indices of the directions that reach furthest along each of 26 headings."""
    return np.unique([(directions @ heading).argmax() for heading in _COMPASS.astype(float)])
