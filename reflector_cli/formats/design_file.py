"""From a spec and the files that it names to a `Design`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.result import Result
from reflector_cli.antenna.spec.model import GOAL
from reflector_cli.antenna.spec.names import tidy_names
from reflector_cli.antenna.spec.rules import parse_spec
from reflector_cli.formats.regions.features import Feature, Layer
from reflector_cli.formats.regions.store import unpack
from reflector_cli.formats.spec_toml import read_document
from reflector_cli.formats.table_files import read_goals, read_tables

_REGION_KEYS = {"file", "select", "box_deg", "stations", "mask"}


def load_design(spec: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Design:
    """Read a spec file, or take its tables as a mapping. `overrides` maps `table.key` to a value.

    Paths are relative to the spec file, or for a mapping to the current folder. `InputError` lists every mistake.
    """
    if isinstance(spec, Mapping):
        return _design(spec, overrides, Path())
    path = Path(spec)
    try:
        return _design(read_document(path), overrides, path.parent)
    except InputError as error:
        raise error.within(path) from error


def _design(document: Mapping[str, Any], overrides: Mapping[str, Any] | None, folder: Path) -> Design:
    spec = parse_spec(document, overrides)
    return Design(spec, read_tables(spec, folder))


def with_goals(result: Result, overrides: Mapping[str, Any], frequencies_ghz: Sequence[float] = ()) -> Result:
    """A result with goals added or changed, as `refine --set` does. Paths are relative to the current folder."""
    document = result.spec.model_dump(exclude_none=True)
    changed = {table: values for table, values in tidy_names(document, overrides)[1].items() if values}
    fixed = [f"{table}.{key}" for table, values in changed.items() for key in values if not table.startswith(GOAL)]
    if fixed := [key for key in fixed if key not in ("coverage.pointing_error_deg", "analysis.frequencies_ghz")]:
        raise InputError(
            f"{', '.join(fixed)}: would need a new synthesis; here only goals.NAME.KEY, coverage.pointing_error_deg "
            "and analysis.frequencies_ghz can be set"
        )
    if frequencies_ghz:
        document["analysis"]["frequencies_ghz"] = list(frequencies_ghz)
    spec, tables = parse_spec(document, overrides), result.design.tables
    # A goal whose files are as they were keeps its table, since they may be gone.
    redrawn = [table.removeprefix(GOAL) for table, values in changed.items() if _REGION_KEYS & set(values)]
    stored = _stored_features(result.design) if redrawn else None
    kept = [table for table in tables.goals or () if table.name not in redrawn]
    design = Design(spec, replace(tables, goals=(*kept, *read_goals(spec, redrawn, Path(), stored)) or None))
    return replace(result, design=design, spec=design.spec)


def _stored_features(design: Design) -> Layer | None:
    """The coverage's file as a result keeps it. Where that held no choice, the region is all of it."""
    tables = design.tables
    if tables.map:
        return unpack(tables.map) if tables.map.is_whole else None
    if tables.region and not design.spec.coverage.select:
        return Layer([Feature(polygons=tables.region.polygons())], design.spec.coverage.shape == "geo")
    return None


def with_feed(result: Result, overrides: Mapping[str, Any]) -> Result:
    """The same surface under another feed, as `pattern --set` analyses it. Paths are relative to the current folder."""
    document = result.spec.model_dump(exclude_none=True)
    changed = [f"{table}.{key}" for table, values in tidy_names(document, overrides)[1].items() for key in values]
    if fixed := [
        key for key in changed if not key.startswith("feed.") or key in ("feed.theta_0_deg", "feed.theta_c_deg")
    ]:
        raise InputError(
            f"{', '.join(fixed)}: would change the surface, which needs reflector synth. Here only the feed can be "
            "set; feed.tilt_deg turns it, and feed.shift_m moves it"
        )
    tables = result.design.tables
    is_reread = bool({"feed.file", "feed.set", "feed.frequency_ghz"} & set(changed))
    if "feed.file" in changed:
        # What described the old feed, or its file, does not describe this one.
        overrides = {"feed.model": "table", **overrides} if "feed.model" not in changed else overrides
        own = (
            "set",
            "frequency_ghz",
            "phase_centre_m",
            *["polarization"] * bool(tables.feed and tables.feed.is_polarized),
        )
        document["feed"] = {key: value for key, value in document["feed"].items() if key not in own}
    spec = parse_spec(document, overrides)
    if is_reread or not spec.feed.file:
        fresh = read_tables(spec, Path(), only="feed.file")
        tables = replace(tables, feed=fresh.feed, feed_band=fresh.feed_band)
    design = Design(spec, tables)
    return replace(result, design=design, spec=design.spec, made_for=result.made_for or result.design)
