"""Splitting a table's text into lines and cells, and the warnings about lines and columns that are not used."""

import csv
import re
from collections.abc import Sequence

from reflector_cli.common.errors import InputError
from reflector_cli.formats.number_rows import Lines

MAX_ROWS = 250_000
MAX_TITLE_LINES = 200  # the header must be within this many lines of the top, which limits the cost of the search
SCAN_CHARS = 5000  # only this much of a line is examined to classify it, so that a very long line is not slow
DELIMITERS = (";", "\t", ",", "|", " ")
NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_NUMBER_OR_ANGLE = re.compile(r"[#NSEW ]{0,2}[-+]?[.,]?\d[-+\d.,eE°º'′\"″: ]*[NSEW]?")
# A row that begins with #DIV/0! or #N/A is not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(N/?A|NV|[A-ZА-ЯÄÖÜ¡¿/#][^\sa-z,;|]*[!?#]|[А-Я]/[А-Я])[\s,;|]")
# A quote that is alone in its cell is a ditto mark, and does not open a quoted cell.
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|]) {0,8}"(?![\n,;\t|])(?:[^"]|""){0,5000}+"(?= {0,8}(?:[\n,;\t|]|$))')
# A placeholder for a line break inside a cell. `text_of` refuses any text that contains this character.
_BREAK = "\0"


def table_lines(text: str) -> Lines:
    """The numbered lines that are not empty. A line break inside a quoted cell becomes a space."""
    if (count := text.count("\n") + 1) > 4 * MAX_ROWS:
        raise InputError(f"has {count} lines; the limit is {MAX_ROWS} rows")
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK), text)
    lines, number = [], 1
    for line in text.split("\n"):
        if line.strip(' \t;,|"'):
            lines.append((number, line.replace(_BREAK, " ")))
        number += 1 + line.count(_BREAK)
    return lines


def quoted_row_notes(text: str) -> list[str]:
    """Warn of rows inside a quoted cell: an unmatched quote joins all the text up to the next quote into one cell."""
    found, number, place = [], 1, 0
    for cell in _QUOTED_CELL.finditer(text) if '"' in text else ():
        number, place = number + text.count("\n", place, cell.start()), cell.start()
        found += [one for one in enumerate(cell[0].split("\n")[1:], number + 1) if has_form_of_row(one[1].rstrip('"'))]
    return lines_note(found, "look like rows, but are inside a quoted cell that starts on an earlier line")


def split_cells(line: str, delimiter: str) -> list[str]:
    """Trailing empty cells are dropped. If spaces separate the columns, a unit in brackets stays with its name."""
    if delimiter == " ":
        cells = [cell.strip('"') for cell in re.sub(r"(?<!\s)\s++(?=[\[(])", "", line).split()]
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


def looks_like_row(cells: Sequence[str], min_numbers: int = 2) -> bool:
    """Whether at least `min_numbers` of the cells are numbers or angles."""
    return sum(bool(_NUMBER_OR_ANGLE.fullmatch(cell.strip())) for cell in cells) >= min_numbers


def has_form_of_row(line: str) -> bool:
    """`looks_like_row`, with any of the delimiters."""
    return any(looks_like_row(split_cells(line[:SCAN_CHARS].lstrip("#/ "), one)) for one in DELIMITERS)


def is_comment(line: str) -> bool:
    content = line.lstrip(' \t;,|"')
    return content.startswith(("#", "//")) and not _SPREADSHEET_ERROR.match(content)


def may_be_named_with_hash(line: str) -> bool:
    """Whether a line that looks like a comment may be a row whose name starts with #, such as "#2 site"."""
    return bool(re.match(r' *("#|#\S)', line))


def hash_notes(read: Lines, skipped: Lines) -> list[str]:
    """Warn of lines that could be either comments or rows: those `read` as rows, and those `skipped` as comments."""
    unquoted = [line for line in read if not line[1].lstrip().startswith('"')]
    return [
        *lines_note(unquoted, "start with # and are read as rows; to leave one out, put a space after its #"),
        *lines_note(skipped, "look like rows, but are treated as comments and not used"),
    ]


def second_header_error(number: int) -> InputError:
    return InputError(f"line {number} is a second header; the file must contain one table with one header")


def lines_note(lines: Lines, what: str) -> list[str]:
    """`what` completes "these lines ..."."""
    shown = [f"line {number} ({line.strip()[:40]})" for number, line in lines[:6]]
    return [f"these lines {what}: {listed(shown, len(lines))}"] if lines else []


def column_names(headings: Sequence[str], places: Sequence[int], max_shown: int | None = None) -> str:
    return listed([column_name(headings, place) for place in places[:max_shown]], len(places))


def column_name(headings: Sequence[str], place: int) -> str:
    return f'"{headings[place][:60]}"' if place < len(headings) and headings[place] else f"column {place + 1}"


def listed(shown: Sequence[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown)} more" if count > len(shown) else "")
