"""The goals in words: a table with one row for each, and all that is known of each margin."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath

from reflector_cli.design.beam import Beam, beams_and_goals, names_of, one_of_each_name
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.views.feed_figures import Rows
from reflector_cli.views.words.phrases import (
    allowance_use_text,
    bands_text,
    beams_text,
    failure_text,
    margin_text,
    status_text,
    why_text,
    worst_point_text,
    yield_text,
)
from reflector_cli.views.words.sentences import sentences, worded

Judged = tuple[Beam, Goal, Margin]
Table = Sequence[Sequence[str]]

_HEADER = "goal", "status", "required", "found", "margin (dB)", "where"
_MAX_MASK_LETTERS = 14
_LEAST_DOUBT_DB = 0.005  # a smaller one would be printed as 0


def by_goal(beams: Sequence[Beam], margins: Sequence[Margin]) -> list[Judged]:
    """A verdict's margins with their beams and goals, in the order of the spec's goals."""
    judged = [(*pair, margin) for pair, margin in zip(beams_and_goals(beams), margins, strict=True)]
    return sorted(judged, key=lambda one: list(one[0].spec.goals or ()).index(one[1].name))


def worst_of_each_goal(beams: Sequence[Beam], margins: Sequence[Margin]) -> list[Judged]:
    """In the spec's order, each in its worst beam and polarisation."""
    judged = by_goal(beams, margins)
    return [
        min((one for one in judged if one[1].name == name), key=lambda one: one[2].rank)
        for name in dict.fromkeys(goal.name for _, goal, _ in judged)
    ]


def goal_table(beams: Sequence[Beam], margins: Sequence[Margin]) -> Table:
    """Under a header. It is empty if there are no goals."""
    rows = [
        (goal.name, status_text(one), _required(goal, one), found_text(goal, one), margin_text(one), _where(beam, one))
        for beam, goal, one in worst_of_each_goal(beams, margins)
    ]
    return [_HEADER, *rows] if rows else []


def unmet_rows(beams: Sequence[Beam], margins: Sequence[Margin]) -> Rows:
    """For each goal that is not met: its cause, or what would decide it."""
    unmet = (worded(one) for *_, one in worst_of_each_goal(beams, margins) if not one.is_met)
    return [("failure", failure_text(one) + why_text(one)) for one in unmet]


def _with_unit(number: str, unit: str) -> str:
    return number + unit if unit == "°" else f"{number} {unit}"


def _required(goal: Goal, margin: Margin) -> str:
    """At the worst point."""
    demand = goal.clause_of(margin).demand
    (name, sign, unit), limit = demand.brief, demand.value
    if isinstance(limit, str):
        own = PureWindowsPath(limit).name
        name, limit = own if len(own) <= _MAX_MASK_LETTERS else name, round((margin.value or 0) + margin.margin_db, 2)
    return _with_unit(f"{name} {sign} {limit if margin.station_level is None else margin.station_level:zg}", unit)


def found_text(goal: Goal, margin: Margin) -> str:
    unit = goal.clause_of(margin).demand.brief[2]
    return "" if margin.value is None else _with_unit(f"{margin.value:z.{3 if unit == '°' else 2}f}", unit)


def _where(beam: Beam, margin: Margin) -> str:
    x, y = margin.at_deg or (0, 0)
    place = "{} {:z.2f}°, {} {:z.2f}°".format(*(("lon", x, "lat", y) if margin.on_earth else ("x", x, "y", y)))
    place = f'station "{margin.station}"' if margin.station else place if x or y or margin.on_earth else "axis"
    parts = [
        place if margin.at_deg else "",
        f"{margin.frequency_ghz:g} GHz",
        f"beam {beam.name}" if beam.is_one_of_several else "",
        f"{beam.feed.polarization} feed" if beam.ports[1:] else "",
        margin.way or "",
        "cross-polar" if margin.is_cross_polar else "",
        "" if margin.elevation_deg is None else f"elevation {margin.elevation_deg:g}°",
    ]
    return ", ".join(filter(None, parts))


def margin_rows(beams: Sequence[Beam], margins: Sequence[Margin]) -> Rows:
    """Each beam and polarisation of each goal, with the parts of its uncertainty."""
    rows = []
    for beam, goal, one in by_goal(beams, margins):
        which = [f"beam {beam.name}"] if beam.is_one_of_several else []
        which += [f"{beam.feed.polarization} feed"] if beam.ports[1:] else []
        name = f"goal {goal.name}" + (f" ({', '.join(which)})" if which else "")
        rows.append((name, f"{status_text(one)}, margin {margin_text(one)} dB. Required: {demand_text(goal)}"))
        rows += [(f"  {label}", text) for label, text in margin_facts(goal, one)]
    return [*rows, ("polarisations judged", polarizations_text(beams))] if rows else []


def demand_text(goal: Goal) -> str:
    return f"{goal}, at {bands_text(goal.bands_ghz)} GHz"


def margin_facts(goal: Goal, margin: Margin) -> Rows:
    demand = goal.clause_of(margin).demand
    more = demand.more_words.format(margin=margin)
    rows = [("found", f"{found_text(goal, margin)}{more}; {demand.place_words} {worst_point_text(margin)}")]
    rows += [("cause", text) for text in sentences(filter(None, [margin.cause]))]
    rows += [("detail", text) for text in sentences(margin.details)]
    rows += [("allowance used", allowance_use_text(use)) for use in margin.allowances]
    if goal.demand.has_allowance and not margin.allowances:
        rows.append(("allowance used", "none, but the margin includes what it would allow"))
    if margin.yield_percent is not None:
        rows.append(("yield", f"{yield_text(margin)}, with a correlation length of {margin.correlation_m:.3g} m"))
    doubts = (one for one in sentences(margin.doubts) if one.values.get("db", 1) >= _LEAST_DOUBT_DB)
    return rows + [("uncertainty", text) for text in doubts]


def polarizations_text(beams: Sequence[Beam]) -> str:
    """By beam, if the beams that have goals differ."""
    groups = defaultdict(list)
    for beam in one_of_each_name(one for one in beams if one.goals):
        texts = [one.polarization_text for one in beam.ports]
        groups[f"only {texts[0]}" if len(texts) == 1 else "; ".join(texts)].append(beam)
    return ". ".join(
        text if len(groups) == 1 else f"{text}, in {beams_text(names_of(own))}" for text, own in groups.items()
    )
