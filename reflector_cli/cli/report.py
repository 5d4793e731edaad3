"""reflector report"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console
from reflector_cli.cli.changed import changed_result
from reflector_cli.cli.scale import FloorOption, TopOption


def report(
    source: console.ResultArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The page [default: RESULT, as .html]")
    ] = None,
    frequencies: console.FrequencyOption = None,
    assignments: console.ChangesOption = None,
    top: TopOption = None,
    floor: FloorOption = None,
    as_json: console.JsonFlag = False,
    quiet: console.QuietFlag = False,
) -> None:
    """Write one HTML page for a design review."""
    from reflector_cli.analysis.verdict import failure_warnings
    from reflector_cli.analysis.waves.frequencies import checked_frequencies, frequency_warnings
    from reflector_cli.formats.atomic import ensure_writable
    from reflector_cli.jobs.report import write_report

    with console.bad_input_exits():
        result = changed_result(source, assignments)
        output = output or source.with_suffix(".html")
        ensure_writable(output, [source])
        chosen = checked_frequencies(result.beam, frequencies)
        console.warn(frequency_warnings(result.beam, chosen))
        if not chosen:
            console.note("no frequency is given, so the report has no cuts or u-v maps; add one with --freq GHZ")
        with console.progress_bar("physical optics", quiet) as update:
            verdict = write_report(
                result, output, chosen, title=source.name, on_progress=update, top_dbi=top, floor_dbi=floor
            )
    console.warn(failure_warnings(result), source)
    if as_json:
        console.print_json({"output": output, "passed": verdict.passed})
    else:
        console.say(f"wrote {output}")
