"""A feed from a GRASP .cut file: a series of blocks, each with a line of text, a header and rows of field values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import CIRCULAR_TO_LINEAR, MAX_ANGLE_DEG, check_direction_count
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, numbered_lines, numbers_in, real_rows
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import rotate_components

_HEADER = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"
_NEGLIGIBLE_RADIAL = 1e-2  # as a fraction of the peak field; a far field has no radial component


@dataclass(frozen=True)
class _Block:
    """In a polar cut θ is `running` and φ `constant`; in a conical cut, the reverse."""

    running: Array
    constant: float
    icomp: int
    conical: bool
    components: int
    rows: Lines


def is_grasp(head: str) -> bool:
    lines = [line for _, line in numbered_lines(head)[:3]]
    return any(_header(line) and len(numbers_in(row)) == 4 for line, row in pairwise(lines))


def read_grasp(text: str) -> list[FieldSet]:
    blocks = list(_blocks(numbered_lines(text)))
    sets = _sets(blocks, drop_copies=False)
    if not _are_alike(sets):
        sets = _sets(blocks, drop_copies=True)
    if _are_alike(sets):
        return [FieldSet(partial(_cuts, one)) for one in sets]
    labels = [f"from the cut at {one[0].constant:g}° on line {one[0].rows[0][0] - 1}" for one in sets]
    note = f"repeats the cut at {sets[1][0].constant:g}°, so a new set is assumed, although the sets' cuts differ"
    return [FieldSet(partial(_cuts, one), label=label, notes=(note,)) for one, label in zip(sets, labels, strict=True)]


def _sets(blocks: list[_Block], drop_copies: bool) -> list[list[_Block]]:
    """Group the blocks into sets. The only sign of a new set is a repeated value of C."""
    sets: list[dict[float, _Block]] = [{}]
    for block in blocks:
        if earlier := sets[-1].get(block.constant):
            if drop_copies and [row.split() for _, row in earlier.rows] == [row.split() for _, row in block.rows]:
                continue
            sets.append({})
        sets[-1][block.constant] = block
    return [list(one.values()) for one in sets]


def _are_alike(sets: list[list[_Block]]) -> bool:
    return len({frozenset(block.constant for block in one) for one in sets}) == 1


def _cuts(blocks: list[_Block]) -> list[Cut]:
    fields = _fields(blocks)
    if not any(block.conical for block in blocks):
        return [Cut(b.constant, b.running, field) for b, field in zip(blocks, fields, strict=True)]
    if not all(block.conical and np.array_equal(block.running, blocks[0].running) for block in blocks):
        raise InputError("mixes polar and conical cuts, or conical cuts at different values of φ; use one kind")
    theta, by_phi = np.array([block.constant for block in blocks]), np.stack(fields, axis=1)
    return [Cut(phi, theta, field) for phi, field in zip(blocks[0].running, by_phi, strict=True)]


def _fields(blocks: list[_Block]) -> list[Array]:
    check_direction_count(sum(len(block.rows) for block in blocks))
    fields = [real_rows(block.rows, 2 * block.components).view(complex) for block in blocks]
    peak, radial = (max(np.abs(field[:, part]).max(initial=0) for field in fields) for part in (slice(2), slice(2, 3)))
    if radial > _NEGLIGIBLE_RADIAL * peak:
        raise InputError("is a near field: its third, radial component is not negligible. A feed needs the far field")
    return [_ludwig(block, field[:, :2]) for block, field in zip(blocks, fields, strict=True)]


def _ludwig(block: _Block, field: Array) -> Array:
    if block.icomp == 1:
        # At the pole, GRASP repeats the components of φ = 0 all round a conical cut.
        if block.conical and block.constant == 0 and np.abs(field - field[0]).max() <= 1e-6 * np.abs(field).max():
            return field
        return rotate_components(field, np.radians(block.running if block.conical else block.constant))
    if block.icomp == 2:
        return field @ CIRCULAR_TO_LINEAR
    if block.icomp == 3:
        return field
    kind = "refers to a frame that is not in the file" if block.icomp < 0 else "gives ratios or magnitudes, not fields"
    raise InputError(f"has ICOMP = {block.icomp}, which {kind}; export theta-phi (1), circular (2) or linear (3)")


def _header(line: str) -> list[float] | None:
    if len(values := numbers_in(line)) not in (6, 7):
        return None
    _, _, count, _, icomp, icut, components = values = [*values, 2][:7]
    fits = count >= 1 and count.is_integer() and abs(icomp) in range(1, 10) and icut in (1, 2) and components in (2, 3)
    return values if fits else None


def _blocks(lines: Lines) -> Iterator[_Block]:
    """A block's text can be anything, even numbers, so the second line is tried as its header before the first."""
    position, found = 0, False
    while position < len(lines):
        number, line = lines[position]
        if position + 1 < len(lines) and (header := _header(lines[position + 1][1])):
            position += 1
        elif not (header := _header(line)):
            if numbers_in(line) or (found and position + 1 == len(lines)):
                raise InputError(
                    f"line {number} is neither a cut's header ({_HEADER}) nor one of its rows: {line.strip()[:70]}"
                )
            position += 1
            continue
        start, step, count, constant, icomp, icut, components = header
        number, rows = lines[position][0], lines[position + 1 : position + 1 + int(count)]
        if len(rows) < count:
            raise InputError(f"is cut short: line {number} declares {count:.0f} rows, but only {len(rows)} follow")
        if max(abs(start), abs(start + step * (count - 1)), abs(constant)) > MAX_ANGLE_DEG:
            raise InputError(
                f"line {number}: the angles exceed {MAX_ANGLE_DEG}°; a feed needs spherical cuts in degrees"
            )
        yield _Block(start + step * np.arange(count), constant, int(icomp), icut == 2, int(components), rows)
        position, found = position + 1 + len(rows), True
    if not found:
        raise InputError(f"is not a GRASP cut file: no line is a header, {_HEADER}")
