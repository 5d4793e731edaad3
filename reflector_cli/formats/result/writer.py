"""Writing a result file."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.provenance import MODEL_REVISION, AsBuilt, Refinement
from reflector_cli.design.result import Iteration, Result
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.formats.result import layout
from reflector_cli.formats.result.checksums import add_text_checksums, create_dataset
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.spec.tables import Tables
from reflector_cli.version import __version__


def write_result(result: Result, path: str | PathLike[str]) -> None:
    """Write HDF5, atomically: an earlier file is replaced whole or not at all."""
    write_atomically(Path(path), encode_result(result))


def encode_result(result: Result, attributes: Mapping[str, str] | None = None) -> bytes:
    """The file's bytes, with any further root `attributes`."""
    if result.made_for:
        raise InputError("a result with a changed feed is only for analysis, and cannot be written")
    buffer = io.BytesIO()
    # The HDF5 1.8 layout checksums its own structure, and every reader since 2008 opens it.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        file.attrs.update(format=layout.FORMAT, format_version=layout.FORMAT_VERSION, software_version=__version__)
        file.attrs.update(model_revision=MODEL_REVISION, converged=result.converged, **(attributes or {}))
        _put(file, "spec", spec_to_toml(result.spec), "text", "the spec as TOML, defaults filled in")
        _put_record(file, "surface", result.heights)
        if (positions := layout.first_mirror_path("surface/position_m", result.spec)) not in file:
            _put(file, positions, result.node_positions_m, *layout.POSITION)
        for path, (name, units, description) in layout.NODE_DATASETS.items():
            _put(file, layout.first_mirror_path(path, result.spec), getattr(result, name), units, description)
        for column, (name, units) in enumerate(layout.QUADRIC_UNITS.items()):
            _put(file, f"quadrics/{name}", result.quadrics[..., column], units, f"{name} {layout.QUADRIC_DESCRIPTION}")
        for name, description in layout.HISTORY.items():
            _put(file, f"history/{name}", np.array([getattr(row, name) for row in result.history]), "1", description)
        _put_tables(file, "tables", result.design.tables)
        if result.refinement:
            _put_refinement(file, result.refinement)
        if result.as_built:
            _put_as_built(file, result.as_built)
        _put_record(file, "search", result.search)
        add_text_checksums(file)
    return buffer.getvalue()


def _put_tables(file: h5py.File, root: str, tables: Tables) -> None:
    for name in layout.TABLES:
        _put_record(file, f"{root}/{name}", getattr(tables, name), like=f"tables/{name}")
    for index, other in enumerate(tables.feed_band or ()):
        _put_record(file, f"{root}/{layout.FEED_BAND}/{index}", other, like="tables/feed")
    for index, goal in enumerate(tables.goals or ()):
        _put_record(file, f"{root}/{layout.GOALS}/{index}", goal, like="tables/goal")
        _put_record(file, f"{root}/{layout.GOALS}/{index}/region", goal.region, like="tables/region")
    for index, beam in enumerate(tables.beams or ()):
        _put_record(file, f"{root}/{layout.BEAMS}/{index}", beam, like="tables/beam")
        _put_tables(file, f"{root}/{layout.BEAMS}/{index}/tables", beam.own or Tables())


def _put_refinement(file: h5py.File, refinement: Refinement) -> None:
    details = [asdict(margin) for margin in refinement.goals]
    rows = [{key: row.pop(key) for key in layout.MARGIN_KEYS} for row in details]
    band = [asdict(change) for change in refinement.band]
    _put_record(file, "refinement", replace(refinement, goals=(), band=()))
    file["refinement"].attrs.update(goals=json.dumps(rows), goal_details=json.dumps(details), band=json.dumps(band))
    _put_record(file, "refinement/start", refinement.start_heights)


def _put_as_built(file: h5py.File, as_built: AsBuilt) -> None:
    _put_record(file, "as_built", replace(as_built, rejected_targets=(), measured=()))
    file["as_built"].attrs["measured"] = json.dumps([*map(asdict, as_built.measured)])
    file["as_built"].attrs["rejected_targets"] = json.dumps([*map(asdict, as_built.rejected_targets)])
    _put_record(file, "as_built/designed", as_built.designed_heights)


def _put(file: h5py.File, path: str, data: Any, units: str, description: str) -> None:
    create_dataset(file, path, data).attrs.update(units=units, description=description)


def _put_record(file: h5py.File, group: str, record: Any, like: str | None = None) -> None:
    if record is None:
        return
    attributes, arrays = file.create_group(group).attrs, layout.RECORD_ARRAYS[like or group]
    for field in fields(record):
        value = getattr(record, field.name)
        if value is None or is_dataclass(value):
            continue
        if field.name in arrays:
            _put(file, f"{group}/{field.name}", value, *arrays[field.name])
        elif isinstance(value, str):
            attributes[field.name] = str(value)  # h5py refuses a subclass, such as a finding's sentence
        else:
            attributes[field.name] = list(value) if isinstance(value, tuple) else value


def write_history(history: Iterable[Iteration], path: Path) -> None:
    """The steps of a failed solve, as CSV."""
    text = io.StringIO()
    rows = [(number, *row) for number, row in enumerate(history, 1)]
    csv.writer(text, lineterminator="\n").writerows([("iteration", *Iteration._fields), *rows])
    write_atomically(path, text.getvalue())
