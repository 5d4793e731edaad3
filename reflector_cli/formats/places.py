"""Longitudes and latitudes in a table: in decimal degrees, or in degrees, minutes and seconds."""

import re
from collections.abc import Mapping

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import Cells, columns_named
from reflector_cli.formats.csv_text import NUMBER, column_name
from reflector_cli.numerics.arrays import Array

_UNIT = "(deg|degrees?|dd|dms|decimaldegrees|wgs84)?"
PLACE_COLUMNS = {
    "longitude": f"(lon|long|lng|longitude){_UNIT}(e|east)?{_UNIT}",
    "latitude": f"(lat|latitude){_UNIT}(n|north)?{_UNIT}",
}
_STEMS = {"longitude": "(lon|long|lng|longitude)", "latitude": "(lat|latitude)"}
# The positive one first.
_HEMISPHERES = {"longitude": ("E", "W"), "latitude": ("N", "S")}
_LETTERS = {word: word[0] for word in ("NORTH", "SOUTH", "EAST", "WEST")}
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|average|mean):?", re.IGNORECASE)
_PART = r"(\d{1,3}(?:[.,]\d{1,20})?)"
_ANGLE = re.compile(
    rf"""([NSEW]?) ?([-+]?){_PART}(?: ?(?:[°º˚d:]|deg)? ?(?<![\d.,]){_PART}(?: ?['′’m:]? ?(?<![\d.,]){_PART})?)?"""
    r""" ?([°º˚'′’"″”]|''|′′|deg)? ?([NSEW]?)""",
    re.IGNORECASE,
)
# The number of parts in an angle that ends in each mark. An angle that ends in a mark of seconds has three.
_PARTS_BEFORE = {**dict.fromkeys(("°", "º", "˚", "deg"), 1), **dict.fromkeys("'′’", 2)}


def refuse_summary_row(line: int, cells: list[str]) -> None:
    """A spreadsheet's last row of sums or means could be mistaken for one more place."""
    if word := next(filter(_SUMMARY.fullmatch, cells), None):
        raise InputError(f"line {line} is marked {word!r}, so it seems to be a summary row; remove or rename it")


def read_places(cells: Cells, columns: Mapping[str, int]) -> tuple[Array, set[int]]:
    """The places (n, 2) in the `columns` that a layout found, in degrees; and every column that they were read from."""
    used, found = set(columns.values()), []
    for name, place in columns.items():
        if name not in PLACE_COLUMNS:
            found.append(cells.numbers_as(name, place))
            continue
        # The minutes, the seconds and the hemisphere may be in separate columns.
        parts = [place, *_minute_second_columns(cells, name)]
        texts = [" ".join(row) for row in zip(*map(cells.texts, parts), strict=True)]
        if (other := _hemisphere_column(cells, name, place)) is not None:
            parts.append(other)
            texts = [
                f"{text} {_LETTERS.get(word.upper(), word or '?')}" if word or text.strip("0., ") else text
                for text, word in zip(texts, cells.texts(other), strict=True)
            ]
        used.update(parts)
        found.append(np.array([_degrees(text, name, line) for text, (line, _) in zip(texts, cells.rows, strict=True)]))
    return np.column_stack(found), used


def _minute_second_columns(cells: Cells, name: str) -> list[int]:
    minutes, seconds, maximum = (
        columns_named(cells.headings, f"{_STEMS[name]}({form})")[:1]
        for form in ("m|min|minutes?", "s|sec|seconds?", "max")
    )
    if seconds and not minutes:
        raise InputError(f"has seconds in {column_name(cells.headings, seconds[0])}, but no column of minutes")
    # If there is a column lat_max, then lat_min is a minimum, not minutes.
    return [] if maximum else [*minutes, *seconds]


def _hemisphere_column(cells: Cells, name: str, place: int) -> int | None:
    """The column with a heading such as N/S, or else a related or next column that is mostly hemisphere letters."""
    letters = _HEMISPHERES[name]
    if headed := columns_named(cells.headings, f"{''.join(letters).lower()}|{_STEMS[name]}(hemi.*|dir.*|ref)"):
        return headed[0]
    for other in (*columns_named(cells.headings, f"{_STEMS[name]}.*|hemi.*"), place + 1):
        words = [_LETTERS.get(text.upper(), text.upper()) for text in cells.texts(other) if text]
        if words and 2 * sum(word in letters for word in words) >= len(words):
            return other
    return None


def _degrees(text: str, name: str, line: int) -> float:
    if NUMBER.fullmatch(text):
        value = float(text.replace(",", "."))
    else:
        # A final s means seconds if it follows minutes marked m. Otherwise it means south.
        plain = re.sub(r"(m ?[\d.,]+)s(?= ?[NSEWnsew]?$)", r'\1"', " ".join(text[:80].split()))
        cell = f"line {line}: {name} is {text[:30]!r}"
        if not (parts := _ANGLE.fullmatch(plain)):
            raise InputError(f"{cell}, which is not an angle such as -10.5, 10.5 S or 10°30'00\"S")
        before, sign, *numbers, mark, after = parts.groups()
        letter, dms = (before + after).upper(), [float(one.replace(",", ".")) for one in numbers if one]
        if letter and (letter not in _HEMISPHERES[name] or sign == "-"):
            raise InputError(f"{cell}; give either a sign or one of {' and '.join(_HEMISPHERES[name])}")
        if mark and len(dms) != _PARTS_BEFORE.get(mark.lower(), 3):
            raise InputError(f"{cell}; give degrees, minutes and seconds in that order")
        if any(one >= 60 for one in dms[1:]) or not all(one.is_integer() for one in dms[:-1]):
            raise InputError(f"{cell}; minutes and seconds must be under 60, and only the last part may have decimals")
        value = sum(one / 60**rank for rank, one in enumerate(dms))
        value *= -1 if sign == "-" or letter == _HEMISPHERES[name][1] else 1
    if abs(value) > 360:
        raise InputError(f"line {line}: {name} = {text[:30]}: must be in degrees, from -360 to 360")
    return value
