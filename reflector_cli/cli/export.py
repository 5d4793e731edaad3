"""reflector export"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import option, output_option
from reflector_cli.common.errors import InputError


def export(
    context: typer.Context,
    source: options.ResultArgument,
    outputs: Annotated[list[Path], output_option("FILE", "A .step, .stl, .sfc or .csv; repeat for more.")],
    frame: Annotated[
        str, option("beam|main|rim", "The coordinate frame; with rim, the rim lies flat on z = 0.")
    ] = "beam",
    part: Annotated[
        str | None, option("main|subreflector|feed|shroud", "A mirror, the horn or the shroud [default: main]")
    ] = None,
    beam: Annotated[str | None, option("NAME", "With --part feed: whose horn, if the beams' differ.", "--beam")] = None,
    units: Annotated[
        str | None, option("m|cm|mm|in", "The unit of length [default: mm for .step and .stl, m for .sfc and .csv]")
    ] = None,
    tolerance: Annotated[float, option("MM", "The largest error of the .stl and .csv mesh, or of a profile.")] = 0.1,
    thickness: Annotated[
        float | None, option("MM", "Make a mirror's .stl a solid this thick; or the wall of a horn or shroud.")
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Write a .csv of radius and z, to turn or spin a round part.")
    ] = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Write the dish, horn or shroud for CAD, GRASP or the machine shop."""
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.formats.result.reader import read_result
    from reflector_cli.jobs import export as job
    from reflector_cli.jobs.outputs import ensure_no_input
    from reflector_cli.study.study import study_of
    from reflector_cli.views.feed_figures import mount_text, point_text

    with console.bad_input_exits():
        result = read_result(source)
        files = [file for path in outputs for file in job.export_files(result, path, part, profile)]
        for file in files:
            ensure_no_input(file, result.spec, source)
        takes_thickness = job.turned_part(part) or any(path.suffix.lower() == ".stl" for path in outputs)
        if thickness is not None and not takes_thickness:
            raise InputError("--thickness applies only to .stl, and no output is a .stl")
        context.with_resource(reserved(*files))
        console.warn(job.check_warnings(study_of(result)), source)

    def export_one(path: Path) -> int:
        done = job.export(
            result,
            path,
            frame=frame,
            units=units,
            tolerance_mm=tolerance,
            thickness_mm=thickness,
            part=part,
            profile=profile,
            beam=beam,
        )
        console.warn(done.warnings, path)
        if as_json:
            console.print_json(asdict(done))
        else:
            rows = [("frame", done.frame), ("unit", done.unit)]
            if job.turned_part(part) == "feed" and path.suffix.lower() == ".csv":
                rows.append(("table", "in the profile's own axes, with z toward the aperture"))
            rows += [("wall", f"{done.thickness_mm:g} mm thick, on the outside")] if done.thickness_mm else []
            for one in done.feeds:
                place = point_text(one.feed_position, 6) if any(one.feed_position) else "(0, 0, 0)"
                axes = f"axis {point_text(one.feed_axis, 6)}, x axis {point_text(one.feed_x_axis, 6)}"
                of_beam = f" ({one.beam})" if len(done.feeds) > 1 else ""
                rows.append((f"feed{of_beam}", f"at {place}, {axes}"))
                feed = result.design.cluster.called(one.beam)[0].feed
                if feed.horn or one.pattern_origin != one.feed_position:
                    what = (
                        "profile's origin" if feed.metal else "horn's aperture" if feed.horn else "feed file's origin"
                    )
                    rows.append((what + of_beam, f"at {point_text(one.pattern_origin, 6)}"))
                if feed.metal:
                    rows.append((f"mount the aperture{of_beam}", mount_text(feed)))
            if done.taper_angle_deg:
                rows.append(("edge taper holds at", f"{done.taper_angle_deg:.4f}° from the feed's axis"))
            console.print_rows(f"wrote {', '.join(map(str, done.files))}", rows)
        return 0

    console.run_each(dict.fromkeys(outputs), export_one)
