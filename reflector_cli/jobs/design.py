"""From a spec and the files that it names to a `Design`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.common.spelling import folded
from reflector_cli.design.beam import beams_and_goals
from reflector_cli.design.design import Design
from reflector_cli.design.result import Result
from reflector_cli.design.rules.beams import for_other_feed
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.formats.regions.features import Feature, Layer
from reflector_cli.formats.regions.store import unpack
from reflector_cli.formats.spec_toml import read_document
from reflector_cli.formats.table_files import read_beams, read_goals, read_tables
from reflector_cli.numerics.arguments import Numbers, numbers
from reflector_cli.shaping.steering.place import with_feeds_placed
from reflector_cli.spec.model import BEAM, GOAL, SURFACE_KEYS
from reflector_cli.spec.names import RawSpec, find_key, tidy_names
from reflector_cli.study.study import Study, refuse_unsolvable
from reflector_cli.views.words.sentences import sentences, worded

_REGION_KEYS = {"file", "select", "box_deg", "stations", "mask"}
_FEED_KEYS = "feed.KEY (except theta_0_deg and theta_c_deg), struts.KEY, shroud.KEY and beams.NAME.KEY"
_LOSS_KEYS: tuple[str, ...] = ("feed.loss_db", "reflector.surface_rms_mm", "subreflector.surface_rms_mm")
_LOSS_KEYS += ("reflector.correlation_m", "subreflector.correlation_m")
_GOAL_KEYS = f"goals.NAME.KEY, noise.KEY, {', '.join(_LOSS_KEYS)}, coverage.pointing_error_deg and analysis.KEY"


def load_design(spec: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Design:
    """Read a spec file, or take its tables as a mapping. `overrides` maps `table.key` to a value.

    Paths are relative to the spec file, or for a mapping to the current folder. `InputError` lists every mistake.
    """
    if isinstance(spec, Mapping):
        return _design(spec, overrides, Path())
    path = Path(spec)
    with prefixed(path):
        return _design(read_document(path), overrides, path.parent)


def _design(document: Mapping[str, Any], overrides: Mapping[str, Any] | None, folder: Path) -> Design:
    spec = parse_spec(document, overrides)
    design = _with_regions(Design(spec, read_tables(spec, folder)))
    design.notes[:] = sentences(design.notes)
    return design


def _with_regions(design: Design) -> Design:
    for _, goal in beams_and_goals(design.beams):
        goal.refuse_empty()
    return design


def with_changes(result: Result, overrides: Mapping[str, Any]) -> Result:
    """A result with the feeds, beams, goals, pointing error and frequencies that `--set` gives, in any order."""
    why = f"would change the surface, which needs reflector synth. This command can set {_FEED_KEYS}; and {_GOAL_KEYS}"
    _refuse_others(result, overrides, lambda key: _is_of_feed(key) or _is_of_goals(key), why)
    # The frequencies choose among a feed file's patterns, so they come first. A goal may need a new feed or beam.
    stored = {"analysis", "coverage", *(folded(GOAL + name) for name in result.spec.goals or ())}
    stored |= {"noise"} if result.spec.noise else set()
    first, of_feeds, last = (dict[str, Any]() for _ in range(3))
    for dotted, value in overrides.items():
        table, key = find_key(dotted)
        is_first = folded(table) in stored and key != "beams"
        step = of_feeds if _is_of_feed(f"{table}.{key}") and key != "loss_db" else first if is_first else last
        step[dotted] = value
    for change, step in ((with_goals, first), (with_feed, of_feeds), (with_goals, last)):
        result = change(result, step) if step else result
    return result


def _is_of_feed(key: str) -> bool:
    return key.startswith(("feed.", "struts.", "shroud.", BEAM)) and key not in SURFACE_KEYS


def _is_of_goals(key: str) -> bool:
    return key.startswith((GOAL, "noise.", "analysis.")) or key in ("coverage.pointing_error_deg", *_LOSS_KEYS)


def _refuse_others(result: Result, overrides: Mapping[str, Any], is_taken: Callable[[str], bool], why: str) -> RawSpec:
    """The overrides under their proper names. Refuses those that are unknown, or not allowed here."""
    _, changed, problems = tidy_names(result.spec.model_dump(exclude_none=True), overrides)
    keys = (f"{table}.{key}" for table, values in changed.items() for key in values)
    if others := [key for key in keys if not is_taken(key)]:
        problems.append(f"{', '.join(others)}: {why}")
    if problems:
        raise InputError(*problems)
    return changed


def with_goals(result: Result, overrides: Mapping[str, Any], frequencies_ghz: Numbers | None = ()) -> Result:
    """A result with goals, noise or losses changed, as `refine --set` does. Paths are relative to the current folder.

    `frequencies_ghz` are added to those at which the goals apply; `analysis.frequencies_ghz` replaces them.
    """
    document, frequencies_ghz = result.spec.model_dump(exclude_none=True), numbers(frequencies_ghz, "frequencies_ghz")
    changed = _refuse_others(result, overrides, _is_of_goals, f"cannot be set here; only {_GOAL_KEYS} can")
    if changed.get("subreflector") and not result.spec.subreflector:
        raise InputError(f"subreflector.{next(iter(changed['subreflector']))}: this antenna has no subreflector")
    if not result.spec.analysis.listed_ghz:
        document["analysis"]["frequencies_ghz"] = frequencies_ghz
    spec, tables = parse_spec(document, overrides), result.design.tables
    if frequencies_ghz:
        band = {"analysis.frequencies_ghz": spec.band_with(frequencies_ghz)}
        spec = parse_spec(spec.model_dump(exclude_none=True), band)
    if {"sky_file"} & set(changed.get("noise", ())) or not (spec.noise and spec.noise.sky_file):
        tables = replace(tables, sky=read_tables(spec, Path(), only="noise.sky_file").sky)
    # A goal whose files are unchanged keeps its stored table, because the files may no longer exist.
    redrawn = [table.removeprefix(GOAL) for table, values in changed.items() if _REGION_KEYS & set(values)]
    stored = _stored_features(result.design) if redrawn else None
    kept = [table for table in tables.goals or () if table.name not in redrawn]
    design = Design(spec, replace(tables, goals=(*kept, *read_goals(spec, redrawn, Path(), stored)) or None))
    return replace(result, design=_with_regions(design), spec=design.spec)


def _stored_features(design: Design) -> Layer | None:
    """The coverage's file as a result keeps it. If nothing was selected from it, the region is all of it."""
    tables = design.tables
    if tables.map:
        return unpack(tables.map) if tables.map.is_whole else None
    if tables.region and not design.spec.coverage.select:
        return Layer([Feature(polygons=tables.region.polygons())], design.spec.coverage.shape == "geo")
    return None


