"""The dish's diameter and curvature as functions of the Zernike coefficients, with their gradients."""

import numpy as np

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import direction
from reflector_cli.refinement.zernike import Zernike

_RIM_POINTS = 240
# A chord this much shorter than the longest, as a share, has 1/e of its weight.
_CHORD_SOFTNESS = 3e-4
_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_COMPLEX_STEP = 1e-20


class Diameter:
    """The rim's greatest width along the beam, as a soft maximum: on a round rim many chords compete."""

    def __init__(self, design: Design, degree: int) -> None:
        half_angle, phi = np.radians(design.spec.feed.theta_c_deg), full_turn(_RIM_POINTS)
        self._rim = Zernike(degree, half_angle, np.array([half_angle]), phi)
        self._spokes = direction(half_angle, phi) @ design.cone_frame @ design.beam_frame.T @ [1, 1j, 0]
        self._partners = (
            np.add.outer(np.arange(_RIM_POINTS), np.arange(_RIM_POINTS // 6, _RIM_POINTS // 2 + 1)) % _RIM_POINTS
        )

    def log(self, coefficients: Array) -> tuple[float, Array]:
        """ln of the diameter in metres, and its gradient."""
        rim = np.exp(self._rim.values(coefficients)[0]) * self._spokes
        chords = rim[:, None] - rim[self._partners]
        logs = np.log(np.abs(chords))
        weights = np.exp(np.maximum((logs - logs.max()) / _CHORD_SOFTNESS, -60))
        pull = weights / weights.sum() / chords
        far_ends = np.bincount(self._partners.ravel(), (pull * rim[self._partners]).real.ravel(), _RIM_POINTS)
        by_log_r = (pull.sum(axis=1) * rim).real - far_ends
        return logs.max() + _CHORD_SOFTNESS * np.log(weights.sum()), self._rim.gradient(by_log_r[None])


class Curvature:
    """The principal curvatures on rings that crowd toward the rim, where a Zernike series bends most."""

    def __init__(self, design: Design, degree: int) -> None:
        half_angle, rings = np.radians(design.spec.feed.theta_c_deg), 2 * degree
        theta = half_angle * np.sin(np.pi / 2 * (np.arange(rings) + 0.5) / (rings - 0.5))
        self._basis = Zernike(degree, half_angle, theta, full_turn(8 * degree))
        self._theta = np.broadcast_to(theta[:, None], (rings, 8 * degree))

    def excess(self, coefficients: Array, allowed: float) -> tuple[float, Array, float]:
        """Σ (|κ|/allowed − 1)² where that is positive, its gradient, and the greatest |κ| in 1/m."""
        derivatives = np.array([self._basis.values(coefficients, order) for order in _ORDERS])
        mean, spread = _mean_and_spread(derivatives, self._basis.theta[:, None])
        greatest = np.abs(mean) + spread
        over = greatest > allowed
        if not over.any():
            return 0.0, np.zeros_like(coefficients), float(greatest.max())

        # A complex step gives the six partial derivatives to round-off.
        stepped = derivatives[:, over][:, None] + 1j * _COMPLEX_STEP * np.eye(6)[:, :, None]
        mean, spread = _mean_and_spread(stepped, self._theta[over])
        penalty = 0j * mean
        for curvature in (mean + spread, mean - spread):
            beyond = curvature * np.sign(curvature.real) / allowed - 1
            penalty += np.where(beyond.real > 0, beyond**2, 0)
        partials = np.zeros_like(derivatives)
        partials[:, over] = penalty.imag / _COMPLEX_STEP
        gradient = sum(self._basis.gradient(partial, order) for partial, order in zip(partials, _ORDERS, strict=True))
        return float(penalty[0].real.sum()), np.asarray(gradient), float(greatest.max())


def _mean_and_spread(derivatives: Array, theta: Array) -> tuple[Array, Array]:
    """Half the sum and half the difference of the principal curvatures, 1/m, from q = ln r's derivatives (6, ...).

    With g = ∇q and H the Hessian of q on the unit sphere, the fundamental forms are r²(I + ggᵀ) and
    r(I + ggᵀ − H)/√(1 + |g|²).
    """
    q, a, q_p, h_aa, q_tp, q_pp = derivatives
    sin, cot = np.sin(theta), 1 / np.tan(theta)
    b = q_p / sin
    h_ab, h_bb = q_tp / sin - cot * b, q_pp / sin**2 + cot * a
    stretch = 1 + a * a + b * b
    half_trace = (h_aa * (1 + b * b) - 2 * h_ab * a * b + h_bb * (1 + a * a)) / (2 * stretch)
    scale = np.exp(-q) / np.sqrt(stretch)
    return scale * (1 - half_trace), scale * np.sqrt(half_trace**2 - (h_aa * h_bb - h_ab * h_ab) / stretch + 1e-9)
