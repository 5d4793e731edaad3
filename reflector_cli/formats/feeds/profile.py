"""A horn's profile, from a table of its wall: radius or diameter, and z, in the units of their headings."""

import re

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_table import Cells, read_cells
from reflector_cli.formats.csv_text import (
    DELIMITERS,
    MAX_TITLE_LINES,
    NUMBER,
    SCAN_CHARS,
    column_names,
    is_comment,
    split_cells,
    table_lines,
)
from reflector_cli.formats.number_rows import Lines
from reflector_cli.formats.units import METRES_IN, UNIT_WORDS
from reflector_cli.spec.tables import ProfileTable

_MAX_ROWS = 100_000
_UNITS = UNIT_WORDS | {
    f"{prefix}{word}": f"{prefix[:1]}m"
    for prefix in ("", "centi", "milli")
    for word in ("metre", "meter", "metres", "meters")
}
_UNIT = "|".join(_UNITS)
_NAMES = {
    "radius": "r|rho|ρ|rad|radius|radii|radial",
    "diameter": "d|dia|diam|diameter|[øφ]",
    "z": "z|axial|axis",
}
# Any other word may be a unit that is not known, or may name another quantity, such as the depth of a slot.
_FILLER = "horn|wall|profile|inner|inside|internal|pos|position|coord|coordinate|distance|along|the|of"
_WANTED = 'the radius or the diameter, and z, each with its unit, such as "radius_mm, z_mm"'


def read_profile(text: str) -> ProfileTable:
    """A unit that is stated only once holds for both columns. With none, they are in metres."""
    lines = table_lines(text)
    if len(lines) > _MAX_ROWS + MAX_TITLE_LINES:
        raise InputError(f"has {len(lines)} lines; the limit is {_MAX_ROWS} rows")
    cells, under = _table(text, lines)
    if len(cells.rows) > _MAX_ROWS:
        raise InputError(f"has {len(cells.rows)} rows; the limit is {_MAX_ROWS}")
    names = [_name(heading) for heading in cells.headings]
    across = "radius" if "radius" in names else "diameter"
    for name in (across, "z"):
        if len(rivals := [place for place, one in enumerate(names) if one == name]) > 1:
            raise InputError(f"{column_names(cells.headings, rivals)} could each be the {name}; keep one")
    places = [names.index(across), names.index("z")]
    units = [_unit(cells.headings[place], under[place] if place < len(under) else "") for place in places]
    usual = next(filter(None, units), None) or _unit_of_title([line for n, line in lines if n < cells.rows[0][0]])
    rows = np.column_stack(
        [cells.numbers(place) * METRES_IN[unit or usual] for place, unit in zip(places, units, strict=True)]
    )
    numbers = np.array([number for number, _ in cells.rows])
    rows = (rows / [1 + (across == "diameter"), 1]).round(12) + 0.0  # the same horn in any unit
    return ProfileTable(rows, numbers, "\n".join(cells.notes_for(places)) or None)


def _table(text: str, lines: Lines) -> tuple[Cells, list[str]]:
    """The table, and the cells of any row of units."""
    under: list[str] = []
    for index, (number, line) in enumerate(lines[:MAX_TITLE_LINES]):
        splits = [(one, split_cells(line[:SCAN_CHARS].lstrip("#"), one)) for one in DELIMITERS]
        for delimiter, cells in splits:
            if len(cells) == 2 and all(map(NUMBER.fullmatch, cells)) and not is_comment(line):
                if all(is_comment(one) and not _names_columns(one) for _, one in lines[:index]):
                    return _without_header(lines[index:], delimiter), under
                break
        # With spaces between the columns, a unit in brackets would be joined to the cell before it.
        bare = (split_cells(re.sub(r"[][()#]", "", line[:SCAN_CHARS]), one) for one in DELIMITERS)
        if units := next((cells for cells in bare if _are_units(cells)), None):
            under, text = units, "\n".join("" if n == number else one for n, one in enumerate(text.split("\n"), 1))
            break
    return read_cells(text, _is_header, _WANTED, in_order=True), under


def _without_header(lines: Lines, delimiter: str) -> Cells:
    """The guide's two rows have one radius, which shows that the radius is the first column."""
    rows = [(number, split_cells(line, delimiter)) for number, line in lines if not is_comment(line)]
    if ragged := [number for number, cells in rows if len(cells) != 2]:
        raise InputError(f"line {ragged[0]} must have two numbers, the radius and z, as line {rows[0][0]} has")
    cells = Cells(["radius", "z"], rows)
    if len(rows) < 2 or np.ptp(cells.numbers(0)[:2]):
        raise InputError(
            f"has no header, and line {rows[0][0]} and the next do not both begin with the waveguide's radius. Add a "
            f"header that names {_WANTED}"
        )
    return cells


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+", folded(re.sub("[Ø⌀∅]", " dia ", text[:200])))
    joined = (re.fullmatch(f"({'|'.join(_NAMES.values())})(mm|cm|m|in)", word) for word in words)
    return [part for word, parts in zip(words, joined, strict=True) for part in _parts(word, parts)]


def _parts(word: str, joined: re.Match[str] | None) -> tuple[str, ...]:
    return joined.groups() if joined and word != "diam" else (word,)


def _name(heading: str) -> str | None:
    """The key of `_NAMES` that a heading stands for."""
    words = [word for word in _words(heading) if not re.fullmatch(f"{_FILLER}|{_UNIT}", word)]
    return next((name for name, form in _NAMES.items() if words and all(re.fullmatch(form, w) for w in words)), None)


def _is_header(headings: list[str]) -> bool:
    names = set(map(_name, headings))
    return "z" in names and bool(names & {"radius", "diameter"})


def _names_columns(line: str) -> bool:
    return bool(re.search(rf"\b({_NAMES['z']})\b", " ".join(_words(line))))


def _are_units(cells: list[str]) -> bool:
    return len(cells) > 1 and set() < {folded(cell) for cell in cells} - {"", "-"} <= set(_UNITS)


def _unit(heading: str, under: str) -> str | None:
    """The last unit is used, because "in" is not the inch in "z in mm"."""
    stated = [_UNITS[word] for word in _words(heading) if word in _UNITS][-1:]
    if len(units := {*stated, *filter(None, [_UNITS.get(folded(under))])}) > 1:
        raise InputError(f'the heading "{heading[:60]}" has the unit {under} under it; keep one unit')
    return next(iter(units), None)


def _unit_of_title(lines: list[str]) -> str:
    """From a line such as "all sizes in mm", or else the metre."""
    form = rf"(?:\bin|\bunits?\W+|[\[(])\s*({_UNIT})\b(?! +({_UNIT})\b)"
    units = {_UNITS[found[0]] for line in lines for found in re.findall(form, folded(line[:SCAN_CHARS]))}
    return units.pop() if len(units) == 1 else "m"
