"""The layout of a list of points: its delimiter, its header if it has one, its rows, and the columns of x, y and z."""

import re
from collections import Counter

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
    comments = [(number, line) for number, line in lines if is_comment(line)]
    delimiter = _delimiter(lines)
    start = _first_row(lines, delimiter)
    rows = _split([one for one in lines[start:] if not is_comment(one[1])], delimiter)

    # A comment that has three numbers may be a point whose label starts with #. If all are such, they show the columns.
    hashed = [one for one in comments if looks_like_row(split_cells(one[1].lstrip("#/"), delimiter), 3)]
    examples = [cells for _, cells in rows or _split(hashed or lines[start:], delimiter)]
    headings, unit, notes = _header(lines[:start], delimiter, examples)
    places = coordinate_columns(headings) if headings else _unnamed_columns(examples)
    _refuse_second_list(comments, lines[start][0], delimiter, headings)

    # Only a list with a column of labels before x can have such points.
    named = [one for one in hashed if min(places) > 0 and may_be_named_with_hash(one[1])]
    skipped = sorted({one for one in comments if has_form_of_row(one[1])} - set(named))
    rows = sorted(rows + _split(named, delimiter))
    totals = [(number, delimiter.join(cells)) for number, cells in rows if _is_summary(cells)]
    rows = [(number, cells) for number, cells in rows if not _is_summary(cells) and cells != headings]
    if not rows:
        raise InputError("contains only totals and comments, and no points")
    _refuse_ragged(rows, places, len(headings), delimiter)

    notes += hash_notes(named, skipped) + lines_note(totals, "are treated as totals and not used")
    notes += quoted_row_notes(text)
    notes += _count_notes(*lines[start - 1], len(rows)) if start else []
    width = max(len(cells) for _, cells in rows)
    return Cells([*headings, *[""] * width][:width], rows, tuple(notes)), places, unit


def _split(lines: Lines, delimiter: str) -> _Rows:
    return [(number, split_cells(line, delimiter)) for number, line in lines]


def _count_notes(number: int, line: str, count: int) -> list[str]:
    """A whole number alone on the line above the first point is usually their count."""
    if re.fullmatch("[0-9]{1,9}", declared := line.strip(" \t,;")) and int(declared) != count:
        return [f"line {number} seems to declare {declared} points, but there are {count}"]
    return []


def _is_summary(cells: list[str]) -> bool:
    return cells[0].lower().rstrip(":") in _SUMMARIES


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
    plain = [index for index, (_, line) in enumerate(lines) if not is_comment(line)][:MAX_TITLE_LINES]
    hashed = [index for index, (_, line) in enumerate(lines[:MAX_TITLE_LINES]) if may_be_named_with_hash(line)]
    start = next((index for index in (*plain, *hashed) if _starts_the_data(lines[index : index + 2], delimiter)), None)
    if start is None:
        # Under a header, the first row is read even if it is invalid, so that the error can name it.
        headers = (index for index, (_, line) in enumerate(lines[:MAX_TITLE_LINES]) if _is_header(line, delimiter))
        header = next(headers, len(lines))
        start = next((index for index in plain if index > header), None)
    if start is None:
        raise InputError("contains no list of points; each row must give x, y and z, optionally after a label")
    for index in reversed([index for index in plain if index < start]):
        if _is_damaged_row(lines[index][1], lines[start][1], delimiter):
            start = index
    return start


def _is_header(line: str, delimiter: str) -> bool:
    cells = split_cells(line[:SCAN_CHARS].lstrip("#/"), delimiter)
    return {axis.name for axis in map(parse_axis, cells) if axis} == {"x", "y", "z"} or bool(deviation_columns(cells))


def _starts_the_data(lines: Lines, delimiter: str) -> bool:
    """A title may contain numbers too, but not in the same columns as the lines under it."""
    rows = [[bool(NUMBER.fullmatch(cell)) for cell in split_cells(line, delimiter) if cell] for _, line in lines]
    has_three = any(all(rows[0][index : index + 3]) for index in range(len(rows[0]) - 2))
    return has_three and (len(rows[0]) == len(rows[-1]) or sum(rows[0]) >= len(rows[0]) - 1)


