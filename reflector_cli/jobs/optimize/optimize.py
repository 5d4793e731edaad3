"""`optimize` from end to end: search in worker processes, then write the best design and check it again."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from reflector_cli.common.cores import usable_cores
from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.formats.result.reader import read_result
from reflector_cli.formats.spec_toml import read_document
from reflector_cli.formats.sweep_text import values_text
from reflector_cli.jobs.check import check
from reflector_cli.jobs.optimize.figure import Figure, ranking_columns
from reflector_cli.jobs.optimize.files import Files
from reflector_cli.jobs.optimize.ranges import Ranges
from reflector_cli.jobs.optimize.search import POINTS_PER_KEY
from reflector_cli.jobs.optimize.trials import OnDesign, Trials
from reflector_cli.jobs.sweep_design import Family
from reflector_cli.jobs.workers import job_problems
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.spec.model import BAND_KEYS
from reflector_cli.spec.names import by_dotted_key, proper_keys, tidy_names

_MAX_BUDGET = 10_000
# A refined design takes tens of times as long, so by default only the first steps of the search are made.
_MIN_REFINED = 8


@dataclass(frozen=True)
class Optimum:
    """The best design. `figure` is its value of the column `maximized`, and `goals` are its margins from `check`.

    `on_bounds` maps each number that lies at an end of its range to "lower" or "upper". `start_figure` and
    `start_passed` are for the spec's own values, if those were within the bounds and gave a valid design. `statuses`
    counts the `designs`, of which `reused` were already done. `converged` says that a local search ran to its end here.
    """

    output: Path
    values: dict[str, Any]
    maximized: str
    figure: float
    passed: bool
    goals: tuple[Margin, ...]
    on_bounds: dict[str, str]
    start_figure: float | None
    start_passed: bool | None
    designs: int
    reused: int
    statuses: dict[str, int]
    converged: bool
    interrupted: bool
    spec: Path
    picture: Path
    summary: Path
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        verdict = "PASSED" if self.passed else "FAILED"
        return f"<Optimum: {verdict}, {self.maximized.lstrip('-')} {self.figure:.5g} at {values_text(self.values)}>"


def optimize(
    spec: str | PathLike[str],
    vary: Mapping[str, Any],
    path: str | PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    refine: bool = False,
    maximize: str | None = None,
    budget: int | None = None,
    jobs: int | None = None,
    on_design: OnDesign | None = None,
) -> Optimum:
    """Search between the bounds in `vary`, which maps `table.key` to (low, high), and write the best result to `path`.

    The goals come first. Then it raises what `refine` raises, or the summary's column `maximize`. `budget` designs are
    tried: by default 20 for each key, or with `refine` 2n + 2 for n keys and at least 8. `on_design` gets each row, the
    count so far, the budget, and the best design's figure and shortfall in dB, or None. On Ctrl-C, the best design so
    far is written and returned, unless `path` holds a result that may be better: then `KeyboardInterrupt` is raised.
    """
    source = Path(spec)
    with prefixed(source):
        document = read_document(source)
        bounds, fixed = proper_keys(document, vary, overrides or {})
        ranges, (given, changed, _) = Ranges(bounds), tidy_names(document, fixed)
        settings = by_dotted_key(given) | fixed
        _refuse_hopeless(settings, bounds, refine)
    figure, budget = Figure.named(maximize, "noise" in changed), _budget(budget, len(ranges.variables), refine, jobs)
    files = Files(Path(path), source)
    files.ensure_writable()
    own = ranges.point_of(settings)

    family = Family(document, fixed, source.parent, files.summary.parent, refine, ranking_columns)
    run, is_interrupted = Trials(family, ranges, figure, budget, on_design), False
    with files.reserved():
        try:
            run.search_from(own, jobs or usable_cores())
        except KeyboardInterrupt as stop:
            if run.search.best is None:
                raise
            if files.may_hold_better(figure, run.search.scores[run.search.best]):
                stop.add_note(f"{files.result} holds an earlier result that may be better, so it is kept")
                raise
            is_interrupted = True
        files.write_summary(list(bounds), list(run.rows.values()))
        if (best := run.search.best) is None:
            raise InputError(*run.no_design_problems(files.summary)).within(source)

        values, row = ranges.values(best), run.rows[best]
        write_atomically(files.result, (family.folder / row["file"]).read_bytes())
        best_spec = files.write_spec(parse_spec(document, fixed | values), refine)
        picture = files.write_picture(run.picture(own))
        verdict, start = check(read_result(files.result)), own and run.search.scores.get(own)
    ends = ((one.name, one.bound_at(share)) for one, share in zip(ranges.variables, best, strict=True))
    on_bounds = {name: end for name, end in ends if end}
    bound_notes = (
        f"the best {name} lies on its {end} bound, so a wider range may give a better design"
        for name, end in on_bounds.items()
    )
    return Optimum(
        output=files.result,
        values=values,
        maximized=str(figure),
        figure=figure.value(row) or 0.0,
        passed=verdict.passed,
        goals=verdict.goals,
        on_bounds=on_bounds,
        start_figure=figure.value(run.rows[own]) if own and start else None,
        start_passed=start.rank[0] == 0 if start else None,
        designs=len(run.rows),
        reused=run.reused,
        statuses=dict(Counter(one["status"] for one in run.rows.values())),
        converged=run.search.has_converged,
        interrupted=is_interrupted,
        spec=best_spec,
        picture=picture,
        summary=files.summary,
        warnings=(
            *ranges.warnings,
            *run.bad_point_notes(),
            *row["notes"],
            *bound_notes,
            *files.kept_notes(best_spec, picture),
        ),
    )


def _refuse_hopeless(settings: Mapping[str, Any], bounds: Mapping[str, Any], refines: bool) -> None:
    if not any(value for key, value in settings.items() if key.endswith(BAND_KEYS)):
        raise InputError("a search compares designs by their far field, so give analysis.frequencies_ghz")
    if "feed.shift_m" in bounds and not (refines or "reflector.surface_file" in settings):
        raise InputError(
            "feed.shift_m: a synthesized dish fails its check if its feed is shifted from the focus, so this key can "
            "be varied only with `refine`. To focus a horn or a feed from a file, vary feed.phase_centre_m"
        )


def _budget(given: int | None, size: int, refines: bool, jobs: int | None) -> int:
    problems = job_problems(jobs)
    if given is not None and not (1 <= given <= _MAX_BUDGET and given == int(given)):
        problems.append(f"`budget` {given}: must be a whole number of designs, from 1 to {_MAX_BUDGET}")
    if problems:
        raise InputError(*problems)
    return int(given or (max(2 * size + 2, _MIN_REFINED) if refines else 2 * POINTS_PER_KEY * size))
