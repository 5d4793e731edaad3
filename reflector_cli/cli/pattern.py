"""reflector pattern"""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.changed import changed_result, prepare
from reflector_cli.cli.options import option, output_option

_FIGURES = (
    *("frequency_ghz", "peak_dbi", "peak_cross_dbi", "min_coverage_dbi", "spillover_db", "error_db", "seconds"),
    *("efficiency", "efficiency_parts", "peak_deg", "beamwidth_deg", "sidelobe_db", "min_xpd_db", "spillovers_db"),
    *("terms", "sidelobe_deg", "beam", "polarization", "feed_polarization"),
    *("scan_loss_db", "crossover_db", "crossover_beam", "method"),
    *("gain_dbi", "min_coverage_gain_dbi", "budget", "noise", "uncertainty_db", "sidelobe_uncertainty_db"),
    "return_loss_db",
)


def pattern(
    context: typer.Context,
    source: options.ResultArgument,
    frequencies: options.FrequencyOption = None,
    phi: Annotated[list[float] | None, option("DEG", "A cut's plane; repeat for more [default: 0 and 90]")] = None,
    span: Annotated[float | None, option("DEG", "Cuts run from -span to +span [default: to fit the beam]")] = None,
    points: Annotated[
        int | None, option("N", "Points along a cut, or along a side of the grid [default: to fit the beam]")
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        output_option(
            "FILE", "A .csv, .cut, .grd, .adf (NSMA), .s1p (Touchstone), .png, .svg or .geojson; repeat for more."
        ),
    ] = None,
    uv: Annotated[bool, typer.Option("--uv", help="Put the u-v grid, not the cuts, in .csv, .png and .svg.")] = False,
    levels: Annotated[
        list[float] | None,
        option("DBI", "A contour in a .geojson; repeat for more [default: to fit the beam]", "--level"),
    ] = None,
    terms: Annotated[
        str | None, option("po,edge,feed,blockage", "The parts of the field to add up [default: all]")
    ] = None,
    through_peak: Annotated[bool, typer.Option("--through-peak", help="Run the cuts through the peak.")] = False,
    assignments: options.ChangesOption = None,
    beam: options.BeamOption = None,
    method: options.MethodOption = None,
    top: options.TopOption = None,
    floor: options.FloorOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Compute the far field and its figures."""
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.jobs.outputs import ensure_no_input
    from reflector_cli.jobs.pattern import pattern as radiate
    from reflector_cli.jobs.pattern_files import PORT, footprint_levels, holds_grid, write_pattern
    from reflector_cli.jobs.port_file import port_files
    from reflector_cli.views.gain_figures import budget_tables, has_losses, losses_text, noise_rows, noise_text
    from reflector_cli.views.pattern_figures import pattern_rows, terms_text
    from reflector_cli.views.scale import Scale
    from reflector_cli.views.words.sentences import finding_records

    with console.bad_input_exits():
        Scale(top, floor)  # refuses bad ends before the work is done
        result = changed_result(source, assignments, beam)
        of_grid = {path: holds_grid(path, uv) for path in outputs or []}
        for path in of_grid:
            ensure_no_input(path, result.spec, source)
        ports = (file for path in of_grid if path.suffix.lower() == PORT for file in port_files(result.beams, path))
        context.with_resource(reserved(*dict.fromkeys([*of_grid, *ports])))
        levels = footprint_levels(result, of_grid, levels)
        prepare(result, method, frequencies, quiet)
        with console.progress_bar("far field", quiet) as update:
            patterns = radiate(
                result,
                frequencies,
                phi_deg=phi or None,
                span_deg=span,
                points=points,
                grid=any(of_grid.values()),
                on_progress=update,
                terms=terms,
                through_peak=through_peak,
                method=method,
            )
        console.warn(warning for one in patterns for warning in one.warnings)
        console.warn(
            f"level {level:g} dBi is above the peak at {one.frequency_ghz:g} GHz, {one.peak_dbi:.2f} dBi, so its "
            "contour is empty"
            for one in patterns
            for level in levels
            if level > one.peak_dbi
        )
        if as_json:
            for one in patterns:
                console.print_json(
                    {name: getattr(one, name) for name in _FIGURES}
                    | {"findings": finding_records(warning=one.warnings)}
                )
        else:
            for sense in dict.fromkeys(one.polarization for one in patterns):
                own = [one for one in patterns if one.polarization == sense]
                console.print_rows(f"{source}: co-polar is {sense}", pattern_rows(result, own))
            console.say(f"  {terms_text(patterns[0])}")
            if any(map(has_losses, result.beams)):
                console.print_rows("", chain(*budget_tables(patterns)))
                console.say(f"  {losses_text(result)}")
            if patterns[0].noise:
                console.print_rows("", noise_rows(patterns))
                console.say(f"  {noise_text(result)}")
        for path in of_grid:
            own_levels = levels if path.suffix.lower() == ".geojson" else None
            if path.suffix.lower() == PORT and not (frequencies or quiet):
                console.note(f"sweeping each band for {path}")
            files = write_pattern(
                result,
                patterns,
                path,
                uv=uv,
                top_dbi=top,
                floor_dbi=floor,
                levels_dbi=own_levels,
                whole_bands=not frequencies,
            )
            if not as_json:
                console.say(f"wrote {', '.join(map(str, files))}")
