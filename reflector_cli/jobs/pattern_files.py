"""Writing patterns, in the format that a file's extension names."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.result import Result
from reflector_cli.formats import pattern_writers
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.formats.footprint import footprint_geojson
from reflector_cli.jobs.footprint import checked_levels, footprints
from reflector_cli.jobs.outputs import ensure_no_input, extension_of
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.study.pattern import Pattern, listed_patterns
from reflector_cli.study.study import study_of
from reflector_cli.views.scale import Scale

_Writer = Callable[[Sequence[Pattern]], Iterable[bytes]]
# For each extension, its writers of cuts and of u-v grids.
_TEXTS: dict[str, tuple[_Writer, _Writer]] = {
    ".csv": (pattern_writers.cuts_csv, pattern_writers.grid_csv),
    ".cut": (pattern_writers.grasp_cut, pattern_writers.grasp_cut),
    ".grd": (pattern_writers.grasp_grid, pattern_writers.grasp_grid),
}
_PICTURES = (".png", ".svg")
_FOOTPRINT = ".geojson"
_ENVELOPE, PORT = ".adf", ".s1p"


def holds_grid(path: Path, uv: bool) -> bool:
    """Whether this file gets the u-v grid and not the cuts. Refuses an unknown extension."""
    extension = extension_of(path, [*_TEXTS, *_PICTURES, _FOOTPRINT, _ENVELOPE, PORT])
    return extension == ".grd" or (uv and extension not in (".cut", _FOOTPRINT, _ENVELOPE, PORT))


def footprint_levels(result: Result, paths: Iterable[Path], levels_dbi: Numbers | None) -> list[float]:
    """The levels for any footprints among `paths`. Refuses one that cannot be written, and levels with no use."""
    levels = checked_levels(levels_dbi)
    wanted = [path for path in paths if path.suffix.lower() == _FOOTPRINT]
    if levels and not wanted:
        raise InputError("`levels_dbi` sets the contours of a footprint, so it needs an output that ends in .geojson")
    for path in wanted:
        if result.beam.shape.satellite is None:
            raise InputError(
                f'{path}: a footprint lies on the ground, so it needs coverage.shape = "geo", and this result has '
                f'"{result.spec.coverage.shape}"; for a map of directions, use `uv` with a .csv or .png'
            )
        ensure_no_input(path, result.spec)  # a coverage is often GeoJSON too
    return levels


def write_pattern(
    result: Result,
    patterns: Pattern | Sequence[Pattern],
    path: str | PathLike[str],
    *,
    uv: bool = False,
    top_dbi: float | None = None,
    floor_dbi: float | None = None,
    levels_dbi: Numbers | None = None,
    whole_bands: bool = True,
) -> list[Path]:
    """Write .csv, .cut, .grd, .adf, .s1p, .png, .svg or .geojson. With `uv`, a CSV or picture holds the u-v grid.

    `top_dbi` and `floor_dbi` set the ends of a picture's scale, which otherwise follow the data. `levels_dbi` are
    the ground contours in a .geojson: by default 1, 2, 3, 4, 6, 10 and 20 dB below the peak, rounded down to whole dBi.
    A .s1p of the spec's frequencies is swept over their bands, unless `whole_bands` is false. Each further
    polarisation has a .s1p of its own, so the files that were written are returned.
    """
    Scale(top_dbi, floor_dbi)  # refuses bad ends for every format
    path, patterns = Path(path), [patterns] if isinstance(patterns, Pattern) else patterns
    of_grid, extension = holds_grid(path, uv), path.suffix.lower()
    levels = footprint_levels(result, [path], levels_dbi)
    if extension == _FOOTPRINT and patterns:
        write_atomically(
            path, footprint_geojson(footprints(study_of(result, method=patterns[0].method), patterns, levels))
        )
        return [path]
    if extension == _ENVELOPE:
        from reflector_cli.jobs.envelope_file import write_envelope

        write_envelope(result, patterns, path)
        return [path]
    if extension == PORT:
        from reflector_cli.jobs.port_file import write_port

        return write_port(result, patterns, path, whole_bands)
    with prefixed(path):
        if extension in _TEXTS:
            content = _TEXTS[extension][of_grid](listed_patterns(patterns, of_grid))
        else:
            from reflector_cli.jobs.plots import plot_pattern
            from reflector_cli.views.plots.canvas import render

            figure = plot_pattern(result, patterns, uv=of_grid, top_dbi=top_dbi, floor_dbi=floor_dbi)
            content = [render(figure, extension[1:])]
    write_atomically(path, content)
    return [path]
