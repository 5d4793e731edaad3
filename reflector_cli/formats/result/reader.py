"""Reading a result file, and refusing what is not one."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import MISSING, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.design import Design
from reflector_cli.design.provenance import AsBuilt, BandChange, Refinement, RejectedTarget
from reflector_cli.design.result import Iteration, Result, Search
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.formats.result import layout
from reflector_cli.formats.result.checksums import refuse_wiped_heap, verify_checksums
from reflector_cli.formats.spec_toml import parse_document
from reflector_cli.formats.text import require_file
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import AllowanceUse, Margin
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import BeamTable, FeedTable, GoalTable, RegionTable, Tables

_MAX_VALUES = 50_000_000  # far more than the finest grid has
_NEVER_ZERO = "/field", "/harmonics", "/whitening"  # for files that have no checksums
_DAMAGE = OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError, AssertionError, OverflowError


def stored_sweep_row(path: Path, fingerprint: str | None = None) -> dict[str, Any] | None:
    """The row that a sweep stored with a design. None if the file is damaged, or lacks any `fingerprint` given."""
    with suppress(*_DAMAGE), _open_hdf5(path) as file:
        if fingerprint in (None, file.attrs["sweep_fingerprint"]):
            verify_checksums(file)
            return json.loads(file.attrs["sweep_row"])
    return None


@contextmanager
def _open_hdf5(path: str | PathLike[str]) -> Iterator[h5py.File]:
    """For reading. Given a file object, HDF5 takes no lock so another program may have the file open.

    Results are replaced and never changed in place, so locks, which network drives often lack, are not needed.
    """
    with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
        if "format_version" in file.attrs:
            stream.seek(0)
            refuse_wiped_heap(stream.read())
        yield file


def read_result(path: str | PathLike[str]) -> Result:
    """Read a result of this or any earlier format version. Raises `InputError` for anything else."""
    try:
        require_file(Path(path))
        if not _is_hdf5(Path(path)):
            raise InputError(
                "is not an HDF5 file, or its start is damaged; this needs a result, which `reflector synth` makes from "
                "a spec"
            )
        with _open_hdf5(path) as file:
            return _read(file)
    except InputError as error:
        raise error.within(path) from error
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read (no permission)") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: is truncated or damaged ({error}); copy or make it again") from error


def _is_hdf5(path: Path) -> bool:
    """The signature is at the start, or after a user block of 512 bytes times a power of two."""
    with path.open("rb") as stream:
        for offset in (0, *(2**power for power in range(9, path.stat().st_size.bit_length()))):
            stream.seek(offset)
            if stream.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def _read(file: h5py.File) -> Result:
    kind, version = file.attrs.get("format"), file.attrs.get("format_version")
    if version in range(1, layout.FORMAT_VERSION + 1):
        verify_checksums(file)
    if _text(kind) != layout.FORMAT:
        raise InputError(f"is another program's HDF5 file: its format attribute is {kind!r}, not {layout.FORMAT!r}")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(f"format_version = {version}: must be a whole number from 1 to {layout.FORMAT_VERSION}")
    if version > layout.FORMAT_VERSION:
        raise InputError(
            f"format_version = {version} is newer than this program, which reads up to {layout.FORMAT_VERSION}; "
            "upgrade reflector"
        )

    with prefixed("stored spec"):
        document = parse_document(_text(_dataset(file, "spec")[()]))
        document.get("coverage", {}).update(parse_document(_text(file["spec"].attrs.get("chosen_by", ""))))
        spec = parse_spec(document)
    tables = _tables(file, "tables")
    shape = ((spec.grid.J or 0) + 1, spec.grid.K or 0)
    nodes = {
        name: _numbers(file, layout.first_mirror_path(path, spec), shape)
        for path, (name, _, _) in layout.NODE_DATASETS.items()
    }
    if np.abs(nodes["L"]).max() > 100:
        raise InputError("surface/L holds values that no dish has; the file is damaged")
    history = zip(*(_numbers(file, f"history/{name}").tolist() for name in layout.HISTORY), strict=True)
    design, heights = Design(spec, tables), None
    if len(tables.beams or ()) != len(design.tables.beams or ()) or not all(beam.is_placed for beam in design.beams):
        raise InputError("tables/beams does not match the stored spec's beams; the file is damaged")
    if design.geometry.has_heights:
        heights = _record(file, "surface", Heights)
        if heights.position_m.shape[2:] != (3,) or not 0 <= heights.crowding < 1.57:
            raise InputError("surface/position_m is not a polar grid of points; the file is damaged")
    lit_position_m = None
    if version > 1 and (spec.subreflector or heights is None):
        lit_position_m = _numbers(file, layout.first_mirror_path("surface/position_m", spec), (*shape, 3))
    return Result(
        design=design,
        spec=spec,
        quadrics=np.stack([_numbers(file, f"quadrics/{name}", shape) for name in layout.QUADRIC_UNITS], axis=-1),
        history=tuple(Iteration(*row) for row in history),
        converged=bool(file.attrs["converged"]),
        refinement=_refinement(file, spec),
        heights=heights,
        lit_position_m=lit_position_m,
        as_built=_as_built(file),
        search=_record(file, "search", Search),
        **nodes,  # type: ignore[arg-type]
    )


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _dataset(file: h5py.File, path: str) -> h5py.Dataset:
    dataset = file.get(path)
    if not isinstance(dataset, h5py.Dataset):
        raise InputError(f"has no dataset {path}; the file is damaged")
    if dataset.size > _MAX_VALUES:
        raise InputError(f"{path} holds {dataset.size} values, more than any result does; the file is damaged")
    return dataset


def _numbers(file: h5py.File, path: str, shape: tuple[int, ...] | None = None) -> Array:
    dataset = _dataset(file, path)
    if shape and dataset.shape != shape:
        raise InputError(f"{path} has shape {dataset.shape}, where the stored spec's grid needs {shape}")
    values = dataset[()]
    if values.dtype.kind not in ("iuf" if shape else "iufc") or not np.isfinite(values).all():
        raise InputError(f"{path} holds NaN, infinity or something that is not a number; the file is damaged")
    if path.endswith(_NEVER_ZERO) and not values.any():
        raise InputError(f"{path} holds only zeros; the file is damaged")
    return values


def _refinement(file: h5py.File, spec: Spec) -> Refinement | None:
    if (record := _record(file, "refinement", Refinement)) is None:
        return None
    attributes = file["refinement"].attrs
    rows = json.loads(record.goals or "[]")
    details = json.loads(attributes.get("goal_details", "[]")) or [{}] * len(rows)
    return replace(
        record,
        goals=tuple(_margin(row | more) for row, more in zip(rows, details, strict=True)),
        band=tuple(_from_json(BandChange, row) for row in json.loads(record.band or "[]")),
        start_heights=_record(file, "refinement/start", Heights),
        # Earlier releases did not store this beside the claims.
        pointing_error_deg=float(attributes.get("pointing_error_deg", spec.coverage.pointing_error_deg or 0.0)),
    )


def _margin(row: dict[str, Any]) -> Margin:
    return _from_json(
        Margin, row | {"allowances": [_from_json(AllowanceUse, one) for one in row.get("allowances", ())]}
    )


def _as_built(file: h5py.File) -> AsBuilt | None:
    if (record := _record(file, "as_built", AsBuilt)) is None:
        return None
    # Release 0.2 did not store what its smoothing left out, but that follows from the two figures that it stored.
    left_out_mm = math.sqrt(max(record.rms_mm**2 - record.smooth_rms_mm**2, 0))
    return replace(
        record,
        designed_heights=_record(file, "as_built/designed", Heights),
        left_out_rms_mm=float(file["as_built"].attrs.get("left_out_rms_mm", left_out_mm)),
        rejected_targets=tuple(_from_json(RejectedTarget, row) for row in json.loads(record.rejected_targets or "[]")),
    )


def _from_json(kind: Any, row: dict[str, Any]) -> Any:
    """Keys that a later release adds are ignored."""
    known = {field.name: row[field.name] for field in fields(kind) if field.name in row}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()})


def _tables(file: h5py.File, root: str) -> Tables:
    records = {name: _record(file, f"{root}/{name}", kind, f"tables/{name}") for name, kind in layout.TABLES.items()}
    band = [_record(file, group, FeedTable, "tables/feed") for group in _numbered(file, f"{root}/{layout.FEED_BAND}")]
    beams = [
        replace(_record(file, group, BeamTable, "tables/beam"), own=_tables(file, f"{group}/tables"))
        for group in _numbered(file, f"{root}/{layout.BEAMS}")
    ]
    return Tables(**records, feed_band=tuple(band) or None, goals=_goals(file, root), beams=tuple(beams) or None)


def _goals(file: h5py.File, root: str) -> tuple[GoalTable, ...] | None:
    groups = _numbered(file, f"{root}/{layout.GOALS}")
    regions = (_record(file, f"{group}/region", RegionTable, like="tables/region") for group in groups)
    tables = (_record(file, group, GoalTable, like="tables/goal") for group in groups)
    return tuple(replace(table, region=region) for table, region in zip(tables, regions, strict=True)) or None


def _numbered(file: h5py.File, parent: str) -> list[str]:
    return [f"{parent}/{index}" for index in range(len(file.get(parent, ())))]


def _record(file: h5py.File, group: str, kind: Any, like: str | None = None) -> Any:
    if group not in file:
        return None
    values: dict[str, Any] = {}
    for field in fields(kind):
        if field.name in layout.RECORD_ARRAYS[like or group]:
            if field.name in file[group] or field.default is MISSING:
                values[field.name] = _numbers(file, f"{group}/{field.name}")
        elif field.name in file[group].attrs or field.default is MISSING:
            value = np.asarray(file[group].attrs[field.name]).tolist()
            values[field.name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)
