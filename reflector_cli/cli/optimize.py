"""reflector optimize"""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import option, output_option
from reflector_cli.cli.stopping import STOPPED, early_end_explained, sigterm_interrupts

if TYPE_CHECKING:
    from reflector_cli.jobs.optimize.optimize import Optimum
    from reflector_cli.views.goal_figures import Table


def optimize(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="The spec that every design starts from.")],
    vary: Annotated[list[str], option("TABLE.KEY=LOW:HIGH", "A key to search, and its bounds; repeat.")],
    output: Annotated[Path, output_option("FILE", "The best result. Its spec and a picture are written beside it.")],
    assignments: options.SetOption = None,
    refine: options.RefineFlag = False,
    maximize: Annotated[
        str | None,
        option("FIGURE", "A column of a sweep's summary, such as g_over_t_db [default: what refine raises]"),
    ] = None,
    budget: Annotated[
        int | None, option("N", "How many designs to try [default: 20 for each key; with --refine, 8 or more in all]")
    ] = None,
    jobs: options.JobsOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Search for the values of some keys that meet the goals and give the best figure."""
    from reflector_cli.formats.spec_toml import parse_overrides
    from reflector_cli.formats.sweep_text import parse_bounds
    from reflector_cli.jobs.optimize.optimize import optimize as search

    with (
        console.bad_input_exits(),
        early_end_explained(),
        sigterm_interrupts(),
        console.progress_bar("designs", quiet) as update,
    ):

        def on_design(_: Mapping[str, Any], done: int, total: int, best: tuple[float, float] | None) -> None:
            text = "none is valid yet" if best is None else f"best figure {best[0]:.5g}"
            missed = f", but a goal is missed by {best[1]:.2f} dB" if best and best[1] else ""
            update(done / total, f"{done} of {total} designs, {text}{missed}")

        found = search(
            spec,
            parse_bounds(vary),
            output,
            overrides=parse_overrides(assignments or []),
            refine=refine,
            maximize=maximize,
            budget=budget,
            jobs=jobs,
            on_design=on_design,
        )
    console.warn(found.warnings, output)
    if found.interrupted:
        console.note("stopped, with the best design so far. Run the same command to continue")
    if as_json:
        console.print_json(asdict(found))
    else:
        console.print_tables(f"{spec} -> {output}: {console.verdict_word(found.passed)}", _tables(found))
    raise typer.Exit(STOPPED if found.interrupted else 0 if found.passed else console.CHECK_FAILED)


def _tables(found: "Optimum") -> "list[Table]":
    from reflector_cli.formats.result.reader import read_result
    from reflector_cli.formats.sweep_text import value_text
    from reflector_cli.jobs.optimize.figure import MERIT, merit_text
    from reflector_cli.views.goal_figures import goal_table, unmet_rows
    from reflector_cli.views.verdict_figures import assumption_rows

    result, rows = read_result(found.output), []
    for key, value in found.values.items():
        ends = [
            f"{name.removeprefix(key).strip(' ()')} on its {end} bound".strip()
            for name, end in found.on_bounds.items()
            if name.partition(" (")[0] == key
        ]
        rows.append((key, ", ".join([value_text(value), *ends])))
    figure = f"{found.figure:.3f}" if "_db" in found.maximized.lower() else f"{found.figure:.5g}"
    if found.maximized == MERIT:
        figure += f", {merit_text(result)}"
    rows.append((found.maximized.lstrip("-"), figure))
    if found.start_figure is not None:
        missed = "" if found.start_passed else ", with a goal missed"
        rows.append(("with the spec's values", f"{found.start_figure:.5g}{missed}"))
    rows += [] if found.goals else [("goals", "none are stated, so PASSED covers only the surface")]
    if not found.passed:
        rows.append(("shortfall", "no valid design that was tried meets all the goals; this one misses by the least"))
    ending = "converged" if found.converged else "had not converged; run again with a larger --budget to continue"
    ending = "was stopped" if found.interrupted else ending
    rows.append(("designs", f"{found.designs}, of which {found.reused} were already done. The search {ending}"))
    rows += [("spec", str(found.spec)), ("picture", str(found.picture)), ("summary", str(found.summary))]
    assumed = assumption_rows(note for one in found.goals for note in one.notes)
    return [rows, goal_table(result.beams, found.goals), [*unmet_rows(result.beams, found.goals), *assumed]]
