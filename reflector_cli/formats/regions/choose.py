"""Finding the polygons among a file's features that `select` and `box_deg` keep."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_text import listed
from reflector_cli.formats.regions.features import TOO_MANY_POINTS, Feature, Layer
from reflector_cli.formats.regions.lines import enclosed
from reflector_cli.requirements.coverage.geometry import clipped, containment
from reflector_cli.requirements.coverage.long_edges import Way, with_short_edges
from reflector_cli.spec.model import MAX_POLYGON_POINTS
from reflector_cli.spec.names import show
from reflector_cli.spec.tables import RegionTable, Rings

# For each normalised value, the features that have it, as (index of the feature, name of the property).
_Index = dict[str, list[tuple[int, str]]]


def choose_region(
    layer: Layer, select: Sequence[str] | None = None, box_deg: Sequence[float] | None = None, way: Way = "likelier"
) -> RegionTable:
    """The features that `select` names, or all, clipped to a box in longitude and latitude.

    `way` says which way round the Earth an edge longer than 180° goes.
    """
    features, choice_notes = selected(layer.features, select) if select else (layer.features, [])
    try:
        polygons, shape_notes = _polygons(features)
    except InputError as error:
        raise InputError(f"{error}{select_advice(features)}") from error
    polygons, edge_notes = with_short_edges(polygons, way)
    shape_notes += edge_notes
    polygons, repairs = _in_box(polygons, box_deg) if box_deg else (polygons, [])
    if (count := sum(len(ring) for rings in polygons for ring in rings)) > MAX_POLYGON_POINTS:
        raise InputError(f"has {count} points, more than {TOO_MANY_POINTS}{select_advice(features)}")
    if len(polygons) > 1 and (nested := {inner for _, inner in containment(polygons)}):
        shape_notes.append(
            f"{len(nested)} of its {len(polygons)} outlines lie within others, and the outermost is covered completely"
            f"{select_advice(features)}"
        )
    return RegionTable.of_polygons(polygons, "; ".join([*layer.notes, *choice_notes, *shape_notes, *repairs]) or None)


def selected(features: Sequence[Feature], select: Sequence[str]) -> tuple[list[Feature], list[str]]:
    """The features with a property of any of these values, in the file's order, and a warning of accidental matches."""
    index: _Index = {}
    for place, feature in enumerate(features):
        for key, value in feature.properties.items():
            index.setdefault(_plain(value), []).append((place, key))
    chosen: set[int] = set()
    notes: list[str] = []
    problems: list[str] = []
    for name in select:
        key, _, value = name.partition("=")
        keyed = [match for match in index.get(_plain(value), []) if _plain(match[1]) == _plain(key)]
        if matches := keyed or index.get(_plain(name)):
            chosen.update(place for place, _ in matches)
            notes += _mixed_matches(features, name, matches)
            if all(features[place].is_empty for place, _ in matches):
                problems.append(f"select = {show(name)} matches only features that have no shape")
        elif len(problems) < 10:
            problems.append(f"select = {show(name)} matches no feature; {_no_match_hint(features, name)}")
    if problems:
        raise InputError(*problems)
    return [features[place] for place in sorted(chosen)], notes


def named(features: Sequence[Feature], select: Sequence[str]) -> list[Feature]:
    """The features that `select` matches by name. The list is empty unless every item is the name of a feature."""
    own = [(_plain(feature.properties[key]), feature) for feature in features if (key := feature.name_key)]
    names = set(map(_plain, select))
    return [feature for name, feature in own if name in names] if names <= dict(own).keys() else []


def select_advice(features: Sequence[Feature]) -> str:
    """The end of an error message: the features to choose from, if there is a choice."""
    names = _names(features)
    if len(names) < 2:
        return ""
    return f"; its features are {_listed(names)}: choose among them, as in select = [{show(names[0])}]"


