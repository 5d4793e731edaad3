"""Tables of numbers as people save them: any delimiter, decimal commas, a title above the header, blank rows."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError

MAX_ROWS = 250_000
_MOST_COLUMNS, _MOST_CELLS = 20_000, 5_000_000
_HEADER_WITHIN = 200
_DELIMITERS = (";", "\t", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_UNIT = re.compile(r"[\[(]?(deg|degrees?|°|dbi?|-)?[\])]?", re.IGNORECASE)
_ANY_UNIT = re.compile(r"[\[(]?(deg|degrees?|°|rad|dbi?|[kmg]?hz|m?v|linear|-)?[\])]?", re.IGNORECASE)
# A row that begins with #DIV/0! or #N/A is no comment.
_SPREADSHEET_ERROR = re.compile(r'#([A-ZА-ЯÄÖÜ¡¿/#][^\sa-z,;|]*)[\s,;|]+"?[-+.\d#]')
# What a gain of −inf, or anything lower than this, is read as.
_NULL_DB = -300.0

# A layout maps each column's name to a pattern for its heading, in lower case with only letters and digits kept.
Layout = Mapping[str, str]
DEGREES, DECIBELS = "(deg|degrees?)?", "(db|dbi)"
VIEW_COLUMNS = {"x_deg": f"x{DEGREES}", "y_deg": f"y{DEGREES}"}


def plain_heading(heading: str) -> str:
    """In lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", heading.lower())


def columns_named(headings: Sequence[str], form: str) -> list[int]:
    """The places of the headings that fit a layout's pattern."""
    return [place for place, heading in enumerate(headings) if re.fullmatch(form, plain_heading(heading))]


def read_columns(text: str, layouts: Sequence[Layout], in_order: bool = False) -> dict[str, Array]:
    """The columns of the first layout that the header fits. Other columns are passed over.

    A repeated header is passed over too, unless the rows are `in_order`: then it would join two things into one.
    """
    lines = _lines(text)
    start, delimiter, headings, places = _find_header(lines, layouts)
    body, skipped = _body(lines, start)
    places = {name: place - skipped for name, place in places.items()}
    rows = _rows(body, delimiter, headings[skipped:], max(places.values()) + 1, in_order)
    values = [[_number(cells[place], name, number) for name, place in places.items()] for number, cells in rows]
    return dict(zip(places, np.array(values).T, strict=True))


@dataclass(frozen=True)
class Cells:
    """A table's text: its headings, and each row's line number and cells."""

    headings: list[str]
    rows: list[tuple[int, list[str]]]

    def numbers(self, place: int, is_db: bool = False) -> Array:
        name, limit = self.headings[place][:60], 400 if is_db else 1e30
        cells = ((row[place] if place < len(row) else "", line) for line, row in self.rows)
        return np.array([_bounded(cell, name, line, is_db, limit) for cell, line in cells])

    def numbers_or_none(self, place: int) -> Array | None:
        """Those of a column that may hold anything; a cell that is no number counts as 0, unless all are."""
        cells = [row[place] if place < len(row) else "" for _, row in self.rows]
        values = np.array([float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan for cell in cells])
        return np.nan_to_num(values).clip(-1e30, 1e30) if np.isfinite(values).any() else None


def read_cells(text: str, is_header: Callable[[list[str]], bool], wanted: str) -> Cells:
    """A table whose columns are not known beforehand. `wanted` completes "a header that names ..."."""
    lines = _lines(text)
    found = None
    for index, delimiter, headings in _candidates(lines):
        below = _split(lines[index + 1][:5000], delimiter) if index + 1 < len(lines) else []
        has_units = len(below) == len(headings) and all(_ANY_UNIT.fullmatch(cell) for cell in below)
        units = below if has_units else []
        # The last fit stands, since a title may mention the columns too.
        if (found is None or found[0] < index) and is_header(_with_units(headings, units)):
            found = index, delimiter, units
    if found is None:
        raise _no_header(lines, wanted)
    start, delimiter, units = found
    headings = _split(lines[start].removeprefix("#"), delimiter)
    body, skipped = _body(lines, start)
    if len(headings) > _MOST_COLUMNS or len(headings) * len(body) > _MOST_CELLS:
        raise InputError(
            f"has {len(body)} rows of {len(headings)} columns; the limit is {_MOST_COLUMNS} columns, and "
            f"{_MOST_CELLS} cells"
        )
    rows = list(_rows(body[bool(units) and _holds_data(lines[start + 1]) :], delimiter, headings[skipped:], 1, False))
    return Cells(_with_units(headings, units)[skipped:], rows)


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    bare = [unit.strip("[]()-") for unit in units] + [""] * len(headings)
    return [
        name if unit.lower()[:2] in name.lower() else f"{name} [{unit}]"
        for name, unit in zip(headings, bare, strict=False)
    ]


