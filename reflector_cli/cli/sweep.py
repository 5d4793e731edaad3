"""reflector sweep"""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import option, output_option
from reflector_cli.cli.stopping import early_end_explained

_EXIT_STATUS = {
    "ok": 0,
    "failed_check": console.CHECK_FAILED,
    "bad_input": console.BAD_INPUT,
    "error": console.UNEXPECTED,
    "not_converged": console.NO_CONVERGENCE,
}
_MAX_FAILURES_SHOWN = 5


def sweep(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="The spec that every design starts from.")],
    vary: Annotated[list[str], option("TABLE.KEY=VALUES", "A list a,b,c or a range start:stop:count; repeat.")],
    output: Annotated[Path, output_option("DIR", "The folder for the results and summary.csv.")],
    assignments: options.SetOption = None,
    jobs: options.JobsOption = None,
    shard: Annotated[str | None, option("I/N", "Run only part I of N equal parts.")] = None,
    refine: options.RefineFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Synthesize and check every combination of the given values."""
    from reflector_cli.formats.spec_toml import parse_overrides
    from reflector_cli.formats.sweep_text import parse_shard, parse_vary, values_text
    from reflector_cli.jobs.sweep import sweep as run

    failures: dict[str, str] = {}
    with console.bad_input_exits(), early_end_explained(), console.progress_bar("designs", quiet) as update:
        varied = parse_vary(vary)

        def on_design(row: Mapping[str, Any], done: int, total: int) -> None:
            update(done / total, f"{done} of {total} designs")
            if row["status"] != "ok" and len(failures) < _MAX_FAILURES_SHOWN:
                values = values_text(dict(list(row.items())[: len(varied)]))
                failures.setdefault(row["error"], f"{spec} ({values}): {row['error']}")

        outcome = run(
            spec,
            varied,
            output,
            overrides=parse_overrides(assignments or []),
            jobs=jobs,
            refine=refine,
            shard=None if shard is None else parse_shard(shard),
            on_design=on_design,
        )
    console.fail(*failures.values())
    if as_json:
        console.print_json(asdict(outcome))
    else:
        title = f"{sum(outcome.statuses.values())} designs in {output}, {outcome.reused} of them already done"
        summary = outcome.summary or "run again without --shard once every shard has ended"
        console.print_rows(
            title, [*((name, str(count)) for name, count in outcome.statuses.items()), ("summary", str(summary))]
        )
    raise typer.Exit(max((_EXIT_STATUS[status] for status in outcome.statuses), default=0))
