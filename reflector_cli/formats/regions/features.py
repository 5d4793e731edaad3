"""The input and output types of the outline readers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.model import MAX_POLYGON_POINTS
from reflector_cli.spec.tables import Rings

# The properties that most likely name a feature, the likeliest first.
_NAMES = ("name", "admin", "name_en", "shapename", "name_2", "name_1", "name_0", "country", "title", "label")
# The files that are read with an outline, by its extension. A GeoPackage's latest edits may be only in a journal.
COMPANIONS = {".shp": (".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal", ".gpkg-journal")}
TOO_MANY_POINTS = f"the limit of {MAX_POLYGON_POINTS} points; simplify the outline, or choose a part of it"


@dataclass(frozen=True)
class Source:
    """A file's bytes, extracted from any archive, with those of its companions by extension.

    `on_earth` asks for longitude and latitude, not view angles. `whole` says that all of the file will be used, so that
    a reader may refuse one with too many points before parsing it.
    """

    extension: str
    content: bytes
    companions: tuple[tuple[str, bytes], ...]
    on_earth: bool
    whole: bool

    def check_point_limit(self, min_points: int) -> None:
        if self.whole and min_points > MAX_POLYGON_POINTS:
            raise InputError(f"has more than {TOO_MANY_POINTS} with select or box_deg")


@dataclass
class Feature:
    """One named thing in a file. `lines` are each (n, 2), and `others` names its other kinds of geometry."""

    properties: dict[str, str] = field(default_factory=dict)
    polygons: list[Rings] = field(default_factory=list)
    lines: list[Array] = field(default_factory=list)
    others: set[str] = field(default_factory=set)

    @property
    def paths(self) -> list[Array]:
        """All its rings and lines."""
        return [*(ring for rings in self.polygons for ring in rings), *self.lines]

    @property
    def is_empty(self) -> bool:
        return not (self.polygons or self.lines or self.others)

    @property
    def name_key(self) -> str | None:
        """The property that best names it."""
        keys = {key.lower(): key for key in self.properties}
        likely = [*(key for key in _NAMES if key in keys), *(key for key in keys if "nam" in key), *keys]
        return keys[likely[0]] if likely else None


@dataclass(frozen=True)
class Layer:
    """A file's features. `on_earth` says that it declares longitude and latitude, and `notes` what was assumed."""

    features: list[Feature]
    on_earth: bool
    notes: tuple[str, ...] = ()


def plain_properties(values: Mapping[str, Any]) -> dict[str, str]:
    """The values that a user could type, as text."""
    typed = {
        key: str(value).strip() for key, value in values.items() if not isinstance(value, dict | list | bytes | None)
    }
    return {key: value for key, value in typed.items() if value}
