"""A feed from a CST far-field source (.ffs): a preamble, then for each frequency rows of φ, θ, E_θ and E_φ."""

import re
from functools import partial

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import check_direction_count, checked_ghz, spherical_cuts
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, line_error, numbered_lines, real_rows


def is_cst_source(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(//[ \t]*CST Farfield Source|farfield[ \t,;]*(//.*)?$)", head)) and "//" in head


def read_cst_source(text: str) -> list[FieldSet]:
    # Labels differ between writers, so only the order of the values can be relied on.
    lines = numbered_lines(re.sub(r"//.*", "", text))
    if len(lines) < 12:
        raise InputError("is cut short: it ends before its first rows of field values")
    if lines[1][1].strip(" \t,;").lower() != "farfield":
        raise InputError(
            f"line {lines[1][0]} should read Farfield, not {lines[1][1].strip()[:40]}; export a far-field source of "
            "version 3.0, not multipoles"
        )
    count = _counts(lines[2], 1)[0]
    position, *axes = real_rows(lines[3:6], 3)
    at = 6 + 4 * count
    if at >= len(lines):
        raise InputError(f"is cut short: it declares {count} frequencies")
    notes = []
    if position.any() or not np.allclose(axes, [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        notes.append(
            f"places its source at {position.tolist()} m, with z along {axes[0].tolist()} and x along "
            f"{axes[1].tolist()}. This is ignored: the pattern's own origin and axes are used for the feed"
        )
    sets: list[FieldSet] = []
    for hertz in real_rows(lines[6:at], 1)[3::4, 0]:
        if at >= len(lines):
            raise InputError(f"is cut short: it declares {count} frequencies but has {len(sets)}")
        phis, thetas = _counts(lines[at], 2)
        check_direction_count(phis * thetas)
        rows = lines[at + 1 : at + 1 + phis * thetas]
        if len(rows) < phis * thetas:
            raise InputError(f"is cut short: line {lines[at][0]} declares {phis * thetas} rows; {len(rows)} follow")
        sets.append(FieldSet(partial(_cuts, rows, phis), checked_ghz(hertz / 1e9), notes=tuple(notes)))
        at += 1 + len(rows)
    if at < len(lines):
        raise InputError(f"line {lines[at][0]} comes after the last row that the file declares")
    return sets


def _counts(line: tuple[int, str], count: int) -> list[int]:
    values = real_rows([line], count)[0]
    if (values < 1).any() or (values % 1).any():
        raise line_error(*line, "counts")
    return [int(value) for value in values]


def _cuts(rows: Lines, phis: int) -> list[Cut]:
    cuts = spherical_cuts(real_rows(rows, 6)[:, [1, 0, 2, 3, 4, 5]])
    if len(cuts) != phis:
        raise InputError(f"declares {phis} values of φ, but its first column has {len(cuts)}; φ must come before θ")
    return cuts
