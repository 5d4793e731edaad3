"""A horn for a band and a taper."""

import logging

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import HIGHEST_KA, LOWEST_KA
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.horns.aim import TAPER_TOLERANCE_DB, Aim, full_wave
from reflector_cli.solvers.horns.choked import choked_rows
from reflector_cli.solvers.horns.corrugated import corrugated_rows

# Each kind's design, and the ka at mid band of the guide that suits it.
_KINDS = {"choked": (choked_rows, 2.4), "corrugated": (corrugated_rows, 3.0)}
# A guide that we choose keeps within these: nearer to its cut-off it is hard to match.
_LOW_KA, _HIGH_KA = 2.2, 0.99 * HIGHEST_KA


def designed_rows(
    kind: str, low_ghz: float, high_ghz: float, taper_db: float, angle: float, waveguide_m: float | None
) -> Array:
    """The rows of a `Wall`. At mid band its mean power is `taper_db` down at the `angle`, in radians from its axis."""
    (design, ka), spread = _KINDS[kind], (high_ghz - low_ghz) / (high_ghz + low_ghz)
    wavelength_m = 2 * SPEED_OF_LIGHT / (low_ghz + high_ghz)
    if high_ghz / low_ghz > _HIGH_KA / LOWEST_KA:
        raise InputError(
            f"feed.band_ghz = [{low_ghz:g}, {high_ghz:g}]: no round waveguide carries the TE11 mode alone over this "
            f"band. One that starts at {low_ghz:g} GHz serves up to {low_ghz * _HIGH_KA / LOWEST_KA:.4g} GHz"
        )
    ka = min(max(ka, _LOW_KA / (1 - spread)), _HIGH_KA / (1 + spread))
    radius = ka / (2 * np.pi) if waveguide_m is None else waveguide_m / 2 / wavelength_m
    least_m, most_m = np.array([LOWEST_KA / low_ghz, HIGHEST_KA / high_ghz]) * SPEED_OF_LIGHT / np.pi
    if waveguide_m is not None and not least_m <= 2 * round(waveguide_m / 2, 6) <= most_m:
        raise InputError(
            f"feed.waveguide_m = {waveguide_m:g}: to carry the TE11 mode alone from {low_ghz:g} to {high_ghz:g} GHz, "
            f"the inside diameter must be from {least_m:.4g} to {most_m:.4g} m. Without this key, it is "
            f"{ka * wavelength_m / np.pi:.4g} m"
        )
    logging.getLogger(__name__).info(f"designing the {kind} horn; this is done once for each band and taper")
    aim = Aim(round(spread, 9), taper_db, angle, round(radius, 9))
    rows = design(aim)
    if abs(miss_db := aim.taper_miss_db(full_wave(rows, np.ones(1), aim.theta(0))).item()) > TAPER_TOLERANCE_DB:
        raise InputError(
            f"feed.edge_taper_db = {taper_db:g}: no such horn was found with this taper at {np.degrees(angle):.3g}° "
            f"from its axis. The nearest has {taper_db + miss_db:.1f} dB"
        )
    return np.round(rows * wavelength_m, 6)
