"""A feed from a TICRA .sph file: for each frequency, eight lines of header and the coefficients of spherical waves.

FEKO writes the same file. HFSS's .swef has a ninth line in each header, with the frequency.
"""

import re
from functools import partial
from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import GHZ_PER, checked_ghz
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, line_error, numbered_lines, numbers_in, real_rows
from reflector_cli.numerics.arrays import full_turn
from reflector_cli.numerics.frames import rotate_components
from reflector_cli.numerics.spherical_waves import SphericalWaves

_HEADER_LINES, _SIZES = 8, "NTHE NPHI NMAX MMAX"
_FIRST_LINES = _HEADER_LINES + 3  # with a ninth, the line for m = 0 and its first row
_MAX_DEGREE, _MAX_ORDER = 600, 170
# As HFSS, TICRA and FEKO write it. HFSS names no unit, and means hertz.
_FREQUENCIES = (
    r"^[ \t]*frequency[ \t,;]+(?P<value>[\d.]\S*?)(?P<unit>)[ \t,;]*$",
    r"freq\w*\s*\[\s*(?P<unit>[kmgt]?hz)\s*\]\s*[:=]?\s*(?P<value>\S+)",
    r"^[ \t]*frequency[ \t]*[:=]?[ \t]*(?P<value>\S+?)[ \t]*(?P<unit>[kmgt]?hz)\b",
)
_ROTATION = re.compile(r"rotation angles.*=\s*\((.*)\)", re.IGNORECASE)
_POWER_TOLERANCE = 1e-3  # as a fraction of the whole; it allows for coefficients that are written with four digits
_POWER_SCALES = 1, 2, 8 * np.pi  # a program may leave out the half, or state the power of Q and not of Q′
_WEAK_SHARE = 0.01  # of the power, in the highest waves


def is_sph(head: str) -> bool:
    lines = numbered_lines(head)[:_FIRST_LINES]
    is_sized = any(_sizes(line) for _, line in lines[1:3]) and not numbers_in(lines[0][1])
    return is_sized and _first_row(lines) is not None


def read_sph(text: str) -> list[FieldSet]:
    sets, lines, start = [], numbered_lines(text), 0
    if not lines:
        raise InputError("is empty")
    while header := lines[start : start + _FIRST_LINES]:
        if (size := _first_row(header)) is None:
            raise InputError(
                f"is cut short or damaged: the header that starts on line {header[0][0]} should have {_HEADER_LINES} "
                "lines, followed by m = 0 and its power, and then by rows of 4 numbers"
            )
        if not (sizes := [found for _, line in header[: min(size, 3)] if (found := _sizes(line))]):
            raise InputError(f"has a header whose third line is not {_SIZES}, as whole numbers with MMAX at most NMAX")
        degree, order = sizes[0]
        count = degree + 1 + order * (2 * degree - order + 2)
        if len(body := lines[start + size : start + size + count]) < count:
            raise InputError(
                f"is cut short: NMAX = {degree} and MMAX = {order} need {count} lines after the header that starts on "
                f"line {header[0][0]}, but only {len(body)} follow"
            )
        words, cuts = "\n".join(line for _, line in header[:size]), partial(_cuts, _waves(body, degree, order))
        sets.append(FieldSet(cuts, _frequency_ghz(words), notes=_rotation_notes(words)))
        start += size + count
    return sets


def _first_row(lines: Lines) -> int | None:
    """Where the line for m = 0 is. A header's lines of text may be blank, so its length is not known."""
    rows = [numbers_in(line) for _, line in lines]
    return next((index for index, (one, row) in enumerate(pairwise(rows)) if one[:-1] == [0] and len(row) == 4), None)


def _sizes(line: str) -> tuple[int, int] | None:
    """NMAX and MMAX. Some programs write a fifth number."""
    if not re.fullmatch(r"\s*(\d{1,9}[\s,]+){3,4}\d{1,9}\s*", line):
        return None
    degree, order = map(int, numbers_in(line)[2:4])
    return (degree, order) if degree >= max(order, 1) else None


