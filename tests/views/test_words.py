"""Findings are data, and each has one wording."""

import ast
import inspect
import re
from pathlib import Path
from string import Formatter

import pytest

import reflector_cli as rf
from reflector_cli.views.words import assumptions
from reflector_cli.views.words.sentences import WORDING
from tests.cases import CASES, PAPER, json_lines, over_aperture, run

SOURCE = Path(rf.__file__).parent
# Front-fed, with no size for the feed and no struts: each goal then has the same assumption.
SPEC = over_aperture(diameter_m=0.4, focal_length_m=0.16, offset_m=0) | {
    "analysis": {"frequencies_ghz": 10},
    "goals": {"low": {"min_dbi": 20}, "high": {"min_dbi": 40}},
}
NOTE_SOURCES = ("notes", "assumptions", "unjudged_notes", "_noise_notes", "noise_warnings")
NO_STRUTS = "no struts"


def nodes(*folders):
    for path in (path for folder in folders for path in (SOURCE / folder).rglob("*.py")):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def is_call(node, name):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == name


def test_each_finding_gives_the_values_that_its_wording_needs():
    calls = [node for _, node in nodes("") if is_call(node, "Finding") and isinstance(node.args[0], ast.Constant)]
    assert len(calls) > 100
    for call in calls:
        wording, given = WORDING[call.args[0].value], {one.arg for one in call.keywords} - {"remedy"}
        if None in given:
            continue  # it unpacks a mapping
        if isinstance(wording, str):
            assert given >= {name for _, name, *_ in Formatter().parse(wording) if name}, call.args[0].value
        else:
            inspect.signature(wording).bind(**dict.fromkeys(given))


def test_each_wording_is_used():
    texts = {node.value for path, node in nodes("") if path.parent.name != "words" and isinstance(node, ast.Constant)}
    assert not WORDING.keys() - texts


def test_whatever_a_margin_or_a_verdict_can_note_is_a_declared_assumption():
    """Anything else must be computed, be a part of an uncertainty, or be a failure."""
    found = set()
    for path, function in nodes("verdict", "requirements", "design", "figures/noise"):
        if not isinstance(function, ast.FunctionDef):
            continue
        is_source = path.name in ("assumptions.py", "scope.py") or function.name in NOTE_SOURCES
        # Elsewhere, only what goes into a `notes`.
        parts = [function] if is_source else [node for node in ast.walk(function) if is_for_notes(path, node)]
        constants = (node for part in parts for node in ast.walk(part) if isinstance(node, ast.Constant))
        found |= {node.value for node in constants} & WORDING.keys()
    # Only `pattern --terms` can leave out a term that the noise needs.
    assert found - {"noise_needs_terms"} == assumptions.WORDING.keys()


def is_for_notes(path, node):
    is_own = isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.Expr | ast.keyword)
    return is_own and {"judges", "goals"} & {*path.parts[-2:]} and re.match(r"(self\.)?notes\b", ast.unparse(node))


def test_the_numerics_build_no_sentence_but_for_errors():
    found = []
    for path, function in nodes("solvers", "figures", "study", "verdict", "shaping", "as_built/tolerance"):
        if not isinstance(function, ast.FunctionDef) or function.name.startswith(("__repr", "__str", "_size_or_limit")):
            continue
        if not any(is_call(node, "InputError") for node in ast.walk(function)):
            # The signature of a compiled loop is no sentence.
            function.decorator_list = [one for one in function.decorator_list if not is_call(one, "compiled")]
            docstrings = [node.value for node in ast.walk(function) if isinstance(node, ast.Expr)]
            # Nor is a line of the log that says why there is a wait.
            logged = (node for node in ast.walk(function) if getattr(getattr(node, "func", None), "attr", "") == "info")
            docstrings += [part for node in logged for part in ast.walk(node)]
            texts = (
                node.value for node in ast.walk(function) if isinstance(node, ast.Constant) and node not in docstrings
            )
            found += [(path.name, text) for text in texts if isinstance(text, str) and len(text.split()) > 3]
    # Two lines of the gain budget have long names, which are values in its JSON.
    assert {name for name, _ in found} == {"gain.py"} and len(found) == 2, found


@pytest.fixture
def stored():
    rf.write_result(rf.synthesize(rf.load_design(SPEC)), "a.h5")
    return "a.h5"


def test_json_has_each_finding_once_with_its_kind_and_keeps_its_sentences(stored):
    (verdict,) = json_lines(run("check", stored, "--json"))
    found = {one["kind"]: one for one in verdict["findings"]}
    assert len(found) == len(verdict["findings"])
    struts, cause = found["struts_not_given"], found["beyond_aperture"]
    assert (struts["role"], struts["goals"]) == ("assumption", ["low", "high"]) and struts["text"].startswith(NO_STRUTS)
    assert all(struts["text"] in goal["notes"] for goal in verdict["goals"])
    assert [found["goal_missed"]["text"]] == verdict["failures"] and cause["text"] == verdict["goals"][1]["cause"]
    assert cause["values"]["bound_dbi"] == pytest.approx(32.448, abs=0.001)  # (πD/λ)²


def test_an_assumption_that_touches_several_goals_is_printed_once(stored):
    outcome = run("check", stored)
    assert (outcome.stdout + outcome.stderr).count(NO_STRUTS) == 1


@pytest.mark.slow
def test_the_report_gives_it_once_too(stored):
    run("report", stored)
    assert Path("a.html").read_text("utf-8").count(NO_STRUTS) == 1


def test_python_gets_sentences_that_know_their_kind(stored):
    verdict = rf.check(rf.read_result(stored))
    (failure,) = verdict.failures
    assert failure.startswith('the goal "high" is missed by') and failure.kind == "goal_missed"
    assert verdict.goals[1].cause.values["wanted_dbi"] == 40
    (pattern,) = rf.pattern(rf.read_result(stored), 2)
    assert all(isinstance(one, str) for one in pattern.warnings)
    assert "fails_check" in {one.kind for one in pattern.warnings}


def test_the_advice_of_a_synthesis_is_stored_as_its_sentence():
    result = rf.synthesize(rf.load_design(CASES / "sector.toml", {"grid.J": 12}))
    rf.write_result(result, "a.h5")
    assert rf.check(rf.read_result("a.h5")).advice == result.search.advice and "--set grid.J=" in result.search.advice


def test_a_synthesis_that_fails_has_its_cause_in_json():
    (record,) = json_lines(run("synth", PAPER, "--set", "solver.max_iterations=1", "--json"))
    failure, *_ = record["findings"]
    assert (failure["role"], failure["values"]["cause"]["kind"]) == ("failure", "too_few_iterations")
