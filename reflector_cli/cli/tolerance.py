"""reflector tolerance"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console
from reflector_cli.cli.changed import changed_result

_FIGURES = ("frequency_ghz", "nominal_dbi", "mean_loss_db", "p95_loss_db")


def tolerance(
    source: console.ResultArgument,
    surface_rms: Annotated[float, typer.Option(metavar="MM", help="Each mirror's rms error along its normal.")] = 0.0,
    correlation: Annotated[
        float | None, typer.Option(metavar="MM", help="The correlation length of that error.")
    ] = None,
    feed_shift: Annotated[float, typer.Option(metavar="MM", help="The feed's rms shift along each axis.")] = 0.0,
    feed_tilt: Annotated[float, typer.Option(metavar="DEG", help="The feed's rms rotation about each axis.")] = 0.0,
    trials: Annotated[int, typer.Option(metavar="N", help="How many random antennas to compute.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same figures.")] = 0,
    frequencies: console.FrequencyOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A histogram, as .png or .svg.")
    ] = None,
    assignments: console.ChangesOption = None,
    as_json: console.JsonFlag = False,
    quiet: console.QuietFlag = False,
) -> None:
    """Find the loss from errors of the surface and the feed, by a Monte Carlo study."""
    from reflector_cli.analysis.tolerance.study import tolerance as study
    from reflector_cli.formats.atomic import ensure_writable, write_atomically
    from reflector_cli.jobs.outputs import extension_of
    from reflector_cli.views.figures import tolerance_rows

    with console.bad_input_exits():
        result = changed_result(source, assignments)
        if output and extension_of(output, [".png", ".svg"]):
            ensure_writable(output, [source])
        with console.progress_bar("trials", quiet, announced=True) as update:
            found = study(
                result,
                frequencies,
                surface_rms_mm=surface_rms,
                correlation_mm=correlation,
                feed_shift_mm=feed_shift,
                feed_tilt_deg=feed_tilt,
                trials=trials,
                seed=seed,
                on_progress=update,
            )
        console.warn(warning for one in found for warning in one.warnings)
        for one in found if as_json else ():
            console.print_json(
                {
                    **{name: getattr(one, name) for name in _FIGURES},
                    "yield": one.share_met,
                    "goal_yields": one.goal_yields,
                    "causes": one.causes,
                }
            )
        if not as_json:
            console.print_rows(f"{source}: {trials} trials, seed {seed}", tolerance_rows(found))
        if output:
            from reflector_cli.jobs.plots import plot_tolerance
            from reflector_cli.views.canvas import render

            write_atomically(output, render(plot_tolerance(found), output.suffix[1:].lower()))
            if not as_json:
                console.say(f"wrote {output}")
