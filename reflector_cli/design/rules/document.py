"""Converts a TOML document to a `Spec`, and reports every mistake in one pass.

`raw` holds the document's values with the overrides applied, and `changed` the overrides alone. Both are by table, and
each goal and each beam is a table. The rules edit `raw` as they go, so their order matters.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from reflector_cli.common.errors import InputError, collected
from reflector_cli.design.rules.beams import (
    CHOICES,
    beam_document,
    beam_problems,
    nested,
    pointing_problems,
    without_replaced,
)
from reflector_cli.design.rules.goals import goal_problems
from reflector_cli.design.rules.noise import noise_problems
from reflector_cli.spec.forms import check_form, geometry_problems
from reflector_cli.spec.model import BEAM, GOAL, MAIN, Keys, Section, Spec, model_of
from reflector_cli.spec.names import RawSpec, drop_replaced, given_keys, only_one, show, tidy_names
from reflector_cli.spec.tape import is_by_tape

_MAX_PARTS = 4


def parse_spec(document: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Spec:
    """Check a spec. `overrides` maps `table.key` to a value, and removes the keys that conflict with it."""
    given, changed, problems = tidy_names(document, overrides or {})
    raw = {name: given.get(name, {}) | values for name, values in changed.items()}
    beams = [name for name in raw if name.startswith(BEAM)]
    raw |= {name: without_replaced(given.get(name, {}), changed[name]) | changed[name] for name in beams}
    problems += _key_problems(raw, changed)
    sections, valid, wrong_values = _validated(raw)
    problems += [*wrong_values, *_value_problems(raw, valid)]
    if problems:
        raise InputError(*dict.fromkeys(problems))

    goals = {name.removeprefix(GOAL): sections.pop(name) for name in raw if name.startswith(GOAL)}
    further = {name.removeprefix(BEAM): sections.pop(name) for name in beams}
    spec = Spec(**sections, goals=goals or None, beams=further or None)  # type: ignore[arg-type]
    # A beam inherits from the whole spec, so it can be checked only now.
    for name in further:
        with collected(problems, f"[{BEAM}{name}]"):
            beam_spec(spec, name)
    if problems:
        raise InputError(*problems)
    return spec


def _key_problems(raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    """Keys that are missing or do not belong together. The defaults that depend on other keys are filled in."""
    yield from beam_problems(raw)
    _assign_density_file(raw["coverage"], changed["coverage"])
    if is_by_tape(raw) and "alpha_c_deg" not in raw["coverage"]:
        raw["coverage"].setdefault("shape", "pencil")
    for table, chooser, kinds in CHOICES:
        yield from _check_choice(table, chooser, kinds, raw, changed)
    wrong, missing = check_form(raw, changed)
    if "struts" in raw and raw["struts"].get("count") != 0 and "diameter_m" not in raw["struts"]:
        missing.append(("struts", "diameter_m"))
    yield from wrong
    yield from (_wrong_value(table, key, raw[table]) for table, key in missing)
    yield from noise_problems(raw, changed)


def _validated(raw: RawSpec) -> tuple[dict[str, Section], RawSpec, list[str]]:
    """The tables that pydantic accepts, each table's valid values, and a message for each of the other values."""
    sections, problems = {}, []
    valid = {name: dict(values) for name, values in raw.items()}
    for name in raw:
        try:
            sections[name] = model_of(name).model_validate(nested(raw[name]))
        except ValidationError as error:
            for key, detail in {str(detail["loc"][0]): detail for detail in error.errors()}.items():
                problems.append(_long_list(name, key, detail) or _wrong_value(name, key, raw[name]))
                valid[name].pop(key, None)
    return sections, valid, problems


def _value_problems(raw: RawSpec, valid: RawSpec) -> Iterator[str]:
    """Values that are each valid, but not together."""
    yield from geometry_problems(valid["feed"], valid["coverage"])
    goals = [name for name in raw if name.startswith(GOAL)]
    for name in ("coverage", *goals):
        yield from _region_problems(name, valid[name])
    for name in goals:
        yield from goal_problems(name, raw[name], raw)


def beam_spec(spec: Spec, name: str) -> Spec:
    """The spec as one of its beams sees it, without the goals."""
    if name == MAIN:
        return spec
    document, overrides = beam_document(spec, name)
    own = parse_spec(document, overrides)
    if problems := list(pointing_problems(spec, own, overrides)):
        raise InputError(*problems)
    return own


