"""The spelling of a spec's names: letter case, unknown keys, and how values are quoted in messages."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.spec.model import (
    BEAM,
    BEAM_TABLES,
    GOAL,
    OPTIONAL_SECTIONS,
    SECTIONS,
    SURFACE_KEYS,
    DemandKeys,
    GoalSpec,
)

RawSpec = dict[str, dict[str, Any]]
_Entry = tuple[str, Any]  # `table.key` as it was typed, and its value

# Finding the nearest known name is slow, so the number of searches and the length of a name are limited.
_MAX_KEYS, _MAX_PROBLEMS, _MAX_NAME_LENGTH = 10_000, 50, 100
_WORD_VALUED = {"model", "polarization", "shape", "density", "rays", "units", "scheme", "arc_plane", "wall"}
_OWN_BEAM_KEYS = "steer_deg", "channel"
_DOTTED = {f"{name}.{key}".lower(): (name, key) for name, model in SECTIONS.items() for key in model.model_fields}


def show(value: object, longest: int = 70) -> str:
    """A value roughly as the user typed it, truncated if it is long."""
    text = repr(value) if isinstance(value, float) else json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def given_keys(values: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    return [key for key in keys if key in values]


def assignments(table: str, values: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    """`table.key = value`, for those of the keys that are given."""
    return [f"{table}.{key} = {show(values[key])}" for key in given_keys(values, keys)]


def drop_replaced(
    values: dict[str, Any], overridden: Mapping[str, Any], keys: Iterable[str], by: Iterable[str]
) -> None:
    """If an override gives any key in `by`, remove the document's values of `keys`, which say it in another way."""
    if given_keys(overridden, by):
        for key in set(keys) - set(overridden):
            values.pop(key, None)


