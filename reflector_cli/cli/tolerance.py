"""reflector tolerance"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.changed import changed_result
from reflector_cli.cli.options import option, output_option

_FIGURES: tuple[str, ...] = (
    "frequency_ghz",
    "nominal_dbi",
    "mean_loss_db",
    "p95_loss_db",
    "polarization",
    "feed_polarization",
    "beam",
)
_FIGURES += ("surface_rms_mm", "correlation_mm")


def tolerance(
    context: typer.Context,
    source: options.ResultArgument,
    surface_rms: Annotated[float | None, option("MM", "Each mirror's rms error [default: the spec's]")] = None,
    correlation: Annotated[
        float | None, option("MM", "Its correlation length [default: the spec's, or the worst]")
    ] = None,
    feed_shift: Annotated[float, option("MM", "The feed's rms shift along each axis.")] = 0.0,
    feed_tilt: Annotated[float, option("DEG", "The feed's rms rotation about each axis.")] = 0.0,
    trials: Annotated[int, option("N", "How many random antennas to compute.")] = 1000,
    seed: Annotated[int, option("N", "The same seed gives the same figures.")] = 0,
    frequencies: options.FrequencyOption = None,
    output: Annotated[Path | None, output_option("FILE", "A histogram, as .png or .svg.")] = None,
    assignments: options.ChangesOption = None,
    beam: options.BeamOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Find the loss from random errors of the surface and the feed."""
    from reflector_cli.formats.atomic import ensure_writable, write_atomically
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.jobs.outputs import extension_of
    from reflector_cli.jobs.tolerance import tolerance as run_trials
    from reflector_cli.views.figures import tolerance_rows
    from reflector_cli.views.words.sentences import finding_records

    with console.bad_input_exits():
        result = changed_result(source, assignments, beam)
        if output and extension_of(output, [".png", ".svg"]):
            ensure_writable(output, [source])
            context.with_resource(reserved(output))
        with console.progress_bar("trials", quiet, announced=True) as update:
            found = run_trials(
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
            yields = {"yield": one.share_met, "goal_yields": one.goal_yields, "causes": one.causes}
            findings = finding_records(warning=one.warnings)
            console.print_json({**{name: getattr(one, name) for name in _FIGURES}, **yields, "findings": findings})
        if not as_json:
            console.print_rows(f"{source}: {trials} trials, seed {seed}", tolerance_rows(found))
        if output:
            from reflector_cli.jobs.plots import plot_tolerance
            from reflector_cli.views.plots.canvas import render

            write_atomically(output, render(plot_tolerance(found), output.suffix[1:].lower()))
            if not as_json:
                console.say(f"wrote {output}")
