"""reflector check"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.changed import changed_result, prepare
from reflector_cli.cli.options import option


def check(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT", help="Result files, in HDF5.")],
    density_tolerance: Annotated[
        float | None, option("DB", "Allowed error of the power density [default: 0.25]")
    ] = None,
    rim_tolerance: Annotated[
        float | None, option("DEG", "Allowed error of the rays' direction [default: 1% of the coverage's half-width]")
    ] = None,
    assignments: options.ChangesOption = None,
    beam: options.BeamOption = None,
    method: options.MethodOption = None,
    verbose: options.VerboseFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Verify the surface by ray tracing, and evaluate the goals."""
    from reflector_cli.jobs.check import check as judge
    from reflector_cli.views.verdict_figures import verdict_tables
    from reflector_cli.views.words.sentences import finding_records

    def check_one(path: Path) -> int:
        result = changed_result(path, assignments, beam)
        prepare(result, method, None, quiet, for_goals_only=True)
        verdict = judge(result, density_tolerance_db=density_tolerance, rim_tolerance_deg=rim_tolerance, method=method)
        if as_json:
            roles = {"warning": verdict.warnings, "assumption": verdict.assumptions}
            found = finding_records(verdict.goals, failure=verdict.failures, advice=[verdict.advice], **roles)
            console.print_json({"result": path, **vars(verdict), "findings": found})
        else:
            console.print_tables(
                f"{path}: {console.verdict_word(verdict.passed)}", verdict_tables(result, verdict, verbose)
            )
        return 0 if verdict.passed else console.CHECK_FAILED

    console.run_each(results, check_one)
