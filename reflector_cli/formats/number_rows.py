"""Reading and writing rows of numbers as text."""

import re
from contextlib import suppress

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array

MAX_FIELD_POINTS = 1_500_000
_MAX_VALUE = 1e100  # larger numbers count as infinite, so that squares and products cannot overflow
# Fortran may write D for E, and drops the letter before a three-digit exponent.
_FORTRAN = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdD]([-+]?[0-9]+)|([-+][0-9]{3}))?")

Lines = list[tuple[int, str]]


def number_rows(values: Array, row_format: str) -> bytes:
    """One line for each row of `values` (n, m). Formatting a block at once is far quicker than `np.savetxt`."""
    blocks = np.array_split(values + 0.0, max(1, len(values) // 20_000))  # adding 0 turns −0 into 0
    return b"".join((row_format.encode() + b"\n") * len(block) % tuple(block.ravel().tolist()) for block in blocks)


def numbered_lines(text: str) -> Lines:
    """The lines that are not blank, each with its number."""
    if (count := text.count("\n")) > 2 * MAX_FIELD_POINTS:
        raise InputError(f"has {count} lines; the limit is {MAX_FIELD_POINTS} directions")
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]


def split_words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


def line_error(number: int, line: str, expected: str, hint: str = "") -> InputError:
    return InputError(f"line {number} should contain {expected}, but reads: {line.strip()[:70]}{hint}")


def numbers_in(line: str) -> list[float]:
    """The numbers on a line, including Fortran's forms. The list is empty if the line contains anything else."""
    words = split_words(line)
    if not all(_FORTRAN.fullmatch(word) for word in words):
        return []
    values = [float(_FORTRAN.sub(lambda parts: f"{parts[1]}e{parts[2] or parts[3] or 0}", word)) for word in words]
    return values if all(abs(value) < _MAX_VALUE for value in values) else []


def real_rows(lines: Lines, count: int, wanted: list[int] | None = None) -> Array:
    """Lines of `count` numbers, as (lines, count); or only the `wanted` columns, and the rest may be infinite."""
    columns = wanted or list(range(count))
    with suppress(ValueError):
        values = np.loadtxt((line.replace(",", " ").replace(";", " ") for _, line in lines), comments=None, ndmin=2)
        if values.shape == (len(lines), count) and (np.abs(values := values.take(columns, axis=1)) < _MAX_VALUE).all():
            return values
    return np.array([_row(number, line, count) for number, line in lines]).take(columns, axis=1)


def _row(number: int, line: str, count: int) -> list[float]:
    if len(values := numbers_in(line)) != count:
        hint = "; decimals need a point, not a comma" if len(values) > count and "," in line else ""
        raise line_error(number, line, f"{count} finite numbers", hint)
    return values
