"""The files that a spec names, and the reader for each."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError, collected
from reflector_cli.design.design import Design
from reflector_cli.design.rules.document import beam_spec
from reflector_cli.formats.csv_table import DECIBELS, DEGREES, VIEW_COLUMNS, read_columns
from reflector_cli.formats.feeds.profile import read_profile
from reflector_cli.formats.feeds.read import read_feed
from reflector_cli.formats.goal_files import goal_file, read_goal
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.regions.features import Layer
from reflector_cli.formats.regions.read import read_features, read_region
from reflector_cli.formats.sky_table import read_sky
from reflector_cli.formats.surfaces.read import read_subreflector, read_surface
from reflector_cli.formats.surfaces.rim import read_rim
from reflector_cli.formats.text import read_text, respelt
from reflector_cli.spec.model import BEAM, GOAL, MAIN, Spec
from reflector_cli.spec.names import show
from reflector_cli.spec.tables import BeamTable, DensityTable, GoalTable, RimTable, Tables

# In double quotes, TOML reads the \f of "feeds\feed.csv" as one control character.
_ESCAPES = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\x1b": "/e"})
_GAIN_COLUMN = {"gain_db": f"(gain|directivity){DECIBELS}"}
_DENSITY_COLUMNS = {**VIEW_COLUMNS, **_GAIN_COLUMN}, {"theta_deg": f"(theta|θ){DEGREES}", **_GAIN_COLUMN}
_ILLUMINATION_COLUMNS = {"s": "s|rho|radius", "power_db": f"(power|level|illumination){DECIBELS}"}
# The files that a beam may have. For each, the keys that choose what is read, and the fields of `Tables` that it fills.
_BEAM_FILES: dict[str, tuple[Callable[[Spec], tuple[Any, ...]], tuple[str, ...]]] = {
    "feed.file": (
        lambda spec: (spec.feed.file, spec.feed.model, spec.feed.set, spec.feed.frequency_ghz),
        ("feed", "feed_band", "profile"),
    ),
    "coverage.file": (
        lambda spec: (spec.coverage.file, spec.coverage.shape, spec.coverage.select, spec.coverage.box_deg),
        ("region",),
    ),
    "coverage.density_file": (lambda spec: (spec.coverage.density_file,), ("density",)),
}


def named_files(spec: Spec, folder: Path) -> dict[str, Path]:
    """The path of each table that the spec names, under its key. A path typed on Windows works anywhere."""
    names = {
        "feed.file": spec.feed.file,
        "coverage.file": spec.coverage.file,
        "coverage.density_file": spec.coverage.density_file,
        "reflector.rim_file": spec.reflector.rim_file,
        "reflector.surface_file": spec.reflector.surface_file,
        "subreflector.surface_file": spec.subreflector.surface_file if spec.subreflector else None,
        "illumination.file": spec.illumination.file if spec.illumination else None,
        "noise.sky_file": spec.noise.sky_file if spec.noise else None,
    }
    for goal_name, goal in (spec.goals or {}).items():
        if named := goal_file(goal):
            names[f"{GOAL}{goal_name}.{named[0]}"] = named[1]
    for beam_name, beam in (spec.beams or {}).items():
        for table, key in (dotted.split(".") for dotted in _BEAM_FILES):
            names[f"{BEAM}{beam_name}.{table}.{key}"] = (getattr(beam, table) or {}).get(key)
    return {key: _meant(folder, name.replace("\\", "/")) for key, name in names.items() if name}


def _meant(folder: Path, name: str) -> Path:
    """A control character stands for a backslash and a letter, unless a file really has that name."""
    return respelt(folder / (name if os.path.lexists(folder / name) else name.translate(_ESCAPES)))


def read_tables(spec: Spec, folder: Path, only: str | None = None, parsed: Parsed | None = None) -> Tables:
    """All the tables that the spec names, or `only` the table of one key."""
    parsed = parsed or Parsed()
    # Each reader gives the fields of `Tables` that its file fills.
    readers: dict[str, Callable[[Path], Iterable[tuple[str, Any]]]] = {
        "feed.file": lambda path: _feed(path, spec, parsed),
        "coverage.file": lambda path: zip(("region", "map"), read_region(path, spec.coverage, parsed), strict=True),
        "coverage.density_file": lambda path: [("density", _density(path, *_DENSITY_COLUMNS))],
        "reflector.surface_file": lambda path: [("surface", read_surface(path, spec.reflector.units))],
        "subreflector.surface_file": lambda path: [("subreflector", read_subreflector(path, spec.reflector.units))],
        "illumination.file": lambda path: [("illumination", _density(path, _ILLUMINATION_COLUMNS))],
        "reflector.rim_file": lambda path: [("rim", _rim(path, spec))],
        "noise.sky_file": lambda path: [("sky", read_sky(read_text(path)))],
    }
    tables: dict[str, Any] = {}
    problems: list[str] = []
    for key, path in named_files(spec, folder).items():
        if key in readers and only in (None, key):
            with collected(problems, f"{key} = {show(path.as_posix(), 200)}"):
                tables |= {name: table or None for name, table in readers[key](path)}
    if problems:
        raise InputError(*problems)
    if only:
        return Tables(**tables)
    goals = read_goals(spec, spec.goals or (), folder, parsed=parsed)
    return Tables(**tables, goals=goals or None, beams=read_beams(spec, folder, parsed=parsed))


def read_beams(
    spec: Spec, folder: Path, known: Design | None = None, parsed: Parsed | None = None
) -> tuple[BeamTable, ...] | None:
    """For each further beam, the files that it reads in another way than the main beam.

    What `known` has for a beam of the same name is kept if it still applies, because its files may no longer exist.
    """
    parsed = parsed or Parsed()
    stored, tables = {one.name: one for one in (known and known.tables.beams) or ()}, []
    problems: list[str] = []
    for name in (name for name in spec.beams or () if name != MAIN):
        own, table = beam_spec(spec, name), stored.get(name) or BeamTable(name)
        fields: dict[str, Any] = {"profile": table.own.profile} if table.own and own.feed.design else {}
        before = known.cluster.called(name)[0] if known and name in stored else None
        for key, (choice, names) in _BEAM_FILES.items():
            if choice(own)[0] is None or choice(own) == choice(spec):
                continue
            with collected(problems, f"[{BEAM}{name}]"):
                if before and choice(before.spec) == choice(own):
                    found = before.tables
                else:
                    found = read_tables(own, folder, key, parsed)
                fields |= {field: getattr(found, field) for field in names}
        tables.append(replace(table, own=Tables(**fields)))
    if problems:
        raise InputError(*problems)
    return tuple(tables) or None


def read_goals(
    spec: Spec, names: Iterable[str], folder: Path, stored: Layer | None = None, parsed: Parsed | None = None
) -> tuple[GoalTable, ...]:
    """The tables of some goals. `stored` is used in place of the coverage's file."""
    files, on_earth, tables = named_files(spec, folder), spec.coverage.shape == "geo", []
    parsed = parsed or Parsed()

    def coverage_layer() -> Layer:
        return stored or read_features(files["coverage.file"], on_earth, parsed=parsed)

    layer = coverage_layer if spec.coverage.file else None
    problems: list[str] = []
    for name in names:
        goal = (spec.goals or {})[name]
        key = (named := goal_file(goal)) and f"{GOAL}{name}.{named[0]}"
        try:
            tables.append(read_goal(name, goal, files.get(key or ""), on_earth, layer, parsed))
        except InputError as error:
            file = show(files[key].as_posix(), 200) if key else show(spec.coverage.file)
            problems += error.within(f"{key} = {file}" if key else f"[{GOAL}{name}]: {file}").problems
            if goal.box_deg and not (key or goal.select):
                problems[-1] += (
                    ". box_deg selects land from that file. To use the whole box, give its corners as points"
                )
    if problems:
        raise InputError(*problems)
    return tuple(filter(None, tables))


def _feed(path: Path, spec: Spec, parsed: Parsed) -> Iterable[tuple[str, Any]]:
    if spec.feed.model == "profile":
        return [("profile", read_profile(read_text(path)))]
    return zip(("feed", "feed_band"), read_feed(path, spec, parsed), strict=True)


def _rim(path: Path, spec: Spec) -> RimTable:
    # If there is a surface file, the spec's unit applies to that and to a GRASP rim. A CSV may have another unit.
    is_grasp = ".rim" in path.name.lower()
    units = spec.reflector.units if is_grasp or not spec.reflector.surface_file else None
    return read_rim(read_text(path), is_grasp, units)


def _density(path: Path, *layouts: dict[str, str]) -> DensityTable:
    columns, note = read_columns(read_text(path), layouts)
    return DensityTable(np.column_stack(list(columns.values())), note)