def _plain(text: str) -> str:
    """Without letter case or extra spaces, and with 76.0 written as 76."""
    text = " ".join(folded(text).split())
    return text.rstrip("0").rstrip(".") if "." in text and text.lstrip("-").replace(".", "", 1).isdigit() else text


def _names(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(feature.properties[key] for feature in features if (key := feature.name_key)))


def _listed(names: Sequence[str]) -> str:
    return listed([show(name, 40) for name in names[:8]], len(names))


def _mixed_matches(features: Sequence[Feature], name: str, matches: list[tuple[int, str]]) -> list[str]:
    """In a world file, "Denmark" is one feature's name, and also Greenland's sovereign."""
    by_key: dict[str, set[int]] = {}
    for place, key in matches:
        by_key.setdefault(key, set()).add(place)
    own = next((key for place, key in matches if key == features[place].name_key), None)
    key = own or min(by_key, key=lambda key: len(by_key[key]))
    others = {place: other for place, other in matches if place not in by_key[key]}
    if not others:
        return []
    return [
        f"select = {show(name)} also matches {_listed(_names([features[place] for place in others]))}, by the property "
        f"{next(iter(others.values()))}; to leave that out, write {show(f'{key}={name}')}"
    ]


def _no_match_hint(features: Sequence[Feature], name: str) -> str:
    keys = {_plain(key): key for key in dict.fromkeys(key for feature in features for key in feature.properties)}
    if not keys:
        return "the file gives its features no names or other properties (a shapefile keeps them in its .dbf)"
    key, is_keyed, value = name.partition("=")
    if is_keyed and _plain(key) not in keys:
        return f"none has the property {show(key)}; the nearest are {_listed(_nearest(key, keys))}"
    values = {
        _plain(text): text
        for feature in features
        for own, text in feature.properties.items()
        if len(text) < 200 and (not is_keyed or _plain(own) == _plain(key))
    }
    return f"the nearest names are {_listed(_nearest(value if is_keyed else name, values))}"


def _nearest(word: str, known: dict[str, str]) -> list[str]:
    word = _plain(word)
    containing = sorted((other for other in known if len(word) > 3 and word in other), key=len)[:2]
    close = get_close_matches(word, known, n=3) or get_close_matches(word, known, n=3, cutoff=0)
    return [known[other] for other in dict.fromkeys([*close[:1], *containing, *close])]


def _polygons(features: Sequence[Feature]) -> tuple[list[Rings], list[str]]:
    """Lines make the outline only where there is no polygon."""
    polygons = [polygon for feature in features for polygon in feature.polygons]
    lines = [line for feature in features for line in feature.lines]
    others = {kind for feature in features for kind in feature.others}
    ignored = ", ".join(sorted(others | {"linestring"} if polygons and lines else others))
    if not (polygons or lines):
        raise InputError("contains no Polygon or closed line" + (f", only: {ignored}" if ignored else ""))
    polygons, notes = (polygons, []) if polygons else enclosed(lines)
    return polygons, [*notes, f"only its polygons are used; these are ignored: {ignored}"] if ignored else notes


def _in_box(polygons: list[Rings], box_deg: Sequence[float]) -> tuple[list[Rings], list[str]]:
    points = np.concatenate([rings[0] for rings in polygons])
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    span = f"[{west:g}, {south:g}, {east:g}, {north:g}]"
    # The box would hide the one sign that the columns are the wrong way round.
    if max(-south, north) > 90 + 1e-6:
        raise InputError(f"spans {span}, beyond a pole: the order is [longitude, latitude]")
    kept, notes = clipped(polygons, box_deg)
    if not kept:
        raise InputError(f"has nothing inside box_deg = {show(box_deg)}; as [west, south, east, north] it spans {span}")
    if 0 < box_deg[0] - box_deg[2] < 180:
        notes.append(f"box_deg = {show(box_deg)} spans more than 180° eastward; check that west comes first")
    return kept, notes
