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
    # Names and units are padded inside their brackets.
    headings = _HEADING.findall(re.sub(r"[ \t]", "", lines[start][1][:2000].lower()))
    names = [f"{name}({part[:5]})" if part else name for name, part, _ in headings]
    if sorted(names[:2]) != ["phi", "theta"] or any(not unit.startswith("deg") for _, _, unit in headings[:2]):
        raise InputError(
            f"has the angles {' and '.join(names[:2])}; a Ludwig-2 grid (elevation and azimuth, or alpha and epsilon) "
            "is not supported, so export theta and phi, in degrees"
        )
    if {"abs(h)", "abs(rcs)"} & set(names):
        raise InputError("contains the H field or a radar cross-section; export directivity, gain or the E field")
    pair = next((p for p in _PAIRS if all(f"{f}({part})" in names for part in p for f in ("abs", "phase"))), None)
    if pair is None:
        raise InputError(
            f"has the columns {', '.join(names[2:])}, whose directions the file does not define; export theta and "
            "phi, Ludwig-3 horizontal and vertical, or left and right components"
        )
    rows = [row for row in lines[start + 1 :] if row[1].strip('- \t,;"')]
    check_direction_count(len(rows))
    if not rows:
        raise InputError("has a header but no rows of numbers")
    values = real_rows(rows, len(names))
    theta, phi = (values[:, names.index(name)] for name in ("theta", "phi"))
    levels, phases = ([names.index(f"{form}({part})") for part in pair] for form in ("abs", "phase"))
    if len({headings[i][2] for i in levels}) > 1 or any(not headings[i][2].startswith("deg") for i in phases):
        raise InputError("needs both components in one unit, and their phases in degrees")
    total = values[:, 2] if names[2].startswith("abs") and 2 not in levels else None
    field = _amplitudes(values[:, levels], headings[levels[0]][2], total) * np.exp(1j * np.radians(values[:, phases]))
    field = to_ludwig3(_PAIRS[pair], field, theta, phi)
    return [FieldSet(lambda: cuts_of_rows(theta, phi, field, is_grid=True), notes=circular_notes(_PAIRS[pair], phi))]


def _amplitudes(levels: Array, unit: str, total: Array | None) -> Array:
    if unit.startswith("db"):
        return 10 ** ((levels - levels.max()) / 20)
    if levels.min() < 0:
        raise InputError(f"has negative levels, though their unit [{unit}] is not dB")
    is_power = "v" not in unit or "va" in unit
    if total is not None:
        # The total is the sum of powers, but the root sum of squares of amplitudes.
        plain, squares = (np.abs(sums - total).max() for sums in (levels.sum(axis=1), np.hypot(*levels.T)))
        if abs(plain - squares) > 0.01 * total.max():
            is_power = plain < squares
    return np.sqrt(levels) if is_power else levels