def _long_list(table: str, key: str, detail: Mapping[str, Any]) -> str | None:
    """A list of a few parts, such as [x, y, z], is better described by its key's own words."""
    if detail["type"] != "too_long" or (limit := detail["ctx"]["max_length"]) <= _MAX_PARTS:
        return None
    return f"{table}.{key}: has {len(detail['input'])} entries; the limit is {limit}"


def _wrong_value(table: str, key: str, values: Mapping[str, Any]) -> str:
    allowed = model_of(table).model_fields[key].description
    if key not in values:
        return f"{table}.{key} is missing: it must be {allowed}"
    is_path = re.search("file|mask|stations", key)
    is_quoted_number = isinstance(values[key], str) and re.match(r"\s*[-+]?\.?\d", values[key]) and not is_path
    hint = "; write a plain number, with a decimal point and no unit or quotes" if is_quoted_number else ""
    return f"{table}.{key} = {show(values[key])}: must be {allowed}{hint}"


def _assign_density_file(coverage: dict[str, Any], changed: dict[str, Any]) -> None:
    """`file` names the density's table unless the outline needs it."""
    shape = coverage.get("shape")
    outline_needs_it = shape == "geo" or (shape == "polygon" and "points" not in coverage)
    replaces = "density_file" not in coverage or ("file" in changed and "density_file" not in changed)
    if coverage.get("density") == "table" and "file" in coverage and replaces and not outline_needs_it:
        coverage["density_file"] = changed["density_file"] = coverage.pop("file")


def _check_choice(table: str, chooser: str, kinds: Mapping[str, Any], raw: RawSpec, changed: RawSpec) -> Iterator[str]:
    """Check a table's keys against those of the kind that its key `chooser` names, such as the feed's model."""
    values = raw[table]
    default_kind = next(iter(kinds))
    of_any_kind = {key for kind in kinds.values() for key in kind.keys.names}
    if chooser == "density" and values["shape"] == "pencil":
        # A pencil beam has no density, so its shape rules out the keys of every density.
        yield from _check_kind(table, "shape", Keys(), {"density", *of_any_kind}, raw, changed)
        return
    name = values.setdefault(chooser, default_kind)
    if isinstance(name, str) and name in kinds:
        yield from _check_kind(table, chooser, kinds[name].keys, of_any_kind, raw, changed)
    else:
        values[chooser] = default_kind  # so that the later rules can still run
        yield f"{table}.{chooser} = {show(name)}: must be one of {', '.join(map(show, kinds))}"


def _check_kind(
    table: str, chooser: str, keys: Keys, of_any_kind: set[str], raw: RawSpec, changed: RawSpec
) -> Iterator[str]:
    """Remove the keys of other kinds, ask for those that this kind needs, and fill in its defaults."""
    values, overridden = raw[table], changed[table]
    choice = f"{chooser} = {show(values[chooser])}"
    for key in given_keys(values, sorted(of_any_kind - keys.names)):
        value = values.pop(key)
        # An override that chooses another kind drops the document's keys for the earlier kind.
        if key in overridden or chooser not in overridden:
            accepted = ", ".join(sorted(keys.names)) or "no such key"
            yield f"{table}.{key} = {show(value)}: cannot be used with {choice}, which accepts {accepted}"

    drop_replaced(values, overridden, keys.either, by=keys.either)
    yield from only_one(table, values, keys.either)
    defaults = {key: default for key, default in keys.optional.items() if default is not None}
    if given_keys(values, keys.either):
        defaults = {key: default for key, default in defaults.items() if key not in keys.either}
    elif keys.either and not given_keys(keys.optional, keys.either):
        yield f"{' or '.join(f'{table}.{key}' for key in keys.either)} is missing: {choice} needs one"
    yield from (_wrong_value(table, key, values) for key in keys.required if key not in values)
    for key, default in defaults.items():
        values.setdefault(key, default)


def _region_problems(table: str, values: Mapping[str, Any]) -> Iterator[str]:
    if values.get("select") and values.get("points"):
        yield f"{table}.select = {show(values['select'])}: selects from a file, so cannot be used with {table}.points"
    if box := values.get("box_deg"):
        west, south, east, north = box
        if not -90 <= south < north <= 90 or not (0 < east - west <= 360 or 0 < west - east < 360):
            yield (
                f"{table}.box_deg = {show(box)}: must be [west, south, east, north], with south below north, both "
                "from -90 to 90, and east different from west by at most 360"
            )
