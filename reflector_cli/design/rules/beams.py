"""The rules of [beams.NAME]: its name, and what it inherits from the top-level tables."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from reflector_cli.common.spelling import folded
from reflector_cli.design.kinds import DENSITIES, FEEDS, SHAPES
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import BAND_KEYS, BEAM, BEAM_TABLES, GOAL, MAIN, MAX_BEAMS, Spec
from reflector_cli.spec.names import RawSpec, given_keys, nearest, show

# A name goes into the columns of tables and the objects of a GRASP project.
_NAME = re.compile(r"[^\W_][\w +-]{0,39}")
# Keys of [feed] that describe one file or one horn, and those that make a horn another horn.
_KEYS_OF_ONE_FEED = {"set", "frequency_ghz", "band_ghz", "phase_centre_m", "beam_direction_deg"}
_HORN_KEYS = {"aperture_m", "edge_taper_db", "length_m", "wall", "design", "waveguide_m"}
_POINTING_KEYS = ("satellite_longitude_deg", "aim_deg", "rotation_deg")
# Each choice: its table, the key that chooses, and the available kinds. The first kind is the default.
CHOICES: list[tuple[str, str, Mapping[str, Any]]] = [
    ("feed", "model", FEEDS),
    ("coverage", "shape", SHAPES),
    ("coverage", "density", DENSITIES),
]


def without_replaced(given: Mapping[str, Any], changed: Mapping[str, Any]) -> dict[str, Any]:
    """A beam's keys, less those that say the same as an override in another way."""
    groups = [{f"{table}.{key}" for key in kind.keys.either} for table, _, kinds in CHOICES for kind in kinds.values()]
    replaced = {key for group in [*groups, {"steer_deg", "feed.shift_m"}] if group & set(changed) for key in group}
    return {key: value for key, value in given.items() if key not in replaced}


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """From keys such as feed.shift_m to the fields of `BeamSpec`."""
    fields: dict[str, Any] = {}
    for dotted, value in values.items():
        table, _, key = dotted.rpartition(".")
        (fields.setdefault(table, {}) if table else fields)[key] = value
    return fields


def beam_problems(raw: RawSpec) -> Iterator[str]:
    """Also gives the names in each goal's `beams` the spelling of the beams themselves."""
    beams = {table.removeprefix(BEAM): values for table, values in raw.items() if table.startswith(BEAM)}
    if len({MAIN, *beams}) > MAX_BEAMS:
        yield f"has {len({MAIN, *beams})} beams; the limit is {MAX_BEAMS}"
    names = {MAIN: MAIN}
    for name, values in beams.items():
        if not _NAME.fullmatch(name):
            yield (
                f"[{BEAM}{show(name)}]: a beam's name must start with a letter or a digit, and have up to 40 letters, "
                "digits, spaces and the signs _, + and -"
            )
        if (first := names.setdefault(folded(name), name)) != name:
            yield f"[{BEAM}{name}]: differs from the beam {first} only in letter case; choose another name"
        if "analysis.yield_percent" in values:
            yield f"[{BEAM}{name}]: analysis.yield_percent is for the whole antenna; give it under [analysis]"
        if name == MAIN and (others := [key for key in values if key != "channel"]):
            yield (
                f"[{BEAM}{MAIN}]: takes only channel, because the top-level tables describe that beam; remove "
                + ", ".join(others)
            )
        elif "steer_deg" in values:
            for key in given_keys(values, ("feed.shift_m", "feed.tilt_deg")):
                yield f"[{BEAM}{name}]: steer_deg and {key} each place the feed; keep one"
    channels = {name: folded(str(beams.get(name, {}).get("channel", ""))) for name in names.values()}
    for table, values in raw.items():
        if table.startswith(GOAL):
            yield from _goal_problems(table, values, names, channels)