def _is_damaged_row(line: str, below: str, delimiter: str) -> bool:
    """Whether a line is mostly numbers and is laid out like the row below, so it must not be skipped as a title."""
    cells, others = split_cells(line, delimiter), split_cells(below, delimiter)
    numbers = sum(bool(re.fullmatch(r"[-+(]?\d[\d\s.,eE+)-]*", cell)) for cell in cells)
    return numbers >= 2 and (len(cells) == len(others) or (delimiter != " " and abs(len(cells) - len(others)) == 1))


def _header(above: Lines, delimiter: str, rows: list[list[str]]) -> tuple[list[str], str | None, list[str]]:
    """The headings, lined up with the rows, or none; the unit that a row of units gives; and any warnings."""
    width, unit = Counter(map(len, rows)).most_common(1)[0][0], None
    ignored: Lines = []
    for number, line in reversed(above):
        cells = split_cells(line.lstrip("#/"), delimiter)
        words = {folded(cell.strip("[]()")).strip("-=") for cell in cells} - {""}
        if len(cells) > 2 and words <= set(UNIT_WORDS):
            if len(words := {UNIT_WORDS[word] for word in words}) > 1:
                raise InputError(f"line {number} gives different units")
            unit = next(iter(words), unit)
        elif _is_header(line, delimiter):
            notes = lines_note(ignored, "are between the header and the points, and are not used")
            cells = cells[line.startswith("#\t") and len(cells) > width :]
            if len(cells) == width - 1 and parse_axis(cells[0]) and _unnamed_columns(rows)[0] == 1:
                cells.insert(0, "")  # a column of labels with no heading
            if delimiter != " " or len(cells) <= width:
                return cells, unit, notes
            # Spaces inside a heading have split it.
            stated = {UNIT_WORDS[word] for word in re.findall(r"[a-z]+", line.lower()) if word in UNIT_WORDS}
            notes.append(f"the header on line {number} has more words than the rows have columns, so {_IN_ORDER}")
            return [], stated.pop() if len(stated) == 1 else unit, notes
        elif words and not is_comment(line):
            ignored.insert(0, (number, line))
    alike = [one for one in ignored if len(split_cells(one[1], delimiter)) == width]
    return [], unit, lines_note(alike, f"contain no point and do not name x, y and z, so {_IN_ORDER}")


def _unnamed_columns(rows: list[list[str]]) -> list[int]:
    """With no header: the first three columns that are not empty, after any of labels or of row numbers."""
    some = [cells for cells in rows if len(cells) == len(rows[0])]
    filled = [place for place in range(len(rows[0])) if any(cells[place] for cells in some)]
    first = 0
    while first + 3 < len(filled):
        column = [cells[filled[first]] for cells in some]
        numbers = [cell for cell in column if NUMBER.fullmatch(cell)]
        # One word among measured numbers is a fault in a coordinate, and must not shift every row's columns.
        is_label = 2 * len(numbers) < len(column) or (len(numbers) < len(column) and all(map(str.isdecimal, numbers)))
        # A row number may repeat, where a target was measured twice, provided that every coordinate has decimals.
        is_count = all(cell.isdecimal() for cell in column) and (
            (first == 0 and len(set(column)) == len(column))
            or all(re.search("[.,]", cells[place]) for cells in some for place in filled[first + 1 : first + 4])
        )
        if not (is_label or is_count):
            break
        first += 1
    return filled[first : first + 3] if len(filled) >= 3 else [0, 1, 2]


def _refuse_second_list(comments: Lines, first_row: int, delimiter: str, headings: list[str]) -> None:
    """A comment among the points may start a second list, with other columns or another kind of coordinates."""
    later = [(number, line) for number, line in comments if number > first_row]
    for number, line in later:
        again = split_cells(line.lstrip("#/"), delimiter)
        if _is_header(line, delimiter) and [*filter(None, again)] != [*filter(None, headings)]:
            raise second_header_error(number)
    if later:
        refuse_rows_of_both_kinds([line for _, line in comments if len(line.split()) <= 4])


def _refuse_ragged(rows: _Rows, places: list[int], headed: int, delimiter: str) -> None:
    usual = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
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
