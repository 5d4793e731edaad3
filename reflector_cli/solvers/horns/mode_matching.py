"""A round guide with steps, which ends in a flange, by mode matching. Lengths are in wavelengths at frequency 1.

The unknowns are the TE1n and TM1n voltages in the opening of each step. Each length of guide joins two openings by its
admittances, so the system is block tridiagonal and symmetric, and one more solution gives every derivative.
The couplings are those of James (IEEE Trans. Microw. Theory Tech. 29(10), 1981). Time runs as exp(+jωt).
"""

from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import j0, j1, jn_zeros, jnp_zeros

from reflector_cli.numerics.arrays import Array, gauss_nodes

_INSET = 1 - 1e-4  # an opening is this share of the narrower guide, whose own couplings would be 0/0
_STEP = 1e-6


class Modes:
    """An opening has `count` modes of each type, TE first. A guide has more, since it may be wider."""

    def __init__(self, count: int) -> None:
        self.count, te, tm = count, jnp_zeros(1, 3 * count // 2), jn_zeros(1, 3 * count // 2)
        self._te, self._tm = te[:count], tm[:count]
        self._roots, self._is_te = np.r_[te, tm], np.arange(2 * len(te)) < len(te)
        self._norms = 2**0.5 / np.r_[np.sqrt(1 - te**-2) * j1(te), j0(tm)]

    def spectra(self, x: Array) -> tuple[Array, Array]:
        """(..., modes): the TE and TM parts of each mode's Hankel transform, at x = radius × radial wavenumber."""
        x, scale = x[..., None], np.sqrt(2 / (self._te**2 - 1))
        over_x = j1(x) / x
        te = scale * (j0(x) - over_x) / (1 - (x / self._te) ** 2)
        tm = scale * over_x, 2**0.5 * x**2 * over_x / (x**2 - self._tm**2)
        return np.concatenate([te, 0 * te], axis=-1), np.concatenate(tm, axis=-1)

    def coupling(self, ratios: Array) -> Array:
        """(n, guide's modes, opening's modes), for openings that are these shares (n,) of their guides."""
        te, tm = self.spectra(np.outer(ratios, self._roots))
        return np.where(self._is_te[:, None], te, tm) * np.outer(ratios, self._norms)[..., None]

    def waves(self, radii: Array, k: Array) -> tuple[Array, Array]:
        """(n, f, guide's modes): the rate of decay γ = jβ, and the admittance over that of free space."""
        gamma = np.sqrt((self._roots / radii[:, None, None]) ** 2 - k[:, None] ** 2 + 0j)
        return gamma, np.where(self._is_te, gamma / (1j * k[:, None]), 1j * k[:, None] / gamma)

    def flange(self, ka: Array) -> Array:
        """(f, modes, modes): the admittance of half of space, as an integral over plane waves."""
        (angle, by_angle), (decay, by_decay) = gauss_nodes(4 * self.count, np.pi / 2), gauss_nodes(24 * self.count, 3.0)
        sin, cos = np.r_[np.sin(angle), np.cosh(decay)], np.r_[np.cos(angle), -1j * np.sinh(decay)]
        weights = (ka[:, None] ** 2 * sin * np.abs(cos) * np.r_[by_angle, by_decay])[:, None]
        te, tm = self.spectra(np.outer(ka, sin))
        return (te.mT * (weights * cos)) @ te + (tm.mT * (weights / cos)) @ tm


class SteppedGuide:
    """`radii` (n + 1,) start with the guide that feeds it, and the others have these `lengths` (n,).

    `load` (f,) is added to the flange's admittance for TE11.
    """

    def __init__(
        self, modes: Modes, radii: Array, lengths: Array, band: Array, theta: Array, load: Array | float = 0.0
    ) -> None:
        self._modes, self._radii, self._lengths, self._theta = modes, radii, lengths, np.r_[0, theta].clip(1e-6)
        self._band, self._k, self._load = band, 2 * np.pi * band, load
        self._openings = _INSET * np.minimum(radii, np.r_[radii[1:], np.inf])

    @cached_property
    def _sides(self) -> Array:
        """(n, 2, guide's modes, modes): each length's couplings to the openings behind and ahead of it."""
        return np.stack(
            [self._modes.coupling(one / self._radii[1:]) for one in (self._openings[:-1], self._openings[1:])], 1
        )

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        """(n, f, guide's modes): each length's own and mutual susceptance."""
        gamma, admittance = self._modes.waves(self._radii[1:], self._k)
        passed = np.exp(-gamma * self._lengths[:, None, None])
        scale = admittance / (1 - passed**2)
        return (scale * (1 + passed**2)).imag, (-2 * scale * passed).imag

    @cached_property
    def _port(self) -> tuple[Array, Array, Array]:
        """The feeding guide's admittance (f, modes, modes), its wave's current (f, modes), and its TE11 coupling."""
        coupling = self._modes.coupling(self._openings[:1] / self._radii[0])[0]
        admittance = self._modes.waves(self._radii[:1], self._k)[1][0]
        return coupling.T * admittance[:, None] @ coupling, 2 * admittance[:, :1] * coupling[0], coupling[0]

    @cached_property
    def _flange(self) -> Array:
        found = self._modes.flange(self._k * self._openings[-1])
        found[:, 0, 0] += self._load
        return found

    @cached_property
    def _radiating(self) -> Array:
        """(f, 1 + 2·θ, modes): the fields at 45°, from the axis on. They fade at the side, as a real face is narrow."""
        te, tm = self._modes.spectra(np.outer(self._k * self._openings[-1], np.sin(self._theta)))
        cos, fade = np.cos(self._theta)[:, None], np.interp(self._theta, np.radians([45, 135]), [1, 0])[:, None]
        return np.concatenate([fade * (tm + cos * te), (fade * (tm - cos * te))[:, 1:]], axis=1)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Eliminated from the aperture backward: each opening's inverse, and the matrix that gives the next one."""
        (own, mutual), behind, ahead = self._lines, self._sides[:, None, 0], self._sides[:, None, 1]
        inverses = np.zeros((len(self._radii), *self._flange.shape), complex)
        inverses.imag[:-1] = behind.mT * own[:, :, None] @ behind
        inverses.imag[1:] += ahead.mT * own[:, :, None] @ ahead
        inverses[0] += self._port[0]
        inverses[-1] += self._flange
        joins = 1j * (behind.mT * mutual[:, :, None] @ ahead)
        onward = np.empty_like(joins)
        inverses[-1] = np.linalg.inv(inverses[-1])
        for index in reversed(range(len(joins))):
            onward[index] = -inverses[index + 1] @ joins[index].mT
            inverses[index] = np.linalg.inv(inverses[index] + joins[index] @ onward[index])
        return inverses, onward

    @cached_property
    def _voltages(self) -> Array:
        """(n + 1, f, modes)."""
        inverses, onward = self._factors
        found = [inverses[0] @ self._port[1][..., None]]
        for one in onward:
            found.append(one @ found[-1])
        return np.array(found)[..., 0]

    def _far(self, last: Array) -> Array:
        """(..., f, 2·θ), from the voltages (..., f, modes) in the aperture."""
        far = np.einsum("ftm,...fm->...ft", self._radiating, last, optimize=True)
        return far[..., 1:] / far[..., :1]

    @cached_property
    def fields(self) -> Array:
        """(f, 1 + 2·θ): Γ at the first step, then the co- and the cross-polar field over that on the axis."""
        return np.column_stack([self._voltages[0] @ self._port[2] - 1, self._far(self._voltages[-1])])

    def _currents(self, voltages: Array) -> Array:
        """(n, 2, f, modes): into each end of each length, with the port's and the flange's added at the two ends."""
        ends, (own, mutual) = np.stack([voltages[:-1], voltages[1:]], 1) @ self._sides.mT, self._lines
        found = 1j * (own[:, None] * ends + mutual[:, None] * ends[:, ::-1]) @ self._sides
        found[0, 0] += (self._port[0] @ voltages[0, ..., None])[..., 0] - self._port[1]
        found[-1, 1] += (self._flange @ voltages[-1, ..., None])[..., 0]
        return found

    def _adjoint(self) -> Array:
        """(n + 1, f, modes, 1 + modes): the voltages for a unit current in the port, and in each aperture mode."""
        inverses, onward = self._factors
        sources = accumulate(onward[::-1].mT, lambda later, one: one @ later, initial=np.eye(self._flange.shape[-1]))
        found = inverses @ np.array(np.broadcast_arrays(*sources)[::-1])
        for index, one in enumerate(onward):
            found[index + 1] += one @ found[index]
        by_port = self._voltages * self._port[2][0] / self._port[1][:, :1]
        return np.concatenate([by_port[..., None], found], axis=-1)

    def slopes(self) -> Array:
        """(2n, f, 1 + 2·θ): the derivatives of the `fields` by each radius but the first, and then by each length."""
        adjoint, voltages, count = self._adjoint(), self._voltages, len(self._lengths)
        currents, found = self._currents(voltages), np.zeros((2 * count, *self.fields.shape), complex)
        # A radius changes only its own length of guide and the two beside it, so every third one can move at once.
        for colour in range(4):
            moved = np.r_[np.arange(count) % 3 == colour, np.full(count, colour == 3)]
            radii, lengths = np.split(np.r_[self._radii, self._lengths] + _STEP * np.r_[0, moved], [count + 1])
            other = SteppedGuide(self._modes, radii, lengths, self._band, self._theta[1:], self._load)
            change = (currents - other._currents(voltages))[..., None, :]
            each = (change[:, 0] @ adjoint[:-1] + change[:, 1] @ adjoint[1:])[:, :, 0]
            if colour < 3:
                each = convolve1d(each, np.ones(3), axis=0, mode="constant")[colour::3]
            found[moved, :, 1:] = self._far(voltages[-1] + each[..., 1:]) - self.fields[:, 1:]
            found[moved, :, 0] = each[..., 0]
            if moved[count - 1]:
                found[count - 1, :, 1:] += other._far(voltages[-1]) - self.fields[:, 1:]
        return found / _STEP
