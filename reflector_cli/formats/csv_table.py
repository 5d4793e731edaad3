"""Tables with a header, as people save them: any delimiter, decimal commas, a title above the header, blank rows."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_text import (
    DELIMITERS,
    MAX_ROWS,
    MAX_TITLE_LINES,
    NUMBER,
    SCAN_CHARS,
    column_names,
    has_form_of_row,
    hash_notes,
    is_comment,
    lines_note,
    listed,
    looks_like_row,
    may_be_named_with_hash,
    quoted_row_notes,
    second_header_error,
    split_cells,
    table_lines,
)
from reflector_cli.formats.number_rows import Lines
from reflector_cli.formats.units import UNIT_WORDS
from reflector_cli.numerics.arrays import Array

_MAX_COLUMNS, _MAX_CELLS = 20_000, 5_000_000
_UNIT = re.compile(r"[\[(]?(deg|degrees?|°|dbi?|-)?[\])]?", re.IGNORECASE)
_ANY_UNIT = re.compile(r"[\[(]?(deg|degrees?|°|rad|dbi?|[kmg]?hz|m?v|linear|-)?[\])]?", re.IGNORECASE)
_THOUSANDS, _HUNDREDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"), re.compile("[-+]?[1-9][0-9]{2}")
# A lower gain than _NULL_DB, including −inf, is read as _NULL_DB. A higher one than _MAX_DB cannot be in dB.
_NULL_DB, _MAX_DB = -300.0, 400

# A layout maps each column's name to a pattern for its heading, in lower case with only letters and digits kept.
Layout = Mapping[str, str]
DEGREES, DECIBELS = "(deg|degrees?)?", "(db|dbi)"
VIEW_COLUMNS = {"x_deg": f"x{DEGREES}", "y_deg": f"y{DEGREES}"}
LABEL_COLUMN = "(site|station|city|town|place|location|point|target|label|name)(name|id|no|number)?|id|no|number"


def plain_heading(heading: str) -> str:
    """In lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", folded(heading))


def columns_named(headings: Sequence[str], form: str) -> list[int]:
    """The indices of the headings that match a layout's pattern."""
    return [place for place, heading in enumerate(headings) if re.fullmatch(form, plain_heading(heading))]


