"""Which way is up for an antenna, and so which of its cuts are horizontal."""

import numpy as np

from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.requirements.target import Target
from reflector_cli.spec.model import Spec

UP_AXES = {"+x": 1, "-x": -1, "+y": 1j, "-y": -1j}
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


def azimuth_planes_deg(up: str | None) -> tuple[float, ...]:
    """φ of the horizontal cut. A symmetric dish is turned on its mount to change its polarisation, so it has two."""
    return (90.0, 0.0) if up is None else (90.0,) if up.endswith("x") else (0.0,)
