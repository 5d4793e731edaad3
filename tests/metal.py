"""Horns as metal, and antennas that have them."""

from pathlib import Path

import numpy as np

from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from tests.symmetric import front_fed, made

# For about 10 GHz.
SMALL_HORN = [(0.0115, -0.09), (0.0115, -0.02), (0.016, 0)]
LONG_HORN = [(0.0115, -0.16), (0.0115, -0.1), (0.03, 0)]
# A flange 8 mm behind the mouth of an open guide.
FLANGED = [(0.011, -0.06), (0.011, 0), (0.012, 0), (0.012, -0.008), (0.035, -0.008)]


def wall(rows):
    return Wall(np.array(rows, float) @ [1, 1j])


def profile(rows, name="horn.csv", **keys):
    """The keys of [feed], with the file in the current folder."""
    Path(name).write_text("radius_m,z_m\n" + "".join(f"{radius},{z}\n" for radius, z in rows))
    return {"model": "profile", "file": name, **keys}


def with_horn(rows=SMALL_HORN, diameter_m=0.3, focal_length_m=0.12, frequency_ghz=10, **changes):
    spec = front_fed(diameter_m, focal_length_m, 0, frequency_ghz) | {"feed": profile(rows)}
    return made(spec, **changes)


def offset_with_horn(**changes):
    return with_horn(LONG_HORN, 0.5, 0.45, **{"reflector__offset_m": 0.35} | changes)


def textbook_corrugated(count=30, aperture=1.3, frequency_ghz=12.45, pitch=1 / 8):
    """By Granet and James's rules, with the aperture's radius and the pitch in wavelengths."""
    wavelength_m, steps = SPEED_OF_LIGHT / frequency_ghz, np.arange(count + 1)
    radii = 3 / (2 * np.pi) + (aperture - 3 / (2 * np.pi)) * np.sin(np.pi / 2 * np.minimum(steps / (count - 1), 1)) ** 2
    depths = np.exp(1 / (2.114 * (2 * np.pi * radii) ** 1.134)) / 4
    depths += np.maximum(1 - steps / 5, 0) * (0.42 - depths)
    rows = [(radii[0], -2.2)]
    for index, (radius, bottom, following) in enumerate(zip(radii, radii + depths, radii[1:], strict=False)):
        start, end = index * pitch, (index + 0.8) * pitch
        rows += [(radius, start), (bottom, start), (bottom, end), (following, end)]
    return wavelength_m * np.array([*rows, (radii[-1], count * pitch)])