def only_one(table: str, values: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    """The mistake, if more than one of these alternatives is given."""
    given = assignments(table, values, keys)
    return [f"{' and '.join(given)}: give only one"] if len(given) > 1 else []


def nearest(word: str, known: Iterable[str]) -> str:
    return get_close_matches(word[:_MAX_NAME_LENGTH].lower(), list(known), n=1, cutoff=0)[0]


def find_key(dotted: str) -> tuple[str, str]:
    """The table and key that `table.key` means, in any letter case."""
    dotted = dotted.strip()
    lower = dotted.lower()
    if lower.startswith(GOAL):
        name, _, key = dotted[len(GOAL) :].rpartition(".")
        return _goal_key(name.strip('"'), key)
    if lower.startswith(BEAM):
        name, _, key = dotted[len(BEAM) :].partition(".")
        return _beam_key(name.strip('"'), key.lower())
    if lower not in _DOTTED:
        raise InputError(f"unknown key; {_advice_on_unknown(lower)}")
    return _DOTTED[lower]


def _advice_on_unknown(dotted: str) -> str:
    """The guess is the same key in another table; or else the nearest key of the same table, or of any."""
    table, _, key = dotted.rpartition(".")
    if table == "noise" and re.search("figure|^nf|^lna|^lnb", key):
        return "give noise.receiver_k, which is 290·(10^(NF/10) − 1) for a noise figure in dB"
    misplaced = [name for name in _DOTTED if name.endswith(f".{key}")]
    siblings = {name.partition(".")[2]: name for name in _DOTTED if name.startswith(f"{table}.")}
    guess = siblings[nearest(key, siblings)] if siblings and not misplaced else nearest(dotted, misplaced or _DOTTED)
    return f"the nearest known one is {'.'.join(_DOTTED[guess])}"


def _goal_key(name: str, key: str) -> tuple[str, str]:
    """A goal's name is the user's own, and keeps its letter case."""
    if not name:
        raise InputError(f"a goal needs a name: start its table with [goals.NAME], or write goals.NAME.{key}")
    if key.lower() not in GoalSpec.model_fields:
        raise InputError(f"unknown key; the nearest known one is {GOAL}{name}.{nearest(key, GoalSpec.model_fields)}")
    return GOAL + name, key.lower()


def _beam_key(name: str, key: str) -> tuple[str, str]:
    """The key is one of a beam's own, or `table.key` for one that it overrides."""
    if not (name and key):
        raise InputError(f"a beam needs a name: start its table with [{BEAM}NAME], or write {BEAM}NAME.KEY")
    if key.startswith(GOAL):
        raise InputError(f'a beam has no goals of its own; write a [{GOAL}NAME] table with beams = ["{name}"]')
    if key in _OWN_BEAM_KEYS:
        return BEAM + name, key
    if own := get_close_matches(key[:_MAX_NAME_LENGTH], _OWN_BEAM_KEYS, n=1, cutoff=0.7):
        raise InputError(f"unknown key; the nearest known one is {BEAM}{name}.{own[0]}")
    table, own_key = find_key(key)
    if table not in BEAM_TABLES or key in SURFACE_KEYS:
        why = "would need another surface, and all the beams share one"
        if table == "noise":
            why = "is the same for all the beams"
        raise InputError(
            f"{table}.{own_key} {why}. A beam can override the keys of [feed], [coverage] and [analysis], except "
            + ", ".join(SURFACE_KEYS)
        )
    return BEAM + name, key


def tidy_names(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> tuple[RawSpec, RawSpec, list[str]]:
    """The document's and the overrides' values under their standard names, and the problems found."""
    problems: list[str] = []
    entries: list[_Entry] = []
    beams: list[str] = []
    for name, table in document.items():
        if len(problems) >= _MAX_PROBLEMS:
            break
        entries += _entries(name, table, problems)
        if name.lower() == "beams" and isinstance(table, Mapping):
            beams += [BEAM + beam for beam, values in table.items() if isinstance(values, Mapping)]
    if len(entries) > _MAX_KEYS:
        raise InputError(f"has {len(entries)} keys; the limit is {_MAX_KEYS}")
    tables = [name for name in SECTIONS if name not in OPTIONAL_SECTIONS or name in map(str.lower, document)]
    given = _place(entries, problems, [*tables, *_goals_with_demands(document), *beams])
    return given, _place(overrides.items(), problems, given), problems


def _entries(name: str, table: Any, problems: list[str]) -> Iterator[_Entry]:
    """Those under one of the document's top-level names. A mistake in its form is added to `problems`."""
    match name.lower(), table:
        case section, Mapping() if section in SECTIONS:
            yield from _flattened(name, table, depth=1)
        case "goals", Mapping():
            for goal, values in table.items():
                if isinstance(values, Mapping) and not values:
                    problems.append(f"[{GOAL}{goal}]: has no demand, such as min_dbi or xpd_db")
                yield from _flattened(GOAL + goal, values, depth=1)
        case "beams", Mapping():
            for beam, values in table.items():
                if "." not in beam:  # the rules of a beam's name refuse a dot
                    yield from _flattened(BEAM + beam, values, depth=3)
        case _, Mapping():
            guess = nearest(name, [*SECTIONS, "goals", "beams"])
            problems.append(f"[{name[:_MAX_NAME_LENGTH]}]: unknown table; the nearest known one is [{guess}]")
        case "beams", _:
            problems.append(f"{name} = {show(table)}: each beam must be a table, headed [{BEAM}NAME]")
        case section, _ if section in SECTIONS:
            problems.append(f"{name} = {show(table)}: must be a table, headed [{section}]")
        case _:
            yield name, table


def _flattened(prefix: str, value: Any, depth: int) -> Iterator[_Entry]:
    """The values of tables that are nested up to this depth."""
    if isinstance(value, Mapping) and depth:
        for key, inner in value.items():
            yield from _flattened(f"{prefix}.{key}", inner, depth - 1)
    else:
        yield prefix, value


def by_dotted_key(tables: RawSpec) -> dict[str, Any]:
    return {f"{table}.{key}": value for table, values in tables.items() for key, value in values.items()}


def proper_keys(
    document: Mapping[str, Any], vary: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """A study's varied and fixed values, each under its standard `table.key`. A wrong name is refused."""
    _, tables, problems = tidy_names(document, overrides)
    fixed = by_dotted_key(tables)
    varied = {}
    for name, values in vary.items():
        is_list = np.iterable(values) and not isinstance(values, str)
        _, tables, wrong = tidy_names({}, {name: list(values) if is_list else [values]})
        problems += wrong
        for key, listed in by_dotted_key(tables).items():
            if key in varied or key in fixed:
                problems.append(f"{key}: is given twice; vary it once, and do not also set it")
            varied[key] = listed
    if problems:
        raise InputError(*problems)
    return varied, fixed


def _goals_with_demands(document: Mapping[str, Any]) -> Iterator[str]:
    """Tables that each state a demand are separate goals, even where their names differ in letter case alone."""
    for heading, goals in document.items():
        if heading.lower() == "goals" and isinstance(goals, Mapping):
            for goal, values in goals.items():
                has_demand = isinstance(values, Mapping) and any(
                    key.lower() in DemandKeys.model_fields for key in values
                )
                if has_demand and (name := goal.strip('"')):
                    yield GOAL + name


def _place(entries: Iterable[_Entry], problems: list[str], tables: Iterable[str]) -> RawSpec:
    """The entries by table and key. A name joins the first of `tables` that differs from it only in letter case."""
    placed: RawSpec = {name: {} for name in tables}
    spellings = {folded(name): name for name in reversed(placed)}
    for dotted, value in entries:
        if len(problems) >= _MAX_PROBLEMS:
            break
        try:
            table, key = find_key(dotted)
        except InputError as error:
            problems.append(f"{dotted[:_MAX_NAME_LENGTH]} = {show(value)}: {error}")
            continue
        table = table if table in placed else spellings.setdefault(folded(table), table)
        if key in placed.setdefault(table, {}):
            problems.append(f"{dotted} = {show(value)}: given twice, in different letter case; keep one")
        placed[table][key] = _tidy_value(key.rpartition(".")[2], _plain(value))
    return placed


def _tidy_value(key: str, value: Any) -> Any:
    """The usual spelling of a value that may be typed in several ways."""
    match key, value:
        case "polarization", list() if all(isinstance(word, str) for word in value):
            words = list(dict.fromkeys(word.strip().lower() for word in value))
            return words[0] if len(words) == 1 else words
        case "kind", str():
            return "-".join(value.lower().replace("_", " ").split())
        case "up", str():
            word = "".join(value.lower().replace("−", "-").split())
            return f"+{word}" if word in ("x", "y") else word
        case _, str() if key in _WORD_VALUED:
            return value.strip().lower()
        case "frequencies_ghz" | "planes_deg" | "elevations_deg", int() | float():
            return [value]
        case "bands_ghz", [int() | float(), int() | float()]:
            return [value]
        case "select" | "beams", _:
            # A code, a number or a contour's level is a name too, though typed as a number.
            names = value if isinstance(value, list) else [value]
            return [str(name) if type(name) in (int, float) else name for name in names]
        case "channel", _ if type(value) in (int, float, str):
            return str(value).strip()
    return value


def _plain(value: Any) -> Any:
    """Python callers pass tuples and numpy values, where TOML has only lists and numbers."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return math.inf  # which every key refuses; such a whole number cannot even be compared with a length
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
