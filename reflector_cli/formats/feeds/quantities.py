"""Converting the quantities in a table's columns to a field."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import cuts_of_rows, to_ludwig3
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.tables import Sense

# Values (n,) by (part, role), as `headings` names them.
Columns = dict[tuple[str, str], Array]
_BASES = [("theta", "phi"), ("x", "y"), ("rhcp", "lhcp")]
_PLANES = ("e", "h")
# What to read if no basis has both its phases, in order of preference.
_FALLBACKS = [_PLANES, ("total",), *_BASES, ("co", "cross"), ("co",), ("x",), ("y",), ("rhcp",), ("lhcp",)]
# The roles of a level's column, in order of preference.
_TO_AMPLITUDE: dict[str, Callable[[Array], Array]] = {
    "db": lambda values: 10 ** (values / 20),
    "amplitude": lambda values: values,
    "power": np.sqrt,
}
# A larger rise from axis to edge suggests a wrong sign. The first limit applies if the axis is at 0 dB, as for a loss.
_MAX_RISE_FROM_ZERO_DB, _MAX_RISE_DB = 3, 12


@dataclass(frozen=True)
class Reading:
    """The `parts` of a table that make its field. Parts that do not define a polarisation are added in power."""

    parts: tuple[str, ...]
    has_phase: bool
    sense: Sense
    notes: tuple[str, ...]


def choose_reading(present: set[tuple[str, str]], has_phi: bool) -> Reading:
    """`present` are the keys of the table's `Columns`."""
    parts = {part for part, _ in present}
    complex_parts = {part for part in parts if {(part, "re"), (part, "im")} <= present}
    with_level = complex_parts | {part for part, role in present if role in _TO_AMPLITUDE}
    with_phase = complex_parts | {part for part in with_level if (part, "phase") in present}
    for basis in _BASES:
        if set(basis) <= with_phase and (has_phi or basis != ("theta", "phi")):
            return Reading(basis, True, "own", ())

    chosen = next((choice for choice in _FALLBACKS if set(choice) <= with_level), None)
    if chosen is None:
        raise InputError(f"has only part of a pattern ({', '.join(sorted(parts))}); add the total, or the other part")
    if chosen == _PLANES and has_phi:
        raise InputError("has both a column of φ and columns for the E and H planes; keep one or the other")
    has_phase = _has_phase(chosen, with_phase)
    if not has_phase and any(role in ("phase", "re", "im") for _, role in present):
        raise InputError(
            "has a phase that does not pair with its levels; give each level its own phase (and θ and φ components "
            "a column of φ), or leave the phase out"
        )
    note = f"{' plus '.join(chosen)} is used as the total power, with the polarisation of feed.polarization"
    is_whole = chosen in (_PLANES, ("total",))
    return Reading(chosen, has_phase, "scalar" if has_phi else "planes", () if is_whole else (note,))


def _has_phase(chosen: tuple[str, ...], with_phase: set[str]) -> bool:
    """Each plane needs its own. A sum of powers takes that of its first part, unless its parts are a basis."""
    if chosen == _PLANES:
        return set(chosen) <= with_phase
    return chosen[0] in with_phase and chosen not in _BASES


def table_cuts(reading: Reading, theta: Array, phi: Array, columns: Columns) -> list[Cut]:
    """Angles are (n,), in degrees."""
    field = np.column_stack([_component(columns, part) for part in reading.parts])
    if reading.sense == "own":
        return cuts_of_rows(theta, phi, to_ludwig3(reading.parts[0], field, theta, phi))
    if reading.parts == _PLANES:
        # The H plane becomes a second cut, at right angles to the first.
        theta, phi = np.r_[theta, theta], np.r_[phi, phi + 90]
        level = field.T.ravel()
    else:
        level = np.linalg.norm(field, axis=1) * np.exp(1j * np.angle(field[:, 0]))
    _refuse_reversed_sign(theta, np.abs(level))
    cuts = cuts_of_rows(theta, phi, np.outer(level, [1, 0]))
    if is_quadrant(phi):
        mirrors = ((0, -1), (180, -1), (180, 1))
        cuts += [Cut(start + sign * cut.phi_deg, cut.theta_deg, cut.field) for start, sign in mirrors for cut in cuts]
    return cuts


def is_quadrant(phi: Array) -> bool:
    """Whether the cuts run from φ = 0 to 90° with others between, as for a horn with two planes of symmetry."""
    return bool(phi.min() == 0 and phi.max() == 90 and (phi % 90).any())


def roles_read(columns: Columns, part: str) -> tuple[str, str]:
    """The roles of the two columns that give the field of a part. The phase column may be missing."""
    if (part, "re") in columns and (part, "im") in columns:
        return "re", "im"
    return next(role for role in _TO_AMPLITUDE if (part, role) in columns), "phase"


def _component(columns: Columns, part: str) -> Array:
    if (role := roles_read(columns, part)[0]) == "re":
        return columns[part, "re"] + 1j * columns[part, "im"]
    values = columns[part, role]
    if role != "db" and values.min() < 0:
        raise InputError("has negative levels under a heading that does not say dB; name the unit in the heading")
    return _TO_AMPLITUDE[role](values) * np.exp(1j * np.radians(columns.get((part, "phase"), 0.0)))


def _refuse_reversed_sign(theta: Array, amplitude: Array) -> None:
    """A pattern that is weakest on its axis and strong at the end of the table is probably a table of loss."""
    level_db = 20 * np.log10(amplitude + 1e-30)
    off_axis = np.abs((theta + 180) % 360 - 180)
    axis_db = level_db[off_axis == off_axis.min()].mean()
    rise_db = level_db[off_axis == off_axis.max()].mean() - axis_db
    max_rise_db = _MAX_RISE_FROM_ZERO_DB if abs(axis_db) < 0.5 else _MAX_RISE_DB
    if -1 < axis_db < level_db.min() + 1 and rise_db > max_rise_db:
        raise InputError(
            f"is weakest on its axis, and {rise_db:.3g} dB stronger at θ = {off_axis.max():g}°. Is the sign right? "
            'Levels given as "dB down" must be negative. If the pattern does rise, tabulate it out to where it falls'
        )
