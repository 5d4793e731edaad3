"""reflector report"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.changed import changed_result, prepare
from reflector_cli.cli.options import output_option


def report(
    context: typer.Context,
    source: options.ResultArgument,
    output: Annotated[Path | None, output_option("FILE", "The page [default: RESULT, as .html]")] = None,
    frequencies: options.FrequencyOption = None,
    assignments: options.ChangesOption = None,
    beam: options.BeamOption = None,
    method: options.MethodOption = None,
    top: options.TopOption = None,
    floor: options.FloorOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Write one HTML page for a design review."""
    from reflector_cli.formats.atomic import ensure_writable
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.jobs.report import write_report
    from reflector_cli.study.frequencies import checked_frequencies
    from reflector_cli.verdict.check import failure_warnings
    from reflector_cli.verdict.method import best_study
    from reflector_cli.views.verdict_figures import verdict_tables

    with console.bad_input_exits():
        result = changed_result(source, assignments, beam)
        output = output or source.with_suffix(".html")
        ensure_writable(output, [source])
        context.with_resource(reserved(output))
        prepare(result, method, frequencies, quiet)
        bands = [checked_frequencies(one, frequencies) for one in result.beams]
        if not any(bands):
            console.note("no frequency is given, so the report has no cuts or u-v maps; add one with --freq GHZ")
        with console.progress_bar("far field", quiet) as update:
            verdict = write_report(
                result,
                output,
                frequencies,
                title=source.name,
                on_progress=update,
                top_dbi=top,
                floor_dbi=floor,
                method=method,
            )
    console.warn(failure_warnings(best_study(result, method=method)), source)
    if as_json:
        console.print_json({"output": output, "passed": verdict.passed})
    else:
        console.print_tables(f"{source}: {console.verdict_word(verdict.passed)}", verdict_tables(result, verdict))
        console.say(f"wrote {output}")
