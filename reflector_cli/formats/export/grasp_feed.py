"""A horn's own far field, as the polar cuts of GRASP's `tabulated_pattern`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reflector_cli.formats.number_rows import number_rows
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction

MARK = "Field data in cuts, written by reflector export"
PLANES_DEG = (0, 45, 90, 135)  # enough for a field that varies as cos φ
_STEP_RAD = 0.3  # the most by which the phase may turn between two angles


def feed_cuts(feed: Feed, frequencies_ghz: Sequence[float]) -> Iterator[bytes]:
    """Ludwig-3 x and y, whose squares add up to the directivity. Their phase is referred to the profile's origin."""
    assert feed.metal
    turn = 2 * np.pi * max(frequencies_ghz) / SPEED_OF_LIGHT * np.abs(feed.metal.given).max()
    theta_deg = np.linspace(-180, 180, 360 * max(math.ceil(np.radians(turn) / _STEP_RAD), 2) + 1)
    step_deg = 360 / (len(theta_deg) - 1)
    for frequency in frequencies_ghz:
        k = 2 * np.pi * frequency / SPEED_OF_LIGHT
        for phi_deg in PLANES_DEG:
            # Straight behind, the components depend on the way of approach.
            local = direction(np.radians(theta_deg) * (1 - 1e-7), np.radians(phi_deg))
            field = feed.at(frequency).components(local, k) * np.exp(1j * k * local @ feed.given_centre_m)[:, None]
            yield f"{MARK}, {frequency:.10g} GHz\n".encode()
            yield f"{-180: .10E} {step_deg: .10E} {len(theta_deg)} {phi_deg: .10E} 3 1 2\n".encode()
            yield number_rows(np.ascontiguousarray(field).view(float), "% .10E % .10E % .10E % .10E")
