"""The layout of a list of points: its delimiter, its header if it has one, its rows, and the columns of x, y and z."""

import re
from collections.abc import Callable, Iterable, Sequence
from statistics import mode

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_table import Cells
from reflector_cli.formats.csv_text import (
    MAX_ROWS,
    MAX_TITLE_LINES,
    NUMBER,
    SCAN_CHARS,
    has_form_of_row,
    hash_notes,
    is_comment,
    lines_note,
    looks_like_row,
    may_be_named_with_hash,
    quoted_row_notes,
    second_header_error,
    split_cells,
    table_lines,
)
from reflector_cli.formats.number_rows import Lines, line_error
from reflector_cli.formats.surfaces.axes import (
    coordinate_columns,
    deviation_columns,
    parse_axis,
    refuse_rows_of_both_kinds,
)
from reflector_cli.formats.units import UNIT_WORDS

_SUMMARIES = ("total", "sum", "mean", "average", "min", "max", "rms")
_IN_ORDER = "the first three numbers of a row are read as x, y and z"
_Rows = list[tuple[int, list[str]]]  # each line's number and cells


def point_table(text: str) -> tuple[Cells, list[int], str | None]:
    """The table, the column indices of x, y and z, and the unit that a row of units gives.

    With no header, they are the first three numbers after any label or row number.
    """
    lines = [(number, line.strip(" ")) for number, line in table_lines(text)]
    if len(lines) > MAX_ROWS + MAX_TITLE_LINES:
        raise InputError(f"has {len(lines)} lines; the limit is {MAX_ROWS} points")
    delimiter = _delimiter(lines)
    start = _first_row(lines, delimiter)
    above, below = lines[:start], lines[start:]
    comments = _where(lines, is_comment)
    rows = _split(_where(below, lambda line: not is_comment(line)), delimiter)

    # A comment that has three numbers may be a point whose label starts with #. If all are such, they show the columns.
    hashed = _where(comments, lambda line: looks_like_row(split_cells(line.lstrip("#/"), delimiter), 3))
    examples = [cells for _, cells in rows or _split(hashed or below, delimiter)]
    headings, unit, notes = _header(above, delimiter, examples)
    places = coordinate_columns(headings) if headings else _unnamed_columns(examples)
    _refuse_second_list(_where(below[1:], is_comment), comments, delimiter, headings)

    # Only a list with a column of labels before x can have such points.
    named = _where(hashed, may_be_named_with_hash) if min(places) > 0 else []
    skipped = sorted(set(_where(comments, has_form_of_row)) - set(named))
    rows, totals = _without_totals(sorted(rows + _split(named, delimiter)), headings, delimiter)
    _refuse_ragged(rows, places, len(headings), delimiter)

    notes += hash_notes(named, skipped) + lines_note(totals, "are treated as totals and not used")
    notes += quoted_row_notes(text) + _count_notes(above, len(rows))
    width = max(len(cells) for _, cells in rows)
    return Cells((headings + [""] * width)[:width], rows, tuple(notes)), places, unit


def _where(lines: Lines, is_wanted: Callable[[str], bool]) -> Lines:
    return [(number, line) for number, line in lines if is_wanted(line)]


def _split(lines: Lines, delimiter: str) -> _Rows:
    return [(number, split_cells(line, delimiter)) for number, line in lines]


def _count_notes(above: Lines, count: int) -> list[str]:
    """A whole number alone on the line above the first point is usually their count."""
    number, line = above[-1] if above else (0, "")
    declared = line.strip(" \t,;")
    if re.fullmatch("[0-9]{1,9}", declared) and int(declared) != count:
        return [f"line {number} seems to declare {declared} points, but there are {count}"]
    return []


def _without_totals(rows: _Rows, headings: list[str], delimiter: str) -> tuple[_Rows, Lines]:
    """The rows that are points, and the lines that are a spreadsheet's totals. A repeated header is neither."""
    points, totals = [], []
    for number, cells in rows:
        if cells[0].lower().rstrip(":") in _SUMMARIES:
            totals.append((number, delimiter.join(cells)))
        elif cells != headings:
            points.append((number, cells))
    if not points:
        raise InputError("contains only totals and comments, and no points")
    return points, totals