@dataclass(frozen=True)
class Cells:
    """A table's text: its headings, and each row's line number and cells. `notes` warns of ambiguous lines."""

    headings: list[str]
    rows: list[tuple[int, list[str]]]
    notes: tuple[str, ...] = ()

    def texts(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for _, row in self.rows]

    def numbers(self, place: int, is_db: bool = False) -> Array:
        return self._bounded(place, self.headings[place][:60], is_db, _MAX_DB if is_db else 1e30)

    def numbers_as(self, name: str, place: int) -> Array:
        """The numbers in a layout's column, checked against the range for the unit in its `name`."""
        is_db = name.endswith("_db")
        return self._bounded(place, name, is_db, _MAX_DB if is_db else 360 if name.endswith("_deg") else 1e9)

    def numbers_given(self, place: int) -> tuple[list[int], Array]:
        """For a column that may have gaps: the indices of the rows that fill it, and their numbers."""
        filled = [index for index, text in enumerate(self.texts(place)) if text]
        return filled, Cells(self.headings, [self.rows[index] for index in filled]).numbers(place)

    def numbers_or_none(self, place: int) -> Array | None:
        """The numbers in a column of any content, with 0 for each other cell. None if the column has no numbers."""
        cells = self.texts(place)
        values = np.array([float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else np.nan for cell in cells])
        return np.nan_to_num(values).clip(-1e30, 1e30) if np.isfinite(values).any() else None

    def unused_notes(self, used: Collection[int | None]) -> list[str]:
        """A warning that names every other column that is not empty."""
        unused = [place for place in range(len(self.headings)) if place not in used and any(self.texts(place))]
        return [f"these columns are not used: {column_names(self.headings, unused, 40)}"] if unused else []

    def notes_for(self, used: Collection[int]) -> list[str]:
        return [*self.notes, *self.unused_notes(used)]

    def refuse_thousands(self, place: int, limit: float = np.inf) -> None:
        """1,200 and 1.200 are read as 1.2, unless the table suggests that the mark separates thousands."""
        texts, (certain, seen) = self.texts(place), self._marks
        has_hundreds = limit >= 1000 and any(map(_HUNDREDS.fullmatch, texts))
        for mark, other in (",.", ".,"):
            if other in certain or (mark not in certain and (other in seen or has_hundreds)):
                for text, (line, _) in zip(texts, self.rows, strict=True):
                    if mark in text and _THOUSANDS.fullmatch(text):
                        raise InputError(
                            f"line {line} has {text}, which could mean {text.replace(mark, '')} or "
                            f"{float(text.replace(',', '.')):g}; use one decimal mark, and no separator for thousands"
                        )

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that are certainly decimal marks in some cell, and all the marks that numbers contain."""
        cells = {mark: [cell for _, row in self.rows for cell in row if mark in cell] for mark in ",."}
        numbers = {mark: partial(filter, NUMBER.fullmatch, own) for mark, own in cells.items()}
        certain = {mark for mark, own in numbers.items() if not all(map(_THOUSANDS.fullmatch, own()))}
        return certain, {mark for mark, own in numbers.items() if any(own())}

    def _bounded(self, place: int, name: str, is_db: bool, limit: float) -> Array:
        self.refuse_thousands(place, limit)
        pairs = zip(self.texts(place), self.rows, strict=True)
        return np.array([_number(cell, name, line, is_db, limit) for cell, (line, _) in pairs])


def read_columns(text: str, layouts: Sequence[Layout], in_order: bool = False) -> tuple[dict[str, Array], str | None]:
    """The columns of the first layout that the header matches, and warnings of unused data, one per line."""
    cells, places = find_columns(text, layouts, in_order)
    columns = {name: cells.numbers_as(name, place) for name, place in places.items()}
    return columns, "\n".join(cells.notes_for(set(places.values()))) or None


def find_columns(text: str, layouts: Sequence[Layout], in_order: bool = False) -> tuple[Cells, dict[str, int]]:
    """The table, and the column indices for the first layout that its header matches.

    A repeated header is skipped. If the rows are `in_order` it is refused, because two outlines would be joined.
    """

    def fitting(headings: list[str]) -> dict[str, list[int]] | None:
        tried = ({name: columns_named(headings, form) for name, form in layout.items()} for layout in layouts)
        return next((matches for matches in tried if all(matches.values())), None)

    wanted = " or ".join(f'"{", ".join(layout)}"' for layout in layouts)
    cells = read_cells(text, lambda headings: bool(fitting(headings)), f"the columns {wanted}", in_order=in_order)
    matches = fitting(cells.headings) or {}
    for name, places in matches.items():
        if len(places) > 1:
            raise InputError(f"{' and '.join(cells.headings[i] for i in places)} could each be {name}; keep one")
    return cells, {name: places[0] for name, places in matches.items()}


def has_columns(text: str, layout: Layout) -> bool:
    return bool(_header(table_lines(text), lambda row: all(columns_named(row, form) for form in layout.values())))


def read_cells(
    text: str,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    fault_of: Callable[[list[str]], str] | None = None,
    in_order: bool = False,
) -> Cells:
    """A table whose columns are not known beforehand.

    `wanted` completes "a header that names ...". `fault_of` says what is wrong with headings that are not accepted.
    """
    lines = table_lines(text)
    if (found := _header(lines, is_header)) is None:
        raise _no_header(lines, wanted, fault_of)
    start, delimiter, units = found
    header, below = lines[start][1], lines[start + 1 + bool(units) :]
    headings = split_cells(header.removeprefix("#"), delimiter)
    # The # may mark a comment, rather than be the heading of a column of row numbers.
    first = next((line for _, line in below if not is_comment(line)), header)
    skipped = int(header.startswith("#\t") and first.count("\t") < header.count("\t"))
    body, notes = _body(below, delimiter, headings[skipped:])
    if len(body) > MAX_ROWS:
        raise InputError(f"has {len(body)} rows; the limit is {MAX_ROWS}")
    if len(headings) > _MAX_COLUMNS or len(headings) * len(body) > _MAX_CELLS:
        raise InputError(
            f"has {len(body)} rows of {len(headings)} columns; the limit is {_MAX_COLUMNS} columns, and "
            f"{_MAX_CELLS} cells"
        )
    above = [one for one in lines[:start] if has_form_of_row(one[1])]
    notes += lines_note(above, "look like rows, but are above the header and are not used")
    notes += quoted_row_notes(text)
    for number, line in below:
        again = split_cells(line[:SCAN_CHARS].lstrip("#"), delimiter)[skipped:] if is_comment(line) else []
        if again and is_header(again) and (in_order or again != headings[skipped:]):
            raise second_header_error(number)
    rows = list(_rows(body, delimiter, headings[skipped:], in_order))
    return Cells(_with_units(headings, units)[skipped:], rows, tuple(notes))


def _header(lines: Lines, is_header: Callable[[list[str]], bool]) -> tuple[int, str, list[str]] | None:
    """The header's index among the lines, its delimiter, and any row of units under it.

    The last match above the first row is used, because a title may mention the columns too.
    """
    found = None
    for index, (_, whole) in enumerate(lines[:MAX_TITLE_LINES]):
        line, words = whole[:SCAN_CHARS], re.findall(r'[^\s;,|"]+', whole[:SCAN_CHARS])
        if len(words) > 1 and all(NUMBER.fullmatch(word) for word in words):
            break
        for delimiter in DELIMITERS:
            headings = split_cells(line.removeprefix("#"), delimiter)
            below = split_cells(lines[index + 1][1][:SCAN_CHARS], delimiter) if index + 1 < len(lines) else []
            units = below if len(below) == len(headings) and all(map(_ANY_UNIT.fullmatch, below)) else []
            if is_header(_with_units(headings, units)):
                found = index, delimiter, units
                break
        else:
            if found and not is_comment(line) and looks_like_row(split_cells(line, found[1])):
                break
    return found


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    bare = [unit.strip("[]()-") for unit in units] + [""] * len(headings)
    pairs = zip(headings, bare, strict=False)
    return [name if unit.lower()[:2] in name.lower() else f"{name} [{unit}]" for name, unit in pairs]


def _body(lines: Lines, delimiter: str, headings: list[str]) -> tuple[Lines, list[str]]:
    """The lines that are rows, and warnings of those that start with #. In a row, only a name can start with #."""
    first = next((split_cells(line, delimiter)[:1] for _, line in reversed(lines) if not is_comment(line)), [])
    has_names = bool(columns_named(headings[:1], LABEL_COLUMN)) or not looks_like_row(first, 1)
    body, named, skipped = [], [], []
    for number, line in lines:
        if not is_comment(line):
            body.append((number, line))
            continue
        cells = split_cells(line, delimiter)
        is_named = has_names and may_be_named_with_hash(line)
        fits = len(cells) == len(headings) or (delimiter != " " and len(cells) < len(headings))
        if is_named and fits and looks_like_row(cells[1:]):
            named.append((number, line))
            body.append((number, line))
        elif has_form_of_row(line) or (is_named and delimiter != " " and looks_like_row(cells[1:], 1)):
            skipped.append((number, line))
    return body, hash_notes(named, skipped)


