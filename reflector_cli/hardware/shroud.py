"""A shroud: a cylinder from the main reflector's rim, along the beam."""

from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.spec.model import Spec

_MAX_LENGTH, _MAX_GAP = 2, 0.2  # of the dish's diameter
_ROUND = 1e-3  # of its radius; the solver has a finer test
WHY_ROUND = "only the full-wave solver can model a shroud, and it needs an antenna of revolution"


class Shroud(NamedTuple):
    """Its absorber is a resistive sheet that stands `gap_m` inside the metal. A bare one has no gap."""

    length_m: float
    gap_m: float

    def wall_m(self, dish: Mirror, beam_frame: Array) -> Array:
        """The ends (2,) of its metal, as radius + i·z in the beam's frame."""
        return dish.profile_m(beam_frame, np.ones(1))[0] + 1j * np.array([0, self.length_m])


def with_mid_band(spec: Spec, band_ghz: list[float]) -> Spec:
    """The lining is made for mid band. That is stored, so it stays when a result is judged at other frequencies."""
    if not (spec.shroud and spec.shroud.lining == "absorber" and band_ghz) or spec.shroud.frequency_ghz:
        return spec
    return spec.with_values("shroud", frequency_ghz=round((min(band_ghz) + max(band_ghz)) / 2, 10))


def shroud_of(spec: Spec, geometry: Geometry) -> Shroud | None:
    if not ((given := spec.shroud) and given.length_m):
        return None
    diameter_m, is_lined = geometry.diameter_m, given.lining == "absorber"
    if geometry.struts:
        raise InputError(f"[shroud]: cannot be used with struts, because {WHY_ROUND}")
    radii_m = np.hypot(*geometry.beam_frame[:2] @ geometry.unshaped.rim_m(72).T)
    if geometry.to_clear_feed or np.ptp(radii_m) > _ROUND * radii_m.max():
        what = "an offset dish" if geometry.to_clear_feed else "a rim that is not a circle round the axis"
        raise InputError(f"[shroud]: cannot be used with {what}, because {WHY_ROUND}")
    if given.length_m > _MAX_LENGTH * diameter_m:
        raise InputError(
            f"shroud.length_m = {given.length_m:g}: must be at most twice the dish's {diameter_m:g} m. Is it in metres?"
        )
    if is_lined and not given.frequency_ghz:
        raise InputError("[shroud]: its absorber is made for a band, so give analysis.frequencies_ghz")
    gap_m = SPEED_OF_LIGHT / given.frequency_ghz / 4 if is_lined and given.frequency_ghz else 0.0
    if gap_m > _MAX_GAP * diameter_m:
        raise InputError(
            f"[shroud]: an absorber for {given.frequency_ghz:g} GHz is {gap_m:.3g} m thick, too much for this dish"
        )
    return Shroud(given.length_m, gap_m)
