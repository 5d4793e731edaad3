"""What the headings of a list of points say: each column's axis and unit, and whether it is measured or nominal."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_text import column_names
from reflector_cli.formats.units import METRES_IN, UNIT_WORDS

# A heading is of the first kind that matches any of its words.
_KINDS = {
    "uncertainty": "s|sd|std|stdev|sigma|σ|u|unc|uncertainty|rms|tol|tolerance|var|accuracy",
    "deviation": "dn?|δ|delta|dev|deviations?|diff|difference|err|errors?|res|resid|residuals?|departure|distortion|"
    "deformation|abw|abweichung",
    "normal": "n|normal|norm",
    "measured": "measured|meas|msr|actual|act|est|estimated|observed|obs|surveyed|scanned|built|asbuilt|ist",
    "nominal": "nominal|nom|design|designed|cad|model|theoretical|theo|ideal|ref|reference|soll",
}
# If an axis has several columns, this is the order of preference.
_PREFERRED = ("measured", "plain", "unknown", "nominal")
HOW_TO_CHOOSE = 'Name the measured columns "Measured X", "Measured Y" and "Measured Z", or remove the others'
_SMALL_UNITS_M = {
    **dict.fromkeys(("um", "μm", "micron", "microns", "micrometres", "micrometers"), 1e-6),
    **dict.fromkeys(("mil", "mils", "thou"), 25.4e-6),
    "nm": 1e-9,
}
_FILLER = "pos|position|coord|coordinate|point|axis|easting|northing|altitude|as"
_WORD = "|".join([*_KINDS.values(), _FILLER, *UNIT_WORDS])
_JOINED = re.compile(rf"({_WORD})?([xyz])({_WORD})?({'|'.join(UNIT_WORDS)})?")


class Axis(NamedTuple):
    """`kind` is a key of `_KINDS`, or "plain" if the heading gives only the axis and unit, or else "unknown"."""

    name: str
    kind: str
    unit: str | None


def parse_axis(heading: str) -> Axis | None:
    """From headings such as `X [mm]`, `Nominal X`, `x_est` and `dZ`."""
    words = _words(heading)
    if len(names := [word for word in words if word in ("x", "y", "z")]) != 1:
        return None
    units = [UNIT_WORDS[word] for word in words if word in UNIT_WORDS]
    is_plain = all(word == names[0] or word in UNIT_WORDS or re.fullmatch(_FILLER, word) for word in words)
    # The last unit is used, because "in" is not the inch in "X in mm".
    return Axis(names[0], kind_of(heading) or ("plain" if is_plain else "unknown"), units[-1] if units else None)


def kind_of(text: str) -> str | None:
    """The key of `_KINDS` that the words of a heading, a label or a comment belong to."""
    words = _words(text)
    return next((kind for kind, form in _KINDS.items() if any(re.fullmatch(form, word) for word in words)), None)


def deviation_columns(headings: list[str]) -> list[int]:
    """If the headings are those of a map of deviations, with x and y but no z: the columns that may hold them."""
    axes = [parse_axis(heading) for heading in headings]
    if {axis.name for axis in axes if axis and axis.kind in _PREFERRED} != {"x", "y"}:
        return []
    pairs = enumerate(zip(headings, axes, strict=True))
    return [place for place, (text, axis) in pairs if kind_of(text) == "deviation" and (not axis or axis.name == "z")]


def deviation_unit_m(heading: str) -> float | None:
    """Metres in the unit that the heading of a deviation states."""
    units = {word: METRES_IN[unit] for word, unit in UNIT_WORDS.items()} | _SMALL_UNITS_M
    if stated := [units[word] for word in _words(heading) if word in units]:
        return stated[-1]
    if (bracket := re.search(r"[\[(](.+)[\])]", heading)) and not (kind_of(bracket[1]) or parse_axis(bracket[1])):
        raise InputError(f'the unit of "{heading[:60]}" is not known; use µm, mil, {", ".join(METRES_IN)}')
    return None


def coordinate_columns(headings: list[str]) -> list[int]:
    """The column indices of x, y and z. In a map of deviations, the third is that of the deviation."""
    if len(deviations := deviation_columns(headings)) > 1:
        raise InputError(f"{column_names(headings, deviations)} could each be the deviation; keep one")
    axes, best = [parse_axis(heading) for heading in headings], []
    for name in "xy" if deviations else "xyz":
        kinds = ([p for p, axis in enumerate(axes) if axis and axis[:2] == (name, kind)] for kind in _PREFERRED)
        if not (places := next(filter(None, kinds), None)):
            raise InputError(f"has no column of the coordinate {name}, only of its deviation or its normal")
        best.append(places)
    if any(len(places) > 1 for places in best):
        names = column_names(headings, sorted(place for places in best for place in places))
        raise InputError(f"has more than one set of coordinates: {names}. {HOW_TO_CHOOSE}")
    return [places[0] for places in best] + deviations


def refuse_rows_of_both_kinds(marks: Iterable[str]) -> None:
    """`marks` are one column's words, or the comments among the rows. A fit to both kinds would average them."""
    found = {kind_of(mark): mark.strip()[:30] for mark in marks}
    if "nominal" in found and "measured" in found:
        raise InputError(
            f'has rows marked "{found["nominal"]}" and rows marked "{found["measured"]}"; keep only the measured rows'
        )


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))
    parts = (joined.groups() if (joined := _JOINED.fullmatch(word)) else [word] for word in words)
    return [part for group in parts for part in group if part]
