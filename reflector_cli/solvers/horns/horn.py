"""A horn alone, as metal: its field and its reflection, at one frequency and over a band."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import HIGHEST_KA, Wall
from reflector_cli.numerics.arrays import Array, gauss_nodes
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.rational import Rational, fitted
from reflector_cli.solvers.full_wave.driven import driven, wall_nodes
from reflector_cli.solvers.full_wave.patterns import Pattern, Samples, step_count
from reflector_cli.solvers.store import stored

# The error of a solution is taken as its difference from one on a coarser mesh, which is about twice the true error.
_COARSE = 0.6
_MAX_SEGMENTS = 4000  # about 250 corrugations
# It is at least these, which also cover a sweep: of the peak field, and of Γ.
_FIELD_ERROR, _REFLECTION_ERROR = 1e-3, 1e-3
_SWEEP_TOLERANCE, _MAX_SWEPT = 1e-3, 150
_SWEEP_STEP = 5e-5  # of the frequency. The walls' loss makes each resonance several times as wide
_PROMINENT = 1e-3  # a smaller peak, as a field, is left to the search of the band


class Response(NamedTuple):
    """For a forward wave of unit power that is polarised along x.

    `field` (n, 2) is A and B of the far field A·cos φ·θ̂ + B·sin φ·φ̂, for θ in even steps from 0 to π. Its phase is
    referred to the middle of the wall's length. `reflection` is Γ at the throat, and the wall takes the power
    `absorbed`.
    """

    field: Array
    reflection: complex
    absorbed: float
    field_error: float = _FIELD_ERROR
    reflection_error: float = _REFLECTION_ERROR

    @property
    def pattern(self) -> Pattern:
        return Pattern(Samples(self.field[..., None], 0.0))

    @property
    def radiated(self) -> float:
        drop, weights = gauss_nodes(2 * len(self.field), 2.0)
        return float(weights @ (np.abs(self.pattern.spline(np.arccos(1 - drop))) ** 2).sum(axis=(1, 2)) / 4)


class Horn:
    """Each frequency is solved once. Within a band that has been swept, any other is taken from that sweep."""

    def __init__(self, wall: Wall) -> None:
        self.wall, self.middle_m = wall, (wall.outline.imag.min() + wall.lip_m) / 2
        self._responses: dict[float, Response] = {}
        self._sweeps: dict[tuple[float, float], Rational] = {}

    @cached_property
    def _theta(self) -> Array:
        radius = np.abs(self.wall.outline - 1j * self.middle_m).max() * HIGHEST_KA / self.wall.radius_m
        return np.linspace(0, np.pi, step_count(radius) + 1)

    @cached_property
    def _segments(self) -> int:
        return len(wall_nodes(self.wall)) - 1

    def refuse(self, frequency_ghz: float) -> None:
        """Whatever would keep it from being solved there."""
        self.wall.refuse_frequency(frequency_ghz)
        if (
            least := np.abs(np.diff(self.wall.outline)).sum() / self.wall.radius_m
        ) > _MAX_SEGMENTS or self._segments > _MAX_SEGMENTS:
            raise InputError(
                f"its wall is {least * self.wall.radius_m:.3g} m long and has {len(self.wall.rows)} corners, which "
                f"need more than the limit of {_MAX_SEGMENTS} segments. Are the radius and z in the same unit?"
            )

    def at(self, frequency_ghz: float) -> Response:
        if frequency_ghz not in self._responses:
            sweeps = (one for (low, high), one in self._sweeps.items() if low < frequency_ghz < high)
            sweep = next(sweeps, None)
            found = self._from_sweep(sweep, frequency_ghz) if sweep else self._with_errors(frequency_ghz)
            self._responses[frequency_ghz] = found
        return self._responses[frequency_ghz]

    def _with_errors(self, frequency_ghz: float) -> Response:
        own, coarse = (self._solved(frequency_ghz, fineness)[0] for fineness in (1.0, _COARSE))
        # A phase that the whole field has is no error.
        gap = np.abs(own.field - coarse.field * np.exp(1j * np.angle(np.vdot(coarse.field, own.field)))).max()
        return own._replace(
            field_error=max(float(gap / np.abs(own.field).max()), _FIELD_ERROR),
            reflection_error=max(abs(own.reflection - coarse.reflection), _REFLECTION_ERROR),
        )

    def _solved(self, frequency_ghz: float, fineness: float = 1.0) -> tuple[Response, Array]:
        return stored(partial(self.solve, frequency_ghz, fineness), self.wall.given.tobytes(), frequency_ghz, fineness)

    def solve(self, frequency_ghz: float, fineness: float = 1.0) -> tuple[Response, Array]:
        """With no estimate of its errors, and nothing kept. The array has some of the wall's currents."""
        found = driven(self.wall, wall_nodes(self.wall, fineness), 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT)
        field = Pattern(found.samples[0]).spline(self._theta)[..., 0]
        return Response(field, found.reflection, found.of_wall), found.currents

    def extremes_ghz(self, low_ghz: float, high_ghz: float) -> list[float]:
        """Where a band has its peaks of reflection and of cross-polar field, and its dips of gain."""
        grid, sweep = self._grid(low_ghz, high_ghz), self._sweep(low_ghz, high_ghz)
        values = sweep(grid, slice(1 + 2 * len(self._theta)))
        peak, crossed = np.abs(values[:, 1]), np.abs(values[:, 1::2] + values[:, 2::2]).max(axis=1) / 2
        curves = np.abs(values[:, 0]), crossed / peak, -np.log(peak)
        chosen = np.unique(np.concatenate([scipy.signal.find_peaks(one, prominence=_PROMINENT)[0] for one in curves]))
        return [*grid[chosen].tolist()]

    def _grid(self, low_ghz: float, high_ghz: float) -> Array:
        count = max(int(np.log(high_ghz / low_ghz) / _SWEEP_STEP), 2 * _MAX_SWEPT)
        return np.r_[low_ghz, np.geomspace(low_ghz, high_ghz, count)[1:-1].round(9), high_ghz]

    def _sweep(self, low_ghz: float, high_ghz: float) -> Rational:
        if known := [one for (low, high), one in self._sweeps.items() if low <= low_ghz and high_ghz <= high]:
            return known[0]
        if not (sweep := fitted(self._snapshot, self._grid(low_ghz, high_ghz), _SWEEP_TOLERANCE, _MAX_SWEPT)):
            raise InputError(
                f"the horn has too many resonances from {low_ghz:g} to {high_ghz:g} GHz to follow with {_MAX_SWEPT} "
                "frequencies. Corrugations have them where they are too shallow for the frequency, or too deep"
            )
        return self._sweeps.setdefault((low_ghz, high_ghz), sweep)

    def _snapshot(self, frequency_ghz: float) -> Array:
        """Γ, the field and the currents. The last show a resonance most clearly."""
        response, currents = self._solved(frequency_ghz)
        return np.r_[response.reflection, (response.field / self._delay(frequency_ghz)).ravel(), currents]

    def _from_sweep(self, sweep: Rational, frequency_ghz: float) -> Response:
        values = sweep(np.array([frequency_ghz]), slice(1 + 2 * len(self._theta)))[0]
        found = Response(values[1:].reshape(-1, 2) * self._delay(frequency_ghz), complex(values[0]), 0.0)
        return found._replace(absorbed=max(1 - abs(found.reflection) ** 2 - found.radiated, 0.0))

    def _delay(self, frequency_ghz: float) -> Array:
        """(n, 1): the phase of a wave that runs from the throat to the lip, and leaves from there."""
        lip_m, k = self.wall.lip_m, 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT
        return np.exp(1j * k * ((lip_m - self.middle_m) * np.cos(self._theta) - lip_m + self.wall.throat_m))[:, None]
