"""A feed from a TICRA .sph file: for each frequency, eight lines of header and the coefficients of spherical waves."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from reflector_cli.antenna.arrays import full_turn
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.spherical_waves import SphericalWaves
from reflector_cli.antenna.frames import rotate_components
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import GHZ_PER, checked_ghz
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, line_error, numbered_lines, numbers_in, real_rows

_HEADER_LINES, _SIZES = 8, "NTHE NPHI NMAX MMAX"
_MAX_DEGREE, _MAX_ORDER = 600, 170
_FREQUENCY = re.compile(r"freq\w*\s*\[\s*([kmgt]?hz)\s*\]\s*[:=]?\s*(\S+)", re.IGNORECASE)
_ROTATION = re.compile(r"rotation angles.*=\s*\((.*)\)", re.IGNORECASE)
_POWER_TOLERANCE = 1e-3  # as a fraction of the whole; it allows for coefficients that are written with four digits
_POWER_SCALES = 1, 2, 8 * np.pi  # a program may leave out the half, or state the power of Q and not of Q′
_WEAK_SHARE = 0.01  # of the power, in the highest waves


def is_sph(head: str) -> bool:
    lines = head.split("\n")
    is_sized = len(lines) > _HEADER_LINES + 1 and _sizes(lines[2]) is not None and not numbers_in(lines[0])
    return is_sized and [len(numbers_in(line)) for line in lines[_HEADER_LINES : _HEADER_LINES + 2]] == [2, 4]


def read_sph(text: str) -> list[FieldSet]:
    """A header's lines of text may be blank, so they are counted from the line of sizes."""
    filled, lines = numbered_lines(text), text.split("\n")
    if not filled:
        raise InputError("is empty")
    sets, start, numbers = [], 0, np.array([number for number, _ in filled])
    while (first := int(np.searchsorted(numbers, start + 1))) < len(filled):
        start = next((number - 3 for number, line in filled[first : first + 3] if _sizes(line)), start)
        header = lines[max(start, 0) : start + _HEADER_LINES]
        if len(header) < _HEADER_LINES:
            raise InputError(f"is cut short: the header that starts on line {start + 1} needs {_HEADER_LINES} lines")
        if not (sizes := _sizes(header[2])):
            raise line_error(start + 3, header[2], f"{_SIZES}, as whole numbers with MMAX at most NMAX")
        degree, order = sizes
        if degree > _MAX_DEGREE or order > _MAX_ORDER:
            raise InputError(f"has NMAX = {degree} and MMAX = {order}; the limits are {_MAX_DEGREE} and {_MAX_ORDER}")
        count = sum(1 + rows for rows in _row_counts(degree, order))
        body = filled[np.searchsorted(numbers, start + _HEADER_LINES + 1) :][:count]
        if len(body) < count:
            raise InputError(
                f"is cut short: NMAX = {degree} and MMAX = {order} on line {start + 3} need {count} lines after the "
                f"header, but only {len(body)} follow"
            )
        cuts = partial(_cuts, _waves(body, degree, order))
        sets.append(FieldSet(cuts, _frequency_ghz(header[0]), notes=_rotation_notes(header[3])))
        start = body[-1][0]
    return sets


def _sizes(line: str) -> tuple[int, int] | None:
    """NMAX and MMAX. Some programs write a fifth number."""
    if not re.fullmatch(r"\s*(\d{1,9}[\s,]+){3,4}\d{1,9}\s*", line):
        return None
    degree, order = map(int, numbers_in(line)[2:4])
    return (degree, order) if degree >= max(order, 1) else None


def _frequency_ghz(line: str) -> float | None:
    if not (found := _FREQUENCY.search(line)):
        return None
    if len(values := numbers_in(found[2])) != 1:
        raise InputError(f"gives its frequency as {found[2][:30]}, which is not a number")
    return checked_ghz(values[0] * GHZ_PER[found[1].lower()])


def _rotation_notes(line: str) -> tuple[str, ...]:
    if (found := _ROTATION.search(line)) and any(numbers_in(found[1])):
        return (f"has the rotation angles ({' '.join(found[1].split())[:60]}), which are not applied",)
    return ()


def _row_counts(degree: int, order: int) -> Iterator[int]:
    return (2 * (degree - m + 1) if m else degree for m in range(order + 1))


def _waves(body: Lines, degree: int, order: int) -> SphericalWaves:
    """Each |m| has a line with its power, which is half the sum of its |Q′|². That is used to find damage."""
    q, start, powers = np.zeros((2, degree + 1, 2 * order + 1), complex), 0, []
    for m, count in enumerate(_row_counts(degree, order)):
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
    return SphericalWaves(tm, -1j * te)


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
