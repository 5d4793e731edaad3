"""A feed from CST's far-field text export: θ, φ, the total, then the level and phase of two components."""

import re

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.rows import check_direction_count, circular_notes, cuts_of_rows, to_ludwig3
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import numbered_lines, real_rows
from reflector_cli.numerics.arrays import Array

_HEADER = re.compile(r"(?i)abs *\([^()\n]{0,20}\) *\[[^\[\]\n]{0,20}\][\s,;\"]{0,80}phase *\(")
_HEADING = re.compile(r"([a-z.]{1,20})(?:\(([^()]{0,20})\))?\[([^\[\]]{0,20})\]")
_PAIRS = {("theta", "phi"): "theta", ("horiz", "verti"): "x", ("right", "left"): "rhcp"}  # as `to_ludwig3` names them


def is_cst_text(head: str) -> bool:
    return bool(_HEADER.search(head))


def read_cst_text(text: str) -> list[FieldSet]:
    lines = numbered_lines(text)
    start = next((index for index, (_, line) in enumerate(lines) if _HEADER.search(line)), 0)
    names, units = _headings(lines[start][1])
    parts = _components(names)
    rows = [(number, line) for number, line in lines[start + 1 :] if line.strip('- \t,;"')]
    check_direction_count(len(rows))
    if not rows:
        raise InputError("has a header but no rows of numbers")
    values = real_rows(rows, len(names))

    levels = [names.index(f"abs({part})") for part in parts]
    phases = [names.index(f"phase({part})") for part in parts]
    if units[levels[0]] != units[levels[1]] or not all(units[place].startswith("deg") for place in phases):
        raise InputError("needs both components in one unit, and their phases in degrees")
    has_total = names[2].startswith("abs") and 2 not in levels
    amplitudes = _amplitudes(values[:, levels], units[levels[0]], values[:, 2] if has_total else None)
    theta, phi = values[:, names.index("theta")], values[:, names.index("phi")]
    field = to_ludwig3(_PAIRS[parts], amplitudes * np.exp(1j * np.radians(values[:, phases])), theta, phi)
    return [FieldSet(lambda: cuts_of_rows(theta, phi, field, is_grid=True), notes=circular_notes(_PAIRS[parts], phi))]


def _headings(header: str) -> tuple[list[str], list[str]]:
    """Each column's name, such as "abs(theta)", and its unit. CST pads both inside their brackets."""
    found = _HEADING.findall(re.sub(r"[ \t]", "", header[:2000].lower()))
    names = [f"{name}({part[:5]})" if part else name for name, part, _ in found]
    units = [unit for _, _, unit in found]
    if sorted(names[:2]) != ["phi", "theta"] or not all(unit.startswith("deg") for unit in units[:2]):
        raise InputError(
            f"has the angles {' and '.join(names[:2])}; a Ludwig-2 grid (elevation and azimuth, or alpha and epsilon) "
            "is not supported, so export theta and phi, in degrees"
        )
    return names, units


def _components(names: list[str]) -> tuple[str, str]:
    """The first of `_PAIRS` that has both levels and both phases."""
    if "abs(h)" in names or "abs(rcs)" in names:
        raise InputError("contains the H field or a radar cross-section; export directivity, gain or the E field")
    for parts in _PAIRS:
        if all(f"abs({part})" in names and f"phase({part})" in names for part in parts):
            return parts
    raise InputError(
        f"has the columns {', '.join(names[2:])}, whose directions the file does not define; export theta and "
        "phi, Ludwig-3 horizontal and vertical, or left and right components"
    )


def _amplitudes(levels: Array, unit: str, total: Array | None) -> Array:
    if unit.startswith("db"):
        return 10 ** ((levels - levels.max()) / 20)
    if levels.min() < 0:
        raise InputError(f"has negative levels, though their unit [{unit}] is not dB")
    is_power = "v" not in unit or "va" in unit
    if total is not None:
        # The total is the sum of powers, but the root sum of squares of amplitudes.
        misfit_as_powers = np.abs(levels.sum(axis=1) - total).max()
        misfit_as_amplitudes = np.abs(np.hypot(*levels.T) - total).max()
        if abs(misfit_as_powers - misfit_as_amplitudes) > 0.01 * total.max():
            is_power = misfit_as_powers < misfit_as_amplitudes
    return np.sqrt(levels) if is_power else levels
