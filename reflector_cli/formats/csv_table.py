"""Tables of numbers as people save them: any delimiter, decimal commas, a title above the header, blank rows."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError

MAX_ROWS = 250_000
_HEADER_WITHIN = 200
_DELIMITERS = (";", "\t", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_UNIT = re.compile(r"[\[(]?(deg|degrees?|°|dbi?|-)?[\])]?", re.IGNORECASE)
# A row that begins with #DIV/0! or #N/A is no comment.
_SPREADSHEET_ERROR = re.compile(r'#([A-ZА-ЯÄÖÜ¡¿/#][^\sa-z,;|]*)[\s,;|]+"?[-+.\d#]')
# What a gain of −inf, or anything lower than this, is read as.
_NULL_DB = -300.0

# A layout maps each column's name to a pattern for its heading, in lower case with only letters and digits kept.
Layout = Mapping[str, str]
DEGREES, DECIBELS = "(deg|degrees?)?", "(db|dbi)"
VIEW_COLUMNS = {"x_deg": f"x{DEGREES}", "y_deg": f"y{DEGREES}"}


def read_columns(text: str, layouts: Sequence[Layout], in_order: bool = False) -> dict[str, Array]:
    """The columns of the first layout that the header fits. Other columns are passed over.

    A repeated header is passed over too, unless the rows are `in_order`: then it would join two things into one.
    """
    lines = text.split("\n")
    if len(lines) > 4 * MAX_ROWS:
        raise InputError(f"has {len(lines)} lines; the limit is {MAX_ROWS} rows")
    start, delimiter, headings, places = _find_header(lines, layouts)
    body = [(number, line) for number, line in enumerate(lines[start + 1 :], start + 2) if _holds_data(line)]
    if len(body) > MAX_ROWS:
        raise InputError(f"has {len(body)} rows; the limit is {MAX_ROWS}")
    if body and lines[start].startswith("#\t") and body[0][1].count("\t") < lines[start].count("\t"):
        # That # marks a comment, and is no column of row numbers.
        headings, places = headings[1:], {name: place - 1 for name, place in places.items()}
    rows: list[list[float]] = []
    for number, line in body:
        cells = _split(line, delimiter)
        if cells == headings and in_order and rows:
            raise InputError(f"line {number} repeats the header; a CSV holds one polygon, so use GeoJSON for several")
        if cells == headings or (not rows and all(_UNIT.fullmatch(cell) for cell in cells)):
            continue
        # Spaces leave no mark of an empty cell, so there a short row could have shifted its columns.
        if not (len(headings) if delimiter == " " else max(places.values()) + 1) <= len(cells) <= len(headings):
            has_spare = delimiter == "," and len(cells) > len(headings)
            hint = "; with decimal commas, separate columns by semicolons" * has_spare
            raise InputError(f"line {number} has {len(cells)} values under {len(headings)} headings: {line[:60]}{hint}")
        rows.append([_number(cells[place], name, number) for name, place in places.items()])
    if not rows:
        raise InputError("has a header but no rows of numbers")
    return dict(zip(places, np.array(rows).T, strict=True))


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
        plain = [re.sub(r"[\W_]", "", heading.lower()) for heading in headings]
        for layout in layouts:
            matches = {
                name: [i for i, word in enumerate(plain) if re.fullmatch(form, word)] for name, form in layout.items()
            }
            if all(matches.values()) and (found is None or found[0] < index):
                found = index, delimiter, headings, matches
    if found is None:
        wanted = " or ".join(f'"{", ".join(layout)}"' for layout in layouts)
        first = next((line for line in lines if _holds_data(line)), "")
        raise InputError(f"has no header above its numbers that names the columns {wanted}; it begins: {first[:60]}")
    index, delimiter, headings, matches = found
    for name, places in matches.items():
        if len(places) > 1:
            raise InputError(
                f"line {index + 1}: {' and '.join(headings[i] for i in places)} could each be {name}; keep one"
            )
    return index, delimiter, headings, {name: places[0] for name, places in matches.items()}


def _number(cell: str, name: str, line: int) -> float:
    is_gain = name.endswith("_db")
    if is_gain and cell.lower() in ("-inf", "-infinity"):
        return _NULL_DB
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"line {line}: {name} is {cell[:30]!r}, which is not a plain number")
    value = float(cell.replace(",", "."))
    if is_gain and value < _NULL_DB:
        return _NULL_DB
    if abs(value) > (limit := 400 if is_gain else 360):
        raise InputError(f"line {line}: {name} = {cell[:30]}: must be from -{limit} to {limit}")
    return value
