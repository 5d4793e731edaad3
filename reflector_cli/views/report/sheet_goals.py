"""The data sheet's verdict, and its table of goals."""

from collections.abc import Sequence
from typing import NamedTuple

from reflector_cli.design.beam import Beam, beams_and_goals, one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import GOAL_FAILURES, Margin
from reflector_cli.study.pattern import Pattern
from reflector_cli.verdict.check import Verdict
from reflector_cli.views.goal_figures import Judged, found_text, worst_of_each_goal
from reflector_cli.views.report.sheet_sizes import GAP, WIDTH, Table, shortened, text_height
from reflector_cli.views.words.phrases import bands_text, margin_text, status_text
from reflector_cli.views.words.sentences import sentences

_HEADER, _WIDTHS = ("Goal", "Requirement", "Worst case", "Found", "Margin (dB)", "Result"), (30, 68, 25, 18, 22, 21)
_MAX_FAILURES, _MAX_NAMED = 3, 3
_LEAST_ROWS, _MOST_ROWS = 3, 60  # no page holds more
# The room for a user's text, in mm.
_NAME, _BEAM, _FILE, _FAILURE = 25, 16, 40, 400


class GoalList(NamedTuple):
    """A table of goals, or a sentence that lists those not met; then a count of the met ones that are left off."""

    table: Table | None = None
    table_height: float = 0
    missed_text: str = ""
    left_off_text: str = ""
    yields_to_pictures: bool = False  # it has more rows than the missed goals, and the first few, need

    @property
    def height(self) -> float:
        """With the gap below each part."""
        texts = (self.missed_text, True), (self.left_off_text, False)
        return self.table_height + sum(text_height(text, WIDTH, is_bold=bold) + GAP for text, bold in texts if text)


def worst_first(result: Result, verdict: Verdict) -> list[Judged]:
    """The worst case of each goal, from the largest miss to the most that is spare."""
    goals = worst_of_each_goal(result.beams, verdict.goals)
    return sorted(goals, key=lambda one: one[2].rank)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def goal_name(goal: Goal) -> str:
    return shortened(goal.name, _NAME)


def verdict_texts(result: Result, verdict: Verdict, goals: Sequence[Judged], warnings: int) -> list[str]:
    """`goals` has the worst case of each."""
    unmet = [text for status in ("missed", "undecided") if (text := _count_text(goals, status))]
    others = sentences(failure for failure in verdict.failures if failure.kind not in GOAL_FAILURES)
    if not goals:
        of_all = "No goal is judged, so PASSED covers only the surface, and no figure below."
    elif not unmet:
        of_all = {1: "The goal is met.", 2: "Both goals are met."}.get(len(goals), f"All {len(goals)} goals are met.")
    else:
        of_all = " ".join(unmet)
    if others:
        texts = [f"The antenna fails {counted(len(others), 'check')} of its surface or geometry."]
        texts += [f"Failure: {shortened(failure, _FAILURE)}." for failure in others[:_MAX_FAILURES]]
        texts[-1] += f" Overleaf: {len(others) - _MAX_FAILURES} more." if others[_MAX_FAILURES:] else ""
        texts[0] += f" {of_all}" if goals else " No goal is judged."
    else:
        texts = [f"{of_all} The surface passes its checks." if goals else of_all]
    if result.as_built and not goals:
        texts.append("The verdict sets no limit on the measured error of the surface.")
    if result.only_beam and result.design.cluster.has_several:
        count = len(one_of_each_name(result.design.beams))
        texts.append(f'Only the beam "{shortened(result.only_beam, _NAME)}" is shown and judged, of {count} beams.')
    if warnings:
        follow = "follows overleaf. Read it" if warnings == 1 else "follow overleaf. Read them"
        texts.append(f"{counted(warnings, 'warning')} {follow} with this sheet.")
    return texts


def _count_text(goals: Sequence[Judged], status: str) -> str:
    if not (own := [f'"{goal_name(goal)}"' for _, goal, margin in goals if margin.status == status]):
        return ""
    names = f": {', '.join(own)}" if len(own) <= _MAX_NAMED else ""
    return f"{len(own)} of {counted(len(goals), 'goal')} {'are' if own[1:] else 'is'} {status}{names}."


