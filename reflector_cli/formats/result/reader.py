"""Reading a result file, and refusing what is not one."""

import json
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
from reflector_cli.design.provenance import AsBuilt, BandChange, Measured, Refinement, RejectedTarget
from reflector_cli.design.result import Iteration, Result, Search
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.formats.result import layout
from reflector_cli.formats.result.checksums import refuse_wiped_heap, verify_checksums
from reflector_cli.formats.result.contents import Contents, as_text
from reflector_cli.formats.result.migration import migrate
from reflector_cli.formats.spec_toml import parse_document
from reflector_cli.formats.text import require_file
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.requirements.goals.margin import AllowanceUse, BandPoint, Margin
from reflector_cli.spec.tables import BeamTable, FeedTable, GoalTable, RegionTable, Tables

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
            return _result(_current_contents(file))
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


def _current_contents(file: h5py.File) -> Contents:
    """The file's contents in the current format, once it is known to be an intact result."""
    kind, version = file.attrs.get("format"), file.attrs.get("format_version")
    if version in range(1, layout.FORMAT_VERSION + 1):
        verify_checksums(file)
    if as_text(kind) != layout.FORMAT:
        raise InputError(f"is another program's HDF5 file: its format attribute is {kind!r}, not {layout.FORMAT!r}")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(f"format_version = {version}: must be a whole number from 1 to {layout.FORMAT_VERSION}")
    if version > layout.FORMAT_VERSION:
        raise InputError(
            f"format_version = {version} is newer than this program, which reads up to {layout.FORMAT_VERSION}; "
            "upgrade reflector"
        )
    contents = Contents.of(file)
    if version < layout.FORMAT_VERSION:
        migrate(contents, int(version))
    return contents


def _result(file: Contents) -> Result:
    with prefixed("stored spec"):
        spec = parse_spec(parse_document(file.text("spec")))
    tables = _tables(file, "tables")
    shape = ((spec.grid.J or 0) + 1, spec.grid.K or 0)
    nodes = {
        name: file.numbers(layout.first_mirror_path(path, spec), shape)
        for path, (name, _, _) in layout.NODE_DATASETS.items()
    }
    if np.abs(nodes["L"]).max() > 100:
        raise InputError("surface/L holds values that no dish has; the file is damaged")
    history = zip(*(file.numbers(f"history/{name}").tolist() for name in layout.HISTORY), strict=True)
    design, heights = Design(spec, tables), None
    if len(tables.beams or ()) != len(design.tables.beams or ()) or not all(beam.is_placed for beam in design.beams):
        raise InputError("tables/beams does not match the stored spec's beams; the file is damaged")
    if design.geometry.has_heights:
        heights = _record(file, "surface", Heights)
        if heights.position_m.shape[2:] != (3,) or not 0 <= heights.crowding < 1.57:
            raise InputError("surface/position_m is not a polar grid of points; the file is damaged")
    lit_position_m = None
    if spec.subreflector or heights is None:
        lit_position_m = file.numbers(layout.first_mirror_path("surface/position_m", spec), (*shape, 3))
    return Result(
        design=design,
        spec=spec,
        quadrics=np.stack([file.numbers(f"quadrics/{name}", shape) for name in layout.QUADRIC_UNITS], axis=-1),
        history=tuple(Iteration(*row) for row in history),
        converged=bool(file.attributes[""]["converged"]),
        refinement=_refinement(file),
        heights=heights,
        lit_position_m=lit_position_m,
        as_built=_as_built(file),
        search=_record(file, "search", Search),
        **nodes,  # type: ignore[arg-type]
    )


def _refinement(file: Contents) -> Refinement | None:
    if (attributes := file.attributes.get("refinement")) is None:
        return None
    rows, details, band = (json.loads(attributes[name]) for name in ("goals", "goal_details", "band"))
    return _record(
        file,
        "refinement",
        Refinement,
        goals=tuple(_margin(row | more) for row, more in zip(rows, details, strict=True)),
        band=tuple(_from_json(BandChange, row) for row in band),
        start_heights=_record(file, "refinement/start", Heights),
    )


def _margin(row: dict[str, Any]) -> Margin:
    allowances = [_from_json(AllowanceUse, one) for one in row.get("allowances", ())]
    band = [_from_json(BandPoint, one) for one in row.get("band", ())]
    return _from_json(Margin, row | {"allowances": allowances, "band": band})


def _as_built(file: Contents) -> AsBuilt | None:
    if (attributes := file.attributes.get("as_built")) is None:
        return None
    rejected = tuple(_from_json(RejectedTarget, row) for row in json.loads(attributes["rejected_targets"]))
    heights = _record(file, "as_built/designed", Heights)
    measured = tuple(_from_json(Measured, row) for row in json.loads(attributes.get("measured", "[]")))
    found = _record(file, "as_built", AsBuilt, designed_heights=heights, rejected_targets=rejected, measured=measured)
    # An older file has no more than these figures, of the mirror that was measured last.
    scatter_mm, dents_mm = found.left_out_rms_mm, tuple(one.error_mm for one in rejected if one.reason == "isolated")
    only = Measured(found.part, found.points, found.rms_mm, scatter_mm, scatter_mm, 0, found.unmeasured_share, dents_mm)
    return replace(found, measured=measured or (only,))


def _from_json(kind: Any, row: dict[str, Any]) -> Any:
    """Keys that a later release adds are ignored."""
    known = {field.name: row[field.name] for field in fields(kind) if field.init and field.name in row}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()})


def _tables(file: Contents, root: str) -> Tables:
    records = {name: _record(file, f"{root}/{name}", kind, f"tables/{name}") for name, kind in layout.TABLES.items()}
    band = [_record(file, group, FeedTable, "tables/feed") for group in _numbered(file, f"{root}/{layout.FEED_BAND}")]
    goals = [
        _record(file, group, GoalTable, "tables/goal", region=_region(file, group))
        for group in _numbered(file, f"{root}/{layout.GOALS}")
    ]
    beams = [
        _record(file, group, BeamTable, "tables/beam", own=_tables(file, f"{group}/tables"))
        for group in _numbered(file, f"{root}/{layout.BEAMS}")
    ]
    return Tables(**records, feed_band=tuple(band) or None, goals=tuple(goals) or None, beams=tuple(beams) or None)


def _region(file: Contents, goal: str) -> RegionTable | None:
    return _record(file, f"{goal}/region", RegionTable, "tables/region")


def _numbered(file: Contents, parent: str) -> list[str]:
    if parent not in file.attributes:
        return []
    count = sum(path.rpartition("/")[0] == parent for path in file.attributes)
    return [f"{parent}/{index}" for index in range(count)]


def _record(file: Contents, group: str, kind: Any, like: str | None = None, **values: Any) -> Any:
    """The dataclass that a group holds, laid out `like` another group. `values` are its fields that are read apart."""
    if (attributes := file.attributes.get(group)) is None:
        return None
    for field in (field for field in fields(kind) if field.name not in values):
        path, is_required = f"{group}/{field.name}", field.default is MISSING
        if field.name in layout.RECORD_ARRAYS[like or group]:
            if is_required or path in file.datasets:
                values[field.name] = file.numbers(path)
        elif is_required or field.name in attributes:
            value = np.asarray(attributes[field.name]).tolist()
            values[field.name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)
