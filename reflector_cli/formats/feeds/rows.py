"""Converting a list of directions, in any order, to polar cuts."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.number_rows import MAX_FIELD_POINTS
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import rotate_components

GHZ_PER = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
CIRCULAR_TO_LINEAR = np.array([JONES["rhcp"], JONES["lhcp"]])
MAX_ANGLE_DEG = 720  # two full turns: a larger value cannot be an angle in degrees


def check_direction_count(directions: float) -> None:
    if directions > MAX_FIELD_POINTS:
        raise InputError(f"has {directions:.0f} directions; the limit is {MAX_FIELD_POINTS}")


def checked_ghz(frequency_ghz: float) -> float:
    if not 1e-9 <= frequency_ghz <= 1e6:
        raise InputError(f"gives a frequency of {frequency_ghz:g} GHz; it must be above 0 and at most 1e6")
    return float(f"{frequency_ghz:.12g}")


def cuts_of_rows(theta_deg: Array, phi_deg: Array, field: Array, is_grid: bool = False) -> list[Cut]:
    """Angles are (n,), and `field` (n, 2) is Ludwig-3. If the format `is_grid`, all cuts must have the same length."""
    if max(np.abs(theta_deg).max(), np.abs(phi_deg).max()) > MAX_ANGLE_DEG:
        raise InputError(f"has angles above {MAX_ANGLE_DEG}°; a feed needs θ and φ in degrees")
    phi_deg = phi_deg.round(4) + 0.0
    order = np.lexsort((theta_deg, phi_deg))
    theta, phi, field = theta_deg[order], phi_deg[order], field[order]
    repeats = (np.diff(theta) < 1e-6) & (np.diff(phi) == 0)
    if (clashes := repeats & np.diff(field, axis=0).any(axis=1)).any():
        at = clashes.argmax()
        raise InputError(f"gives different gains at θ = {theta[at]:g}°, φ = {phi[at]:g}°; keep one row per direction")
    theta, phi, field = (values[np.r_[True, ~repeats]] for values in (theta, phi, field))
    planes, starts, counts = np.unique(phi, return_index=True, return_counts=True)
    # A single plane may be given as two half-planes, of which only the first includes the poles.
    if is_grid and np.ptp(counts) > 2 * (len(planes) == 2):
        raise InputError(
            f"is cut short or damaged: it has {counts.min()} values of θ at φ = {planes[counts.argmin()]:g}°, "
            f"and {counts.max()} elsewhere"
        )
    # A table may list the axis once, for all its cuts.
    axis = np.flatnonzero(theta == 0)[:1]
    picks = (np.r_[axis, rows] if theta[rows[0]] > 0 else rows for rows in np.split(np.arange(len(phi)), starts[1:]))
    return [Cut(plane, theta[pick], field[pick]) for plane, pick in zip(planes, picks, strict=True)]


def to_ludwig3(first: str, field: Array, theta_deg: Array, phi_deg: Array) -> Array:
    """Ludwig-3 x and y (n, 2) from two components (n, 2), of which the `first` is "theta", "x" or "rhcp".

    Programs define circular components on (x, y) or on (θ, φ), and use the same headings for both. Only the correct
    interpretation gives the same field for every φ near the axis.
    """
    if first != "rhcp":
        return rotate_components(field, np.radians(phi_deg)) if first == "theta" else field
    linear = field @ CIRCULAR_TO_LINEAR
    if np.ptp(phi_deg) == 0:
        return linear
    # A table may list the axis once, so the next value of θ is included in the comparison.
    off_axis = np.abs(theta_deg)
    nearest = off_axis.argmin()
    near = off_axis <= off_axis[phi_deg != phi_deg[nearest]].min() + 1e-6
    candidates = linear, rotate_components(linear, np.radians(phi_deg))
    return min(candidates, key=lambda one: np.abs(one[near] - one[near].mean(axis=0)).max())


def circular_notes(first: str, phi_deg: Array) -> tuple[str, ...]:
    """Warn if `to_ludwig3` cannot choose from a single cut. At φ = 0 its two interpretations are the same."""
    if first != "rhcp" or np.ptp(phi_deg) or not phi_deg[0]:
        return ()
    return ("does not show whether its circular components are based on Ludwig-3 or on θ and φ; Ludwig-3 is assumed",)


def spherical_cuts(rows: Array) -> list[Cut]:
    """From a grid's rows (n, 6) of θ and φ in degrees, then Re and Im of E_θ and of E_φ."""
    field = rotate_components(np.ascontiguousarray(rows[:, 2:]).view(complex), np.radians(rows[:, 1]))
    return cuts_of_rows(rows[:, 0], rows[:, 1], field, is_grid=True)