def _rows(body: Lines, delimiter: str, headings: list[str], in_order: bool) -> Iterator[tuple[int, list[str]]]:
    started = False
    for number, line in body:
        cells = split_cells(line, delimiter)
        if cells == headings and in_order and started:
            raise InputError(f"line {number} repeats the header; a CSV contains one polygon; use GeoJSON for several")
        if cells == headings or (not started and _are_units(cells, headings)):
            continue
        # With spaces as the delimiter an empty cell is invisible, so the columns of a short row may have shifted.
        if len(cells) > len(headings) or (delimiter == " " and len(cells) < len(headings)):
            has_extra = delimiter == "," and len(cells) > len(headings)
            hint = "; with decimal commas, separate columns by semicolons" if has_extra else ""
            raise InputError(f"line {number} has {len(cells)} values under {len(headings)} headings: {line[:60]}{hint}")
        started = True
        yield number, cells
    if not started:
        raise InputError("has a header but no rows of numbers")


def _are_units(cells: list[str], headings: list[str]) -> bool:
    """Whether this is a row of units. A unit of length must match its heading, or the scale would be silently wrong."""
    return all(
        _UNIT.fullmatch(cell) or [cell.strip("[]()").lower()] == re.findall(r"[a-z]+", heading.lower())[1:]
        for cell, heading in zip_longest(cells, headings, fillvalue="")
    )


def _no_header(lines: Lines, wanted: str, fault_of: Callable[[list[str]], str] | None) -> InputError:
    """If there is a line of words above the numbers, the error treats it as the header and says what is wrong."""
    for index, (_, line) in enumerate(lines[:MAX_TITLE_LINES]):
        delimiter = next((one for one in DELIMITERS if looks_like_row(split_cells(line[:SCAN_CHARS], one))), None)
        if delimiter is None or is_comment(line):
            continue
        units: list[str] = []
        for number, above in reversed(lines[:index]):
            headings = split_cells(above[:SCAN_CHARS].lstrip("#"), delimiter)
            if all(_ANY_UNIT.fullmatch(cell) or cell.strip("[]()") in UNIT_WORDS for cell in headings):
                units = headings
            elif len(headings) > 1:
                headings = _with_units(headings, units)
                shown = listed([f'"{heading[:60]}"' for heading in headings[:12]], len(headings))
                fault = fault_of(headings) if fault_of else f"it has the columns {shown}"
                return InputError(
                    f"has a header on line {number} that is not understood: {fault}. It must name {wanted}"
                )
        if index == 0:
            return InputError(f"has no header above its numbers that names {wanted}; it begins: {line[:60]}")
        break
    return InputError(
        f"has no table of numbers under a header that names {wanted}; it begins: {lines[0][1][:60] if lines else ''}"
    )


def _number(cell: str, name: str, line: int, is_db: bool, limit: float) -> float:
    if is_db and cell.lower() in ("-inf", "-infinity"):
        return _NULL_DB
    if not NUMBER.fullmatch(cell):
        raise InputError(f"line {line}: {name} is {cell[:30]!r}, which is not a plain number")
    value = float(cell.replace(",", "."))
    if is_db and value < _NULL_DB:
        return _NULL_DB
    if abs(value) > limit:
        raise InputError(f"line {line}: {name} = {cell[:30]}: must be from -{limit:g} to {limit:g}")
    return value