def _delimiter(numbered: Lines) -> str:
    """Where semicolons, tabs or spaces separate the columns, a comma is a decimal mark."""
    # The last lines are the surest to be points.
    lines = ([line for _, line in numbered if not is_comment(line)] or [line for _, line in numbered])[-50:]
    for mark in ";|\t":
        if lines and sum(line.count(mark) >= 2 for line in lines) > len(lines) / 2:
            return mark
    is_spaced = all(len(line.split()) >= 3 and not re.search(r",\s|\s,|,[^\s,]*+,", line) for line in lines)
    return " " if is_spaced or not any("," in line for line in lines) else ","


def _first_row(lines: Lines, delimiter: str) -> int:
    """The index of the first point among the lines. Above it there may be a title, a header and a count."""
    top = [line for _, line in lines[:MAX_TITLE_LINES]]
    plain = [index for index, (_, line) in enumerate(lines) if not is_comment(line)][:MAX_TITLE_LINES]
    hashed = [index for index, line in enumerate(top) if may_be_named_with_hash(line)]
    start = next((index for index in (*plain, *hashed) if _starts_the_data(lines[index : index + 2], delimiter)), None)
    if start is None:
        # Under a header, the first row is read even if it is invalid, so that the error can name it.
        header = next((index for index, line in enumerate(top) if _is_header(line, delimiter)), len(lines))
        start = next((index for index in plain if index > header), None)
    if start is None:
        raise InputError("contains no list of points; each row must give x, y and z, optionally after a label")
    for index in reversed(plain):
        if index < start and _is_damaged_row(lines[index][1], lines[start][1], delimiter):
            start = index
    return start


def _is_header(line: str, delimiter: str) -> bool:
    cells = split_cells(line[:SCAN_CHARS].lstrip("#/"), delimiter)
    return {axis.name for axis in map(parse_axis, cells) if axis} == {"x", "y", "z"} or bool(deviation_columns(cells))


def _starts_the_data(lines: Lines, delimiter: str) -> bool:
    """Of a line and any next one. A title may contain numbers too, but not in the same columns as the line under it."""
    rows = [[cell for cell in split_cells(line, delimiter) if cell] for _, line in lines]
    is_number = [bool(NUMBER.fullmatch(cell)) for cell in rows[0]]
    has_three = any(all(is_number[index : index + 3]) for index in range(len(is_number) - 2))
    return has_three and (len(rows[0]) == len(rows[-1]) or is_number.count(False) <= 1)


def _is_damaged_row(line: str, below: str, delimiter: str) -> bool:
    """Whether a line is mostly numbers and is laid out like the row below, so it must not be skipped as a title."""
    cells, others = split_cells(line, delimiter), split_cells(below, delimiter)
    numbers = sum(bool(re.fullmatch(r"[-+(]?\d[\d\s.,eE+)-]*", cell)) for cell in cells)
    return numbers >= 2 and (len(cells) == len(others) or (delimiter != " " and abs(len(cells) - len(others)) == 1))


def _header(above: Lines, delimiter: str, rows: list[list[str]]) -> tuple[list[str], str | None, list[str]]:
    """The headings, lined up with the rows, or none; the unit that a row of units gives; and any warnings."""
    width = mode(map(len, rows))
    unit = None
    ignored: Lines = []
    for number, line in reversed(above):
        cells = split_cells(line.lstrip("#/"), delimiter)
        words = {folded(cell.strip("[]()")).strip("-=") for cell in cells} - {""}
        if len(cells) > 2 and words <= set(UNIT_WORDS):
            units = _units_among(words)
            if len(units) > 1:
                raise InputError(f"line {number} gives different units")
            unit = units.pop() if units else unit
        elif _is_header(line, delimiter):
            notes = lines_note(ignored, "are between the header and the points, and are not used")
            headings = _lined_up(cells, line, rows)
            if delimiter != " " or len(headings) <= width:
                return headings, unit, notes
            # Spaces inside a heading have split it.
            units = _units_among(re.findall(r"[a-z]+", line.lower()))
            notes.append(f"the header on line {number} has more words than the rows have columns, so {_IN_ORDER}")
            return [], units.pop() if len(units) == 1 else unit, notes
        elif words and not is_comment(line):
            ignored.insert(0, (number, line))
    alike = _where(ignored, lambda line: len(split_cells(line, delimiter)) == width)
    return [], unit, lines_note(alike, f"contain no point and do not name x, y and z, so {_IN_ORDER}")


