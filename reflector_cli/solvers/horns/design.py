"""A horn for a band and a taper."""

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array


def designed_rows(
    kind: str, low_ghz: float, high_ghz: float, taper_db: float, angle: float, waveguide_m: float | None
) -> Array:
    """The rows of a `Wall`. At mid band its mean power is `taper_db` down at the `angle`, in radians from its axis."""
    raise InputError("no design yet")
