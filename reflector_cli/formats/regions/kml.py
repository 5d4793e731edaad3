"""The placemarks of a KML file.

GDAL is not used: without a warning it drops holes, placemarks and ExtendedData, and reads bad numbers as corners.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.regions.features import Feature, Layer, Source, plain_properties
from reflector_cli.formats.regions.systems import WGS_84, in_degrees
from reflector_cli.formats.text import plain_text, text_of
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.geometry import without_seam

_MAX_TAGS = 4_000_000
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_POSITION = re.compile(rf"({_NUMBER}),({_NUMBER})(?:,(?:{_NUMBER})?)?")
_NOT_READ = {"networklink": "links to other files (NetworkLink)", "groundoverlay": "pictures (GroundOverlay)"}


def read_kml(source: Source) -> Layer:
    if source.content.count(b"<") > _MAX_TAGS:
        raise InputError(f"has more than the limit of {_MAX_TAGS} XML tags")
    root = _parse(_text(source.content))
    # A position has two commas at most.
    source.check_point_limit(sum((node.text or "").count(",") for node in root.iter("coordinates")) // 2)
    try:
        features = in_degrees(list(_features(root, [])), WGS_84)
    except RecursionError as error:
        raise InputError("is not valid KML: it is nested too deeply") from error
    # In KML an edge is an arc of a great circle, so it takes the short way round.
    for feature in features:
        feature.polygons = [without_seam(rings) for rings in feature.polygons]
    skipped = " and ".join(what for tag, what in _NOT_READ.items() if next(root.iter(tag), None) is not None)
    if skipped and not any(feature.polygons or feature.lines for feature in features):
        raise InputError(f"has no outline, only {skipped}, which are not read; save the polygons themselves as KML")
    return Layer(features, on_earth=True, notes=(f"its {skipped} are not read",) if skipped else ())


def _text(content: bytes) -> str:
    if declared := re.match(rb"""\s*<\?xml[^>]{0,60}encoding\s*=\s*["']([\w-]+)""", content):
        # An editor may have saved the file as UTF-8 and left the declaration.
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeError):
                if b"<".decode(encoding) == "<":
                    return plain_text(content.decode(encoding))
    return text_of(content)


def _parse(text: str) -> Element:
    """A tree of tags in lower case, without namespaces: writers use several, and often leave a prefix undeclared."""

    def local(tag: str) -> str:
        return tag.rpartition(":")[2].lower()

    def refuse_entities(*_: object) -> None:
        raise InputError("declares or uses an XML entity, which KML does not need and which is not supported")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, values: builder.start(local(tag), {local(k): values[k] for k in values})
    parser.EndElementHandler = lambda tag: builder.end(local(tag))
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML: {error}") from error
    return builder.close()


def _features(node: Element, folders: list[str]) -> Iterator[Feature]:
    if node.tag in ("placemark", "multigeometry", "polygon", "linestring", "linearring"):
        feature = Feature(_properties(node, folders))
        _add_geometry(feature, node)
        yield feature
    elif node.tag != "update":
        inner = [node.findtext("name", ""), *folders] if node.tag == "folder" else folders
        for child in node:
            yield from _features(child, inner)


def _properties(placemark: Element, folders: list[str]) -> dict[str, str]:
    values = {"name": placemark.findtext("name")}
    for data in (*placemark.iter("data"), *placemark.iter("simpledata")):
        key = data.get("name", "data")
        values[f"data.{key}" if values.get(key) else key] = data.findtext("value", data.text)
    places = {f"folder{depth + 1 if depth else ''}": name for depth, name in enumerate(folders)}
    for key, value in {**places, "id": placemark.get("id"), "description": placemark.findtext("description")}.items():
        values.setdefault(key, value)
    return plain_properties(values)


def _add_geometry(feature: Feature, node: Element) -> None:
    if node.tag == "polygon":
        outer, inner = (_rings(node.findall(f"{side}boundaryis//coordinates")) for side in ("outer", "inner"))
        found = [ring for ring in node.iter("coordinates") if (ring.text or "").strip()]
        if found and (len(outer) != 1 or len(found) != 1 + len(inner)):
            raise InputError("has a malformed Polygon: put one ring in outerBoundaryIs, and holes in innerBoundaryIs")
        feature.polygons += [outer + inner] if outer else []
    elif node.tag == "linestring":
        feature.lines += _rings(node.findall("coordinates"))
    elif node.tag == "linearring":
        feature.lines += [np.vstack([ring, ring[:1]]) for ring in _rings(node.findall("coordinates"))]
    elif node.tag in ("point", "model", "track"):
        feature.others.add(node.tag)
    else:
        for child in node:
            _add_geometry(feature, child)


def _rings(nodes: list[Element]) -> list[Array]:
    rings = []
    for node in nodes:
        # People type a space after a comma, although KML separates positions by spaces.
        words = " ".join("".join(node.itertext()).split()).replace(" ,", ",").replace(", ", ",").split()
        rows = []
        for word in words:
            if not (position := _POSITION.fullmatch(word)):
                raise InputError(f"has the position {word[:50]!r}; it must be longitude,latitude (height is optional)")
            rows.append((float(position[1]), float(position[2])))
        if rows:
            rings.append(np.array(rows))
    return rings