def _frequency_ghz(header: str) -> float | None:
    if not (found := next(filter(None, (re.search(f"(?im){one}", header) for one in _FREQUENCIES)), None)):
        return None
    if len(values := numbers_in(found["value"])) != 1:
        raise InputError(f"gives its frequency as {found['value'][:30]}, which is not a number")
    return checked_ghz(values[0] * GHZ_PER[found["unit"].lower() or "hz"])


def _rotation_notes(header: str) -> tuple[str, ...]:
    if (found := _ROTATION.search(header)) and any(numbers_in(found[1])):
        return (f"has the rotation angles ({' '.join(found[1].split())[:60]}), which are not applied",)
    return ()


def _waves(body: Lines, degree: int, order: int) -> SphericalWaves:
    """Each |m| has a line with its power, which is half the sum of its |Q′|². That is used to find damage."""
    q, start, powers = np.zeros((2, degree + 1, 2 * order + 1), complex), 0, []
    for m in range(order + 1):
        count = 2 * (degree - m + 1) if m else degree
        (number, line), rows = body[start], body[start + 1 : start + 1 + count]
        if len(heading := numbers_in(line)) != 2 or heading[0] != m:
            raise line_error(number, line, f"m = {m} and its power", "; a row before it may be missing or repeated")
        values = real_rows(rows, 4).view(complex)
        powers.append((number, heading[1], float(np.sum(np.abs(values) ** 2) / 2)))
        # TICRA's time runs the other way, so its −m is our +m. Its harmonics differ from ours by the sign (−1)^m.
        for own, part in ((m, values[::2]), (-m, values[1::2])) if m else ((0, values),):
            q[:, max(m, 1) :, own] = (-1) ** m * part.T.conj()
        start += 1 + count
    if not (total := sum(found for _, _, found in powers)):
        raise InputError("contains no field: every value is 0")
    _refuse_wrong_powers(powers, total)
    te, tm = np.sqrt(4 * np.pi) * q * (1j ** (np.arange(degree + 1) % 4))[:, None]
    # A program may fill the file up to a fixed size with waves that are 0.
    waves = SphericalWaves(tm, -1j * te).trimmed(0)
    if waves.degree > _MAX_DEGREE or waves.orders.max() > _MAX_ORDER:
        raise InputError(
            f"has waves up to degree {waves.degree} and order {waves.orders.max()}; the limits are {_MAX_DEGREE} and "
            f"{_MAX_ORDER}"
        )
    return waves


def _refuse_wrong_powers(powers: list[tuple[int, float, float]], total: float) -> None:
    """Each entry is a line's number, the power that it states, and that which was found. A program may state 0."""
    stated_total = sum(stated for _, stated, _ in powers)
    scale = next((one for one in _POWER_SCALES if abs(stated_total / total / one - 1) < _POWER_TOLERANCE), 1)
    number, stated, found = max(powers, key=lambda one: abs(one[1] - scale * one[2]))
    if stated_total and abs(stated - scale * found) > _POWER_TOLERANCE * scale * total:
        raise InputError(
            f"is damaged: line {number} gives a power of {stated:.6g}, but the coefficients after it hold "
            f"{scale * found:.6g}"
        )


def _cuts(waves: SphericalWaves) -> list[Cut]:
    """With steps of 1° in θ and 5° in φ, or finer ones if the strong waves need them."""
    strong = waves.trimmed(_WEAK_SHARE)
    # Two samples to a period of the highest waves, and for the strong ones twelve along θ and eight along φ.
    rings, radials = max(waves.degree, 6 * strong.degree), max(2 * waves.orders.max() + 1, 8 * strong.orders.max())
    theta_deg, phi = np.linspace(0, 180, 180 * -(-rings // 180) + 1), full_turn(72 * min(-(-radials // 72), 5))
    field = rotate_components(waves.far_field(np.radians(theta_deg), len(phi)), phi)
    return [Cut(np.degrees(one), theta_deg, along) for one, along in zip(phi, field.swapaxes(0, 1), strict=True)]
