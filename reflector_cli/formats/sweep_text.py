"""The text of a sweep or a search: `--vary` and `--shard` as they are typed, its files' names, and its summary."""

import csv
import hashlib
import io
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.formats.spec_toml import parse_value, split_assignment

MAX_DESIGNS = 1_000_000


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """`table.key=a,b,start:stop:count` texts as a mapping from key to values."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, items = split_assignment(text, "--vary")
        if key in varied:
            raise InputError(f"--vary {key}: is given twice; list all its values at once")
        with prefixed(f"--vary {text}"):
            varied[key] = [value for item in _items(items) for value in _values(item)]
    return varied


def parse_bounds(texts: Iterable[str]) -> dict[str, list[Any]]:
    """`table.key=low:high` texts as a mapping from key to its two bounds."""
    bounds: dict[str, list[Any]] = {}
    for text in texts:
        key, _, ends = (part.strip() for part in text.partition("="))
        if key in bounds:
            raise InputError(f"--vary {key}: is given twice; give it one range")
        if not key or ends.count(":") != 1:
            count = ". Only sweep takes a count of values" if ends.count(":") == 2 else ""
            raise InputError(f"--vary {text}: must be table.key=LOW:HIGH, such as feed.edge_taper_db=8:16{count}")
        bounds[key] = [parse_value(end) for end in ends.split(":")]
    return bounds


def _items(text: str) -> Iterator[str]:
    """The parts between commas that are outside brackets and quotes."""
    depth = start = 0
    for mark in re.finditer(r""""[^"]*"|'[^']*'|[\[\],]""", text):
        depth += (mark[0] == "[") - (mark[0] == "]")
        if mark[0] == "," and depth == 0:
            yield text[start : mark.start()].strip()
            start = mark.end()
    if depth:
        raise InputError("its brackets do not match")
    yield text[start:].strip()


def _values(item: str) -> list[Any]:
    if not item:
        raise InputError("has an empty value; write a,b,c with no extra commas")
    parts = [parse_value(part) for part in item.split(":")]
    if len(parts) == 1 or type(parts[0]) not in (int, float):
        return [parse_value(item)]
    is_range = len(parts) == 3 and all(type(part) in (int, float) and abs(part) < 1e100 for part in parts)
    if not (is_range and isinstance(parts[2], int) and 1 <= parts[2] <= MAX_DESIGNS):
        raise InputError(f"a range is start:stop:count, such as 0:1:5, with a whole count from 1 to {MAX_DESIGNS}")
    start, stop, count = parts
    digits = 12 - math.floor(math.log10(max(abs(start), abs(stop), 1e-100)))
    values = (round(float(start + (stop - start) * index / max(count - 1, 1)), digits) for index in range(count))
    return [int(value) if value.is_integer() else value for value in values]


def parse_shard(text: str) -> tuple[int, int]:
    if not (parts := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)):
        raise InputError(f"--shard {text}: must be I/N, such as 2/8, with I from 1 to N")
    return int(parts[1]), int(parts[2])


def value_text(value: Any) -> str:
    """Equal values give the same text, so that 8 and 8.0 are one design."""
    if isinstance(value, list):
        return f"[{','.join(map(value_text, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def values_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in values.items())


def design_stem(values: Mapping[str, Any]) -> str:
    """A file name made of the values, so that it stays the same when a sweep's lists grow or change order."""
    texts = {key: value_text(values[key]) for key in sorted(values)}
    safe = {key: re.sub(r"[^a-z0-9.+-]+", "-", text.lower()) for key, text in texts.items()}
    stem = "_".join(f"{key}={text}" for key, text in safe.items()) or "design"
    if safe == texts and len(stem) <= 150:
        return stem
    return f"{stem[:150]}_{hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:10]}"


def summary_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Iterator[bytes]:
    for cells in itertools.chain([columns], ([row.get(column) for column in columns] for row in rows)):
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_cell, cells))
        yield line.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, bool | list):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    # A spreadsheet would run such text as a formula; a leading apostrophe keeps it text.
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