def _goal_problems(
    table: str, values: dict[str, Any], names: Mapping[str, str], channels: Mapping[str, str]
) -> Iterator[str]:
    if isinstance(listed := values.get("beams"), list) and all(isinstance(name, str) for name in listed):
        for name in (name for name in listed if folded(name) not in names):
            yield f"{table}.beams: no beam is called {show(name)}; the nearest is {show(names[nearest(name, names)])}"
        values["beams"] = [*dict.fromkeys(names.get(folded(name), name) for name in listed)]
    else:
        listed = None
    shared = [name for name, channel in channels.items() if [*channels.values()].count(channel) > 1]
    for key in (key for key in values if key in DEMANDS and DEMANDS[key].has_interferers):
        if not set(shared) & set(values["beams"] if listed else shared):
            yield (
                f"[{table}]: {key} compares a beam with the others on its channel, but none of its beams shares a "
                f"channel. Add [{BEAM}NAME] tables, or give two beams the same channel"
            )


def for_other_feed(feed: Mapping[str, Any], changed: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of [feed] that still apply after these changes; and the changes, with the model that a file implies."""
    is_profile = "design" in changed or feed["model"] == "profile"
    is_replaced = bool({"file", "design"} & set(changed))
    changed = {"model": "profile" if is_profile else "table", **changed} if is_replaced else dict(changed)
    model = changed.get("model", feed["model"])
    dropped = {*_KEYS_OF_ONE_FEED} if is_replaced or model != feed["model"] else set()
    if model == "profile":
        dropped |= {"body_m", *(("edge_taper_db", "waveguide_m") if "file" in changed else ())}
    elif feed["model"] == "profile":
        dropped.add("file")
    return {key: value for key, value in feed.items() if key not in dropped}, changed


def beam_document(spec: Spec, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables that a beam inherits, and its overrides by `table.key`. They leave out the goals."""
    document = spec.model_dump(exclude_none=True, exclude={"goals", "beams", "illumination"})
    beam = (spec.beams or {})[name]
    own = {table: dict(getattr(beam, table) or {}) for table in BEAM_TABLES}
    document["feed"], own["feed"] = for_other_feed(document["feed"], own["feed"])
    has_own_band = bool({*BAND_KEYS} & {*own["analysis"]})
    _drop(document["analysis"], BAND_KEYS if has_own_band else ())
    is_resized = bool(_HORN_KEYS & set(own["feed"]))
    # A horn at another place can suit its own band. One at the same place is the same piece of metal.
    is_for_own_band = has_own_band and (is_resized or beam.steer_deg or "shift_m" in own["feed"])
    if own["feed"].get("model", spec.feed.model) in ("horn", "profile"):
        _drop(document["feed"], _KEYS_OF_ONE_FEED if is_resized else ())
        _drop(document["feed"], ("frequency_ghz", "taper_frequency_ghz", "band_ghz") if is_for_own_band else ())
    if {"file", "points", "select"} & set(own["coverage"]):
        _drop(document["coverage"], ("select", "box_deg"))
    if spec.coverage.shape == "geo" and own["coverage"].get("shape", "geo") != "geo":
        # That rotation is of the whole picture of the Earth, not of one outline.
        document["coverage"].pop("rotation_deg", None)
    return document, {f"{table}.{key}": value for table, values in own.items() for key, value in values.items()}


def _drop(values: dict[str, Any], keys: Iterable[str]) -> None:
    for key in keys:
        values.pop(key, None)


def pointing_problems(spec: Spec, own: Spec, overrides: Mapping[str, Any]) -> Iterator[str]:
    """All the beams of a satellite look at the Earth from one antenna."""
    if own.coverage.shape != "geo":
        return
    if spec.coverage.shape != "geo":
        yield (
            'coverage.shape = "geo": needs the top-level coverage to be "geo" too, because that sets where the antenna '
            "points on the Earth"
        )
        return
    for key in _POINTING_KEYS:
        if f"coverage.{key}" in overrides and getattr(own.coverage, key) != getattr(spec.coverage, key):
            yield (
                f"coverage.{key} = {show(getattr(own.coverage, key))}: would move or turn the whole antenna, which "
                "all the beams share. Remove it; steer_deg points one beam"
            )