def with_feed(result: Result, overrides: Mapping[str, Any]) -> Result:
    """The same surface with other feeds or beams, as `pattern --set` gives. Paths start from the current folder."""
    document = result.spec.model_dump(exclude_none=True)
    why = f"cannot be set here; only {_FEED_KEYS} can. feed.tilt_deg turns the feed, and feed.shift_m moves it"
    changed, tables = _refuse_others(result, overrides, _is_of_feed, why), result.design.tables
    document["feed"], changed["feed"] = for_other_feed(document["feed"], changed["feed"])
    if "file" in changed["feed"] and tables.feed and tables.feed.is_polarized:
        document["feed"].pop("polarization", None)
    spec = parse_spec(document, {f"{table}.{key}": one for table in changed for key, one in changed[table].items()})
    choosing = {"file"} if spec.feed.model == "profile" else {"file", "set", "frequency_ghz"}
    if choosing & set(changed["feed"]) or not spec.feed.file or spec.feed.model != result.spec.feed.model:
        fresh = read_tables(spec, Path(), only="feed.file")
        profile = tables.profile if spec.feed.design else fresh.profile
        tables = replace(tables, feed=fresh.feed, feed_band=fresh.feed_band, profile=profile)
    design = Design(spec, replace(tables, beams=read_beams(spec, Path(), result.design)))
    moved = replace(result, design=design, spec=design.spec, made_for=result.made_for or result.design)
    refuse_unsolvable(Study(moved := with_feeds_placed(moved)))
    return worded(moved)