def _lines(text: str) -> list[str]:
    if (count := text.count("\n") + 1) > 4 * MAX_ROWS:
        raise InputError(f"has {count} lines; the limit is {MAX_ROWS} rows")
    return text.split("\n")


def _body(lines: list[str], start: int) -> tuple[list[tuple[int, str]], int]:
    """The numbered lines under the header, and 1 if its first cell is a comment's # and no column of row numbers."""
    body = [(number, line) for number, line in enumerate(lines[start + 1 :], start + 2) if _holds_data(line)]
    if len(body) > MAX_ROWS:
        raise InputError(f"has {len(body)} rows; the limit is {MAX_ROWS}")
    is_comment = body and lines[start].startswith("#\t") and body[0][1].count("\t") < lines[start].count("\t")
    return body, int(bool(is_comment))


def _rows(
    body: list[tuple[int, str]], delimiter: str, headings: list[str], least: int, in_order: bool
) -> Iterator[tuple[int, list[str]]]:
    started = False
    for number, line in body:
        cells = _split(line, delimiter)
        if cells == headings and in_order and started:
            raise InputError(f"line {number} repeats the header; a CSV holds one polygon, so use GeoJSON for several")
        if cells == headings or (not started and _are_units(cells, headings)):
            continue
        # Spaces leave no mark of an empty cell, so there a short row could have shifted its columns.
        if not (len(headings) if delimiter == " " else least) <= len(cells) <= len(headings):
            has_spare = delimiter == "," and len(cells) > len(headings)
            hint = "; with decimal commas, separate columns by semicolons" * has_spare
            raise InputError(f"line {number} has {len(cells)} values under {len(headings)} headings: {line[:60]}{hint}")
        started = True
        yield number, cells
    if not started:
        raise InputError("has a header but no rows of numbers")


def _are_units(cells: list[str], headings: list[str]) -> bool:
    """A length's unit must repeat its heading's: another would rescale the table in silence."""
    return all(
        _UNIT.fullmatch(cell) or [cell.strip("[]()").lower()] == re.findall(r"[a-z]+", heading.lower())[1:]
        for cell, heading in zip_longest(cells, headings, fillvalue="")
    )


def _no_header(lines: list[str], wanted: str) -> InputError:
    first = next((line for line in lines if _holds_data(line)), "")
    return InputError(f"has no header above its numbers that names {wanted}; it begins: {first[:60]}")


def _holds_data(line: str) -> bool:
    content = line.strip(' \t;,|"')
    return bool(content) and (not content.startswith("#") or bool(_SPREADSHEET_ERROR.match(content)))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [cell.strip('"') for cell in re.sub(r"\s+(?=[\[(])", "", line).split()]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _candidates(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each way to read each early line as a header, up to the first line of numbers, which no header may follow."""
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        words = re.findall(r'[^\s;,|"]+', line[:5000])
        if len(words) > 1 and all(_NUMBER.fullmatch(word) for word in words):
            return
        for delimiter in _DELIMITERS:
            yield index, delimiter, _split(line[:5000].removeprefix("#"), delimiter)


def _find_header(lines: list[str], layouts: Sequence[Layout]) -> tuple[int, str, list[str], dict[str, int]]:
    found = None
    # The last fit stands, since a title may mention the columns too.
    for index, delimiter, headings in _candidates(lines):
        for layout in layouts:
            matches = {name: columns_named(headings, form) for name, form in layout.items()}
            if all(matches.values()) and (found is None or found[0] < index):
                found = index, delimiter, headings, matches
    if found is None:
        wanted = " or ".join(f'"{", ".join(layout)}"' for layout in layouts)
        raise _no_header(lines, f"the columns {wanted}")
    index, delimiter, headings, matches = found
    for name, places in matches.items():
        if len(places) > 1:
            raise InputError(
                f"line {index + 1}: {' and '.join(headings[i] for i in places)} could each be {name}; keep one"
            )
    return index, delimiter, headings, {name: places[0] for name, places in matches.items()}


def _number(cell: str, name: str, line: int) -> float:
    is_gain = name.endswith("_db")
    return _bounded(cell, name, line, is_gain, 400 if is_gain else 360 if name.endswith("_deg") else 1e9)


def _bounded(cell: str, name: str, line: int, is_gain: bool, limit: float) -> float:
    if is_gain and cell.lower() in ("-inf", "-infinity"):
        return _NULL_DB
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"line {line}: {name} is {cell[:30]!r}, which is not a plain number")
    value = float(cell.replace(",", "."))
    if is_gain and value < _NULL_DB:
        return _NULL_DB
    if abs(value) > limit:
        raise InputError(f"line {line}: {name} = {cell[:30]}: must be from -{limit:g} to {limit:g}")
    return value
