"""A horn for a band and a taper, or the reason why there is none."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import HIGHEST_KA, LOWEST_KA
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.horns.aim import TAPER_TOLERANCE_DB, Aim, full_wave
from reflector_cli.solvers.horns.choked import choked_rows
from reflector_cli.solvers.horns.corrugated import corrugated_rows


class _Kind(NamedTuple):
    """`apertures` are the least and the greatest `Aim.aperture` that it can have."""

    rows: Callable[[Aim], Array]
    apertures: tuple[float, float]


_KINDS = {"choked": _Kind(choked_rows, (0.26, 1.15)), "corrugated": _Kind(corrugated_rows, (0.58, 4.6))}
# The ka of a guide that we choose: at mid band, by `Aim.aperture`; and at least, and at most, over the band.
_MIDDLE_KA, _LOW_KA, _HIGH_KA = ([0.55, 0.8], [2.4, 3.0]), 2.2, 0.99 * HIGHEST_KA
_MIN_SPREAD = 0.01  # a horn for one frequency must bear the shop's errors
_MAX_TAPER_DB = 30


def designed_rows(
    kind: str, low_ghz: float, high_ghz: float, taper_db: float, angle: float, waveguide_m: float | None
) -> Array:
    """The rows of a `Wall`. At mid band its mean power is `taper_db` down at the `angle`, in radians from its axis."""
    wavelength_m = 2 * SPEED_OF_LIGHT / (low_ghz + high_ghz)
    aim = Aim(max(round((high_ghz - low_ghz) / (high_ghz + low_ghz), 9), _MIN_SPREAD), taper_db, angle, 0.0)
    ka = max(float(np.interp(aim.aperture, *_MIDDLE_KA)), _LOW_KA / (1 - aim.spread))
    suited_m = min(ka, _HIGH_KA / (1 + aim.spread)) * wavelength_m / np.pi
    _refuse_guide(low_ghz, high_ghz, waveguide_m, suited_m)
    aim = aim._replace(radius=round((waveguide_m or suited_m) / 2 / wavelength_m, 9))
    least, most = _KINDS[kind].apertures
    if not least <= aim.aperture <= most or taper_db > _MAX_TAPER_DB:
        raise _refusal(kind, aim)
    logging.getLogger(__name__).info(f"designing the {kind} horn; this is done once for each band and taper")
    rows = _KINDS[kind].rows(aim)
    if abs(miss_db := aim.taper_miss_db(full_wave(rows, np.ones(1), aim.theta(0))).item()) > TAPER_TOLERANCE_DB:
        raise _refusal(kind, aim, taper_db + miss_db)
    return np.round(rows * wavelength_m, 6)


def _refuse_guide(low_ghz: float, high_ghz: float, given_m: float | None, suited_m: float) -> None:
    if high_ghz > (most_ghz := low_ghz * _HIGH_KA / LOWEST_KA / 1.01):
        raise InputError(
            f"feed.band_ghz = [{low_ghz:g}, {high_ghz:g}]: no round waveguide carries the TE11 mode alone over this "
            f"band. One that starts at {low_ghz:g} GHz serves up to {most_ghz:.4g} GHz"
        )
    least_m, most_m = np.array([LOWEST_KA / low_ghz, HIGHEST_KA / high_ghz]) * SPEED_OF_LIGHT / np.pi
    if given_m is not None and not least_m <= 2 * round(given_m / 2, 6) <= most_m:
        raise InputError(
            f"feed.waveguide_m = {given_m:g}: to carry the TE11 mode alone from {low_ghz:g} to {high_ghz:g} GHz, the "
            f"inside diameter must be from {least_m:.4g} to {most_m:.4g} m. Without this key, it is {suited_m:.4g} m"
        )


def _refusal(kind: str, aim: Aim, nearest_db: float | None = None) -> InputError:
    (least, most), (other,) = _KINDS[kind].apertures, _KINDS.keys() - {kind}
    is_narrow = aim.aperture > most or aim.taper_db > (nearest_db or _MAX_TAPER_DB)
    least_db, most_db = np.ceil(10 * aim.taper_db_of(least)), np.floor(10 * min(aim.taper_db_of(most), _MAX_TAPER_DB))
    found = (
        f"It can have about {least_db / 10:g} to {most_db / 10:g} dB there"
        if nearest_db is None
        else f"The nearest that was found has {nearest_db:.1f} dB"
    )
    least, most = _KINDS[other].apertures
    remedy = (
        f'feed.design = "{other}"'
        if least <= aim.aperture <= most and aim.taper_db <= _MAX_TAPER_DB
        else f"a mirror that fills a {'wider' if is_narrow else 'narrower'} angle"
    )
    return InputError(
        f"feed.edge_taper_db = {aim.taper_db:g}: a {kind} horn cannot have this taper at {np.degrees(aim.angle):.3g}° "
        f"from its axis. {found}. Use a {'lower' if is_narrow else 'higher'} taper, or {remedy}"
    )
