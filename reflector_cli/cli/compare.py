"""reflector compare"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import option, output_option

_FIGURES = (
    *("part", "rms_mm", "worst_mm", "smooth_rms_mm", "points", "rejected", "shift_mm", "rotation_deg"),
    *("left_out_rms_mm", "unmeasured_share", "rejected_targets", "feed_position_mm", "feed_moved_mm", "noise_mm"),
)


def compare(
    context: typer.Context,
    source: options.ResultArgument,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="Measured x, y, z, or a map of deviations.")],
    output: Annotated[Path, output_option("FILE", "The result, as built.")],
    units: Annotated[str | None, option("m|cm|mm|in", "The points' unit [default: from the header, or m]")] = None,
    part: options.PartOption = None,
    frame: Annotated[str, option("beam|main|rim", "The points' approximate frame, as for export.")] = "beam",
    realign: Annotated[
        bool, typer.Option("--realign", help="Slide the surface to its best fit, which moves the feed.")
    ] = False,
    noise: Annotated[float, option("MM", "The instrument's rms noise; the other scatter is roughness.")] = 0.0,
    as_json: options.JsonFlag = False,
) -> None:
    """Fit measured points to a design, and write the built antenna."""
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.formats.result.reader import read_result
    from reflector_cli.formats.result.writer import write_result
    from reflector_cli.jobs.compare import compare as fit
    from reflector_cli.jobs.outputs import ensure_result_path
    from reflector_cli.verdict.check import failure_warnings
    from reflector_cli.verdict.method import best_study
    from reflector_cli.views.figures import as_built_rows

    with console.bad_input_exits():
        designed = read_result(source)
        ensure_result_path(output, [source, points])
        context.with_resource(reserved(output))
        console.warn(failure_warnings(best_study(designed)), source)
        built = fit(designed, points, units=units, part=part, frame=frame, realign=realign, noise_mm=noise)
        write_result(built, output)

    assert built.as_built is not None
    console.warn(built.notes, points)
    if as_json:
        figures = {name: getattr(built.as_built, name) for name in _FIGURES}
        console.print_json({"output": output, **figures, "roughness_mm": built.as_built.measured[-1].roughness_mm})
    else:
        console.print_rows(f"{points} -> {output}", as_built_rows(built.as_built))