def goal_lists(result: Result, goals: Sequence[Judged], patterns: Sequence[Pattern]) -> list[GoalList]:
    """Ways to show `goals`, longest first: tables that leave off ever more met goals, and then only the others."""
    if not goals:
        return [GoalList()]
    missed = [
        f"{goal_name(goal)} ({status_text(one)}, {_minus(margin_text(one))} dB)"
        for _, goal, one in goals
        if not one.is_met
    ]
    whole = Table([_HEADER, *(_row(result, *one, patterns) for one in goals[:_MOST_ROWS])], _WIDTHS, 3, len(missed))
    heights, lists = whole.row_heights(), []
    for count in range(len(whole.rows) - 1, max(len(missed), 1) - 1, -1):
        table, height = whole._replace(rows=whole.rows[: count + 1]), sum(heights[: count + 1]) + GAP
        lists.append(GoalList(table, height, "", _left_off_text(goals[count:]), count > max(len(missed), _LEAST_ROWS)))
    for count in range(len(missed), 0, -1):
        more = f"; and {len(missed) - count} more that are not met" if missed[count:] else ""
        text = f"Not met: {'; '.join(missed[:count])}{more}. The details are overleaf."
        lists.append(GoalList(missed_text=text, left_off_text=_left_off_text(goals[len(missed) :])))
    return lists


def longest_within(room: float, lists: Sequence[GoalList]) -> GoalList:
    return next((one for one in lists if one.height <= room), lists[-1])


def _left_off_text(met: Sequence[Judged]) -> str:
    if not met:
        return ""
    least_db = min(margin.margin_db for *_, margin in met)
    return f"Overleaf: {counted(len(met), 'more goal')}, met with a margin of {least_db:+.2f} dB or more."


def _row(result: Result, beam: Beam, goal: Goal, margin: Margin, patterns: Sequence[Pattern]) -> tuple[str, ...]:
    case = [shortened(beam.name, _BEAM)] if beam.is_one_of_several else []
    case += [f"{margin.frequency_ghz:g} GHz", *([beam.polarizations[0]] if beam.ports[1:] else [])]
    case += [] if margin.elevation_deg is None else [f"{margin.elevation_deg:g}°"]
    figures = _minus(found_text(goal, margin)), _minus(margin_text(margin)), status_text(margin)
    return goal_name(goal), _requirement(result, goal, margin, patterns), ", ".join(case), *figures


def _requirement(result: Result, goal: Goal, margin: Margin, patterns: Sequence[Pattern]) -> str:
    """With its region, frequencies, beams and any allowance, since without them it would claim too much."""
    text, value = str(goal), goal.demand.value
    if isinstance(value, str):
        text = text.replace(value, shortened(value, _FILE))
    parts = [shortened(text + _region_text(result, goal, margin), _FAILURE)]
    judged = [(beam, own) for beam, own in beams_and_goals(result.beams) if own.name == goal.name]
    shown = {beam: [one.frequency_ghz for one in patterns if one.beam == beam.name] for beam, _ in judged}
    if not all(own.applies_at(at) for beam, own in judged for at in (*beam.frequencies_ghz, *shown[beam])):
        bands = sorted({band for _, own in judged for band in own.bands_ghz})
        listed = f"{bands_text(bands)} GHz" if len(bands) <= _MAX_NAMED else f"{len(bands)} frequencies or bands"
        parts.append(f"only at {listed}")
    names = {beam.name for beam, _ in judged}
    parts += [f"in {len(names)} beams"] if len(names) > 1 else []
    parts += [f"as {margin.way}"] if margin.way else []
    parts += ["uses the mask's allowance"] if margin.allowances else []
    return "; ".join(parts).replace(" -", " −")


def _region_text(result: Result, goal: Goal, margin: Margin) -> str:
    spec = (result.spec.goals or {})[goal.name]
    if goal.has_own_region or not goal.demand.takes_region:
        return ""
    if goal.is_over_coverage:
        if not (beam := result.design.cluster.called(margin.beam)[0]).target.is_pencil:
            return ", over the coverage"
        return f", within {error:g}° of the axis" if (error := beam.pointing_error_deg) else ", on the beam's axis"
    if spec.within_deg:
        return f", within {spec.within_deg:g}° of the axis"
    if spec.outside_deg:
        end = f", checked only to {spec.to_deg:g}°" if spec.to_deg and "checked only" not in str(goal) else ""
        return f", from {spec.outside_deg:g}° outside the coverage{end}"
    return ", at listed stations" if spec.stations else ", along a line" if spec.line else ", in a given region"


def _minus(text: str) -> str:
    return text.replace("-", "−")
