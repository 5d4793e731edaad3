"""reflector refine"""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import option, output_option
from reflector_cli.cli.stopping import signals_ask_to_stop
from reflector_cli.common.errors import InputError
from reflector_cli.common.forks import forked

if TYPE_CHECKING:
    from reflector_cli.common.findings import Finding
    from reflector_cli.design.result import Result

_FIGURES = (
    *("min_coverage_dbi_before", "min_coverage_dbi", "worst_against_target_dbi_before", "worst_against_target_dbi"),
    *("min_curvature_radius_m", "curvature_limit_m", "frequencies_ghz", "degree", "stations", "interrupted"),
    *("ceiling_dbi", "goals", "band", "symmetry"),
)


def refine(
    context: typer.Context,
    source: options.ResultArgument,
    output: Annotated[Path, output_option("FILE", "The refined result.")],
    frequencies: options.FrequencyOption = None,
    min_curvature_radius: Annotated[
        float | None, option("M", "The minimum radius of curvature, in metres [default: 5 wavelengths]")
    ] = None,
    assignments: options.GoalsOption = None,
    keep: Annotated[
        str | None, option("subreflector", "Keep the subreflector as it is, and shape only the main reflector.")
    ] = None,
    verbose: options.VerboseFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Reshape a dish to meet its goals and raise its directivity."""
    with signals_ask_to_stop() as signals, console.bad_input_exits():
        from reflector_cli.formats.reserve import reserved
        from reflector_cli.formats.result.reader import read_result
        from reflector_cli.formats.result.writer import write_result
        from reflector_cli.formats.spec_toml import parse_overrides
        from reflector_cli.jobs.outputs import ensure_result_path
        from reflector_cli.jobs.refine import refine as reshape
        from reflector_cli.jobs.stopped import save_stopped
        from reflector_cli.study.frequencies import checked_frequencies

        given = read_result(source)
        ensure_result_path(output, [source])
        context.with_resource(reserved(output))
        if frequencies:
            checked_frequencies(given.beam, frequencies)
        start = given
        if assignments:
            from reflector_cli.jobs.design import with_goals

            start = with_goals(given, parse_overrides(assignments), frequencies or ())
        with forked(lambda: _input_warnings(given)) as found, console.progress_bar("refining", quiet, True) as update:

            @cache
            def warn_once() -> None:
                console.warn([*found(), *(one for one in start.design.notes if one not in given.design.notes)], source)

            def on_step(share: float, level_dbi: float) -> bool:
                warn_once()
                update(share, f"minimum directivity {level_dbi:.2f} dBi")
                return bool(signals)

            try:
                result = reshape(
                    start, frequencies, min_curvature_radius_m=min_curvature_radius, on_step=on_step, keep=keep
                )
            except InputError:
                warn_once()
                raise
        if signals:
            saved, notes = save_stopped(result, output, source)
            console.warn(notes)
        else:
            write_result(result, saved := output)
        _report(result, source, saved, as_json, verbose)


def _input_warnings(given: "Result") -> "tuple[Finding, ...]":
    """Missed goals are what `refine` is there to mend, so the field is judged only if the file has claims on it."""
    from reflector_cli.requirements.goals.margin import GOAL_FAILURES
    from reflector_cli.study.study import study_of
    from reflector_cli.verdict.check import failure_warnings, judge
    from reflector_cli.verdict.method import best_study

    failures = judge(study_of(given), None, None, with_fields=bool(given.refinement)).failures
    return failure_warnings(best_study(given)) if any(one.kind not in GOAL_FAILURES for one in failures) else ()


def _report(result: "Result", source: Path, output: Path | None, as_json: bool, verbose: bool) -> None:
    from reflector_cli.requirements.goals.margin import GOAL_FAILURES
    from reflector_cli.views.figures import refinement_rows
    from reflector_cli.views.goal_figures import goal_table, margin_rows, unmet_rows
    from reflector_cli.views.verdict_figures import assumption_rows
    from reflector_cli.views.words.sentences import finding_records, sentences

    assert result.refinement is not None
    beams, goals = result.beams, result.refinement.goals
    console.warn((one for one in sentences(result.notes) if as_json or one.kind not in GOAL_FAILURES), output)
    if as_json:
        figures = {name: getattr(result.refinement, name) for name in _FIGURES}
        findings = finding_records(goals, warning=result.notes)
        console.print_json({"output": output, **figures, "seconds": result.seconds, "findings": findings})
    else:
        rows = [*refinement_rows(result.refinement, verbose), ("time", f"{result.seconds:.1f} s")]
        summary = [*unmet_rows(beams, goals), *assumption_rows(note for one in goals for note in one.notes)]
        tables = rows, goal_table(beams, goals), summary, margin_rows(beams, goals) if verbose else []
        console.print_tables(f"{source} -> {output or 'not saved'}", tables)
    if not all(margin.is_met for margin in goals):
        raise typer.Exit(console.CHECK_FAILED)
