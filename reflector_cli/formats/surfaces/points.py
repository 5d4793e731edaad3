"""Lists of points as photogrammetry and CAD write them: with or without a header, labels, and further columns."""

import csv
import re

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.csv_table import MAX_ROWS, plain_heading
from reflector_cli.formats.units import UNIT_WORDS

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_AXIS = re.compile(rf"(?:pos|position|coord|point)?([xyz])({'|'.join(UNIT_WORDS)})?")
_SUMMARIES = ("total", "sum", "mean", "average", "min", "max", "rms")
_TITLE_WITHIN = 200


def read_points(text: str) -> tuple[Array, str | None]:
    """The points (n, 3), and their unit if a header states it.

    With no header, x, y and z are the first three numbers after any label or row number.
    """
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > MAX_ROWS + _TITLE_WITHIN:
        raise InputError(f"has {len(lines)} lines; the limit is {MAX_ROWS} points")
    delimiter = _delimiter([line for _, line in lines if not line.startswith("#")][-50:])
    start = next(
        (index for index, (_, line) in enumerate(lines[:_TITLE_WITHIN]) if _starts_the_data(lines[index:], delimiter)),
        None,
    )
    if start is None:
        raise InputError("holds no list of points: rows of x, y and z, perhaps after a label")
    while start and _is_damaged_row(lines[start - 1][1], lines[start][1], delimiter):
        start -= 1
    rows = [(number, _cells(line, delimiter)) for number, line in lines[start:] if not _is_comment(line)]
    rows = [(number, cells) for number, cells in rows if cells[0].lower().rstrip(":") not in _SUMMARIES]
    if not rows:
        raise InputError("holds only totals, and no points")
    header = next(
        filter(None, (_header(_cells(line.lstrip("#/"), delimiter)) for _, line in reversed(lines[:start]))), None
    )
    places, unit = header or (_unnamed_columns([cells for _, cells in rows]), None)
    for number, cells in rows:
        if len(cells) <= max(places) or not all(_NUMBER.fullmatch(cells[place]) for place in places):
            raise InputError(
                f"line {number} should hold x, y and z as its others do, but reads: {' '.join(cells)[:70]}"
            )
    if delimiter == " " and len({len(cells) for _, cells in rows}) > 1:
        odd = next(number for number, cells in rows if len(cells) != len(rows[0][1]))
        raise InputError(f"line {odd} has another number of columns than the first, so x, y and z cannot be told")
    points = np.array([[cells[place] for place in places] for _, cells in rows], float)
    if not (np.abs(points) < 1e9).all():
        raise InputError("has a coordinate past 1e9, which no dish has")
    return points, unit


def _delimiter(lines: list[str]) -> str:
    """Where semicolons, tabs or spaces part the columns, a comma is a decimal one."""
    for mark in ";|\t":
        if lines and sum(line.count(mark) >= 2 for line in lines) > len(lines) / 2:
            return mark
    is_spaced = all(len(line.split()) >= 3 and not re.search(r",\s|\s,|,\S*,", line) for line in lines)
    return " " if is_spaced or not any("," in line for line in lines) else ","


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.sub(r"\s+(?=[\[(])", "", line).split()
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(' "').replace(",", ".") for cell in cells]


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "//")) and not re.match(r"#[A-Z/0]+[!?A]", line)


def _starts_the_data(lines: list[tuple[int, str]], delimiter: str) -> bool:
    """A title may hold numbers too, but not in the same columns as the lines under it."""
    rows = [[bool(_NUMBER.fullmatch(cell)) for cell in _cells(line, delimiter) if cell] for _, line in lines[:2]]
    has_three = any(all(rows[0][index : index + 3]) for index in range(len(rows[0]) - 2))
    return (
        has_three
        and not _is_comment(lines[0][1])
        and (len(rows[0]) == len(rows[-1]) or sum(rows[0]) >= len(rows[0]) - 1)
    )


def _is_damaged_row(line: str, below: str, delimiter: str) -> bool:
    """Laid out like the row below and mostly numbers, so it must not be passed over as a title."""
    cells = _cells(line, delimiter)
    numbers = sum(bool(re.fullmatch(r"[-+(]?\d[\d\s.,eE+)-]*", cell)) for cell in cells)
    return not _is_comment(line) and numbers >= 2 and len(cells) == len(_cells(below, delimiter))


def _header(cells: list[str]) -> tuple[list[int], str | None] | None:
    found = [(index, match) for index, cell in enumerate(cells) if (match := _AXIS.fullmatch(plain_heading(cell)))]
    if sorted(match[1] for _, match in found) != ["x", "y", "z"]:
        return None
    units = {UNIT_WORDS.get(match[2]) for _, match in found}
    if len(units) > 1:
        raise InputError("gives x, y and z in different units")
    return [index for index, _ in sorted(found, key=lambda pair: pair[1][1])], units.pop()


def _unnamed_columns(rows: list[list[str]]) -> list[int]:
    some = [cells for cells in rows if len(cells) == len(rows[0])]
    filled = [place for place in range(len(rows[0])) if any(cells[place] for cells in some)]
    first = 0
    while first + 3 < len(filled):
        column = [cells[filled[first]] for cells in some]
        is_label = sum(not _NUMBER.fullmatch(cell) for cell in column) > len(column) / 2 or not _NUMBER.fullmatch(
            column[0]
        )
        is_count = first == 0 and all(cell.isdecimal() for cell in column) and len(set(column)) == len(column)
        if not (is_label or is_count):
            break
        first += 1
    return filled[first : first + 3] if len(filled) >= 3 else [0, 1, 2]