def _units_among(words: Iterable[str]) -> set[str]:
    return {UNIT_WORDS[word] for word in words if word in UNIT_WORDS}


def _lined_up(headings: list[str], header: str, rows: list[list[str]]) -> list[str]:
    width = mode(map(len, rows))
    if header.startswith("#\t") and len(headings) > width:
        headings = headings[1:]  # the # marks a comment, and heads no column
    if len(headings) == width - 1 and parse_axis(headings[0]) and _unnamed_columns(rows)[0] == 1:
        return ["", *headings]  # a column of labels with no heading
    return headings


def _unnamed_columns(rows: list[list[str]]) -> list[int]:
    """With no header: the first three columns that are not empty, after any of labels or of row numbers."""
    alike = [cells for cells in rows if len(cells) == len(rows[0])]
    columns = list(zip(*alike, strict=True))
    filled = [place for place, column in enumerate(columns) if any(column)]
    first = 0
    while first + 3 < len(filled):
        column, *coordinates = (columns[place] for place in filled[first : first + 4])
        if not (_are_labels(column) or _are_row_numbers(column, coordinates, is_first=first == 0)):
            break
        first += 1
    return filled[first : first + 3] if len(filled) >= 3 else [0, 1, 2]


def _are_labels(column: Sequence[str]) -> bool:
    """One word among measured numbers is a fault in a coordinate, and must not shift every row's columns."""
    numbers = [cell for cell in column if NUMBER.fullmatch(cell)]
    return 2 * len(numbers) < len(column) or (len(numbers) < len(column) and all(map(str.isdecimal, numbers)))


def _are_row_numbers(column: Sequence[str], coordinates: Iterable[Sequence[str]], is_first: bool) -> bool:
    """A row number may repeat, where a target was measured twice, provided that every coordinate has decimals."""
    if not all(map(str.isdecimal, column)):
        return False
    are_distinct = len(set(column)) == len(column)
    return (is_first and are_distinct) or all(re.search("[.,]", cell) for cells in coordinates for cell in cells)


def _refuse_second_list(later: Lines, comments: Lines, delimiter: str, headings: list[str]) -> None:
    """A comment `later` than the first point may start a list with other columns, or other kinds of coordinates."""
    for number, line in later:
        again = split_cells(line.lstrip("#/"), delimiter)
        if _is_header(line, delimiter) and [*filter(None, again)] != [*filter(None, headings)]:
            raise second_header_error(number)
    if later:
        refuse_rows_of_both_kinds([line for _, line in comments if len(line.split()) <= 4])


def _refuse_ragged(rows: _Rows, places: list[int], headed: int, delimiter: str) -> None:
    usual = mode(len(cells) for _, cells in rows)
    for number, cells in rows:
        if len(cells) <= max(places) or not all(NUMBER.fullmatch(cells[place]) for place in places):
            raise line_error(number, delimiter.join(cells), "x, y and z like the other rows")
        # An extra delimiter shifts a row's numbers, but a remark at the end of the row does not.
        is_long = len(cells) > max(usual, headed) and NUMBER.fullmatch(cells[-1])
        is_split = delimiter == "," and 0 < headed < len(cells) and not any("." in cell for cell in cells)
        if is_long or is_split or (delimiter == " " and len(cells) != usual):
            hint = "; with decimal commas, separate columns by semicolons" if is_split else ""
            raise InputError(
                f"line {number} has {len(cells)} values, where {headed if is_split else usual} are expected, so x, y "
                f"and z cannot be identified{hint}"
            )
