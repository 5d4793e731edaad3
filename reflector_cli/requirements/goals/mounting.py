"""Which way is up for an antenna, and so which of its cuts are horizontal."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.requirements.target import Target
from reflector_cli.spec.model import Spec

UP_AXES = {"+x": 1, "-x": -1, "+y": 1j, "-y": -1j}
UP, RIGHT, DOWN, LEFT = 0, 90, 180, 270  # the sides of the beam, as φ from the upward direction
_SYMMETRIC = 1e-3  # of the diameter: a dish whose centre is nearer than this to the feed's line has no offset


def evident_up(spec: Spec, target: Target, geometry: Geometry, main: Mirror) -> str | None:
    """The spec's; or the coverage's side of its horizon; or the dish's side of the feed; or None if it has no side."""
    if spec.noise and spec.noise.up:
        return spec.noise.up
    if (elevations := target.elevation_deg(np.arange(2.0))) is not None:
        return "+x" if elevations[1] > elevations[0] else "-x"
    offset_m = complex(*geometry.beam_frame[:2] @ main.rim_m(72).mean(axis=0))
    if abs(offset_m) < _SYMMETRIC * geometry.diameter_m:
        return None
    return max(UP_AXES, key=lambda name: ((offset_m + _SYMMETRIC * geometry.diameter_m) / UP_AXES[name]).real)


def mounts_deg(up: str | None, azimuths_deg: Sequence[float] | None = None) -> list[float]:
    """φ of the upward direction, for each way in which it may be mounted; or for each of these azimuth cuts.

    A symmetric dish is turned on its mount to change its polarisation, so it has two.
    """
    own = [float(np.angle(UP_AXES[one], deg=True)) for one in ([up] if up else ["+x", "+y"])]
    return [next((one for one in own if (cut - one) % 180 == 90), cut - 90) for cut in azimuths_deg or ()] or own


def ports_on(up_deg: float, polarization: str) -> list[str]:
    """What a beam's polarisation counts as on this mount: "H", "V", both if it is at 45°, or its hand."""
    if polarization not in ("x", "y"):
        return [polarization]
    upright = np.cos(2 * np.radians(up_deg)) * (1 if polarization == "x" else -1)
    return [port for port, sign in (("H", -1), ("V", 1)) if sign * upright > -1e-6]
