"""What `check` prints: one row for each goal, one list of assumptions, and little else."""

import math
import re
import shutil
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import reflector_cli as rf
from reflector_cli.cli.console import print_tables
from reflector_cli.common.findings import Finding
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.views import verdict_figures
from reflector_cli.views.plots.band_plots import band_figures
from reflector_cli.views.verdict_figures import verdict_tables
from reflector_cli.views.words import assumptions
from reflector_cli.views.words.sentences import worded
from tests.cases import CONFIGS, direct_dbi, fits_a_screen, json_lines, over_aperture, run

EXAMPLES = [
    pytest.param(path.stem, marks=[pytest.mark.slow] if "[goals." in path.read_text(encoding="utf-8") else [])
    for path in sorted(CONFIGS.glob("*.toml"))
]
HORN = {"model": "horn", "edge_taper_db": 12}


def stored(goals, feed=HORN, **tables):
    spec = (
        over_aperture(feed=feed, focal_length_m=0.8, offset_m=0.75)
        | {"analysis": {"frequencies_ghz": 4}, "goals": goals}
        | tables
    )
    rf.write_result(result := rf.synthesize(rf.load_design(spec)), "a.h5")
    return result


def rows_of(printed):
    """The cells of the table of goals, by the goal's name."""
    cells = (re.split(" {2,}", line.strip()) for line in printed.partition("\n\n")[0].splitlines()[2:])
    return {name: rest for name, *rest in cells}


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_is_written_synthesized_and_passes_within_one_screen(example, capsys, monkeypatch):
    assert run("init", example, "-o", "elsewhere/spec.toml").exit_code == 0
    assert run("synth", "elsewhere/spec.toml").exit_code == 0
    shutil.rmtree("elsewhere")
    monkeypatch.setattr(verdict_figures, "verdict_tables", spy := Mock(wraps=verdict_tables))
    outcome = run("check", "outputs/spec.h5")
    result, verdict, _ = spy.call_args.args
    assert fits_a_screen(outcome.stdout + outcome.stderr) and not verdict.warnings
    assert {one.kind for one in verdict.assumptions} <= assumptions.WORDING.keys()
    # It would fit if every goal failed, too, with the longest cause, doubt and advice.
    cause = Finding("ground_noise", ground_k=10, antenna_k=30, ground_percent=3.1, margin_db=1)
    remedy = Finding("weaker_edges", has_struts=False)
    doubt = Finding("physical_optics", mirror="subreflector", wavelengths=9, has_struts=True, db=1, remedy=remedy)
    advice = Finding("try_refine", goals=(*(result.spec.goals or ()),), is_unshaped=True) if verdict.goals else None
    for changes in ({"margin_db": -1, "cause": cause}, {"margin_db": 0.5, "uncertainty_db": 1, "doubts": (doubt,)}):
        goals = tuple(replace(one, **changes) for one in verdict.goals)
        failed = worded(replace(verdict, passed=False, goals=goals, advice=advice))
        print_tables("outputs/spec.h5: FAILED", verdict_tables(result, failed))
        assert fits_a_screen(printed := capsys.readouterr().out), printed
    assert outcome.exit_code == 0, outcome.stdout


def test_a_goal_has_one_row_for_its_worst_beam_and_verbose_has_them_all():
    beams = {"near": {"steer_deg": [0, 9]}, "far": {"steer_deg": [0, -14]}}
    stored(
        {"gain": {"min_dbi": 20}}, {"model": "gaussian", "edge_taper_db": 6, "polarization": ["x", "y"]}, beams=beams
    )
    outcome, (record,) = run("check", "a.h5"), json_lines(run("check", "a.h5", "--json"))
    worst = min(record["goals"], key=lambda one: one["margin_db"] - one["uncertainty_db"])
    ((status, required, found, margin, where),) = rows_of(outcome.stdout).values()
    assert (status, required, found) == ("met", "directivity ≥ 20 dBi", f"{20 + worst['margin_db']:.2f} dBi")
    assert margin == f"{worst['margin_db']:+.2f} ± {worst['uncertainty_db']:.2f}"
    assert where.endswith(f"4 GHz, beam far, {worst['feed_polarization']} feed")
    assert not outcome.stderr and fits_a_screen(outcome.stdout) and "diameter" not in outcome.stdout
    verbose = run("check", "a.h5", "--verbose").stdout
    assert verbose.count("goal gain (beam") == 6 and "diameter" in verbose and "dB from physical optics" in verbose


@pytest.mark.slow
def test_every_demand_on_the_field_has_the_value_that_was_found():
    aside = {"line": [[8, 0], [9, 0]]}
    values = {"min_dbi": 20, "min_gain_dbi": 20, "g_over_t_db": 0, "ci_db": 5, "xpd_db": 20, "axial_ratio_db": 1}
    goals = {key: {key: value} for key, value in values.items()}
    goals |= {key: {key: 6} for key in ("max_beamwidth_x_deg", "max_beamwidth_y_deg")}
    goals |= {key: {key: value} | aside for key, value in (("max_dbi", 20), ("isolation_db", 9), ("ripple_db", 9))}
    goals |= {"mask": {"mask": "itu-s465", "to_deg": 30}, "sidelobe_db": {"sidelobe_db": -15, "to_deg": 30}}
    assert goals.keys() == {key for key, one in DEMANDS.items() if one.is_of_field}
    tables = {"noise": {"elevations_deg": 30}, "beams": {"b": {"steer_deg": [0, 14]}}}
    result = stored(goals, {"model": "gaussian", "edge_taper_db": 12, "polarization": "rhcp"}, **tables)
    margins = {one.name: one for one in rf.check(result, beam="main").goals}
    co, cross = ({} for _ in range(2))
    for key, one in margins.items():
        co[key], cross[key] = rf.far_field(result, 4, abs(at := complex(*one.view_deg)), np.angle(at, deg=True))
    dbi, ratio = {key: 20 * np.log10(abs(co[key])) for key in co}, abs(cross["axial_ratio_db"] / co["axial_ratio_db"])
    expected = {key: dbi[key] for key in ("min_dbi", "max_dbi", "min_gain_dbi")}
    expected["mask"] = 20 * np.log10(abs((cross if margins["mask"].is_cross_polar else co)["mask"]))
    expected["isolation_db"] = dbi["min_dbi"] - dbi["isolation_db"]
    expected["xpd_db"] = 20 * np.log10(abs(co["xpd_db"] / cross["xpd_db"]))
    expected["axial_ratio_db"] = 20 * np.log10((1 + ratio) / (1 - ratio))
    assert {key: margins[key].value for key in expected} == pytest.approx(expected, abs=0.03)
    rows = rows_of(run("check", "a.h5", "--beam", "main").stdout)
    for key, one in margins.items():
        assert float(rows[key][2].split()[0].rstrip("°")) == pytest.approx(one.value, abs=0.0051)


@pytest.fixture
def undecided():
    """Its goal has half of the margin that it needs."""
    (loose,) = rf.check(stored({"gain": {"min_dbi": 20}})).goals
    return stored({"gain": {"min_dbi": loose.value - loose.uncertainty_db / 2}})


def test_an_undecided_goal_fails_and_one_line_says_what_would_decide_it(undecided):
    outcome, verdict = run("check", "a.h5"), rf.check(undecided)
    (margin,), text = verdict.goals, " ".join(outcome.stdout.split())
    assert outcome.exit_code == 1 and rows_of(outcome.stdout)["gain"][0] == "UNDECIDED"
    needed = math.ceil(100 * (margin.uncertainty_db - margin.margin_db)) / 100
    assert (
        f'"gain" is undecided: it needs {needed:.2f} dB more margin. Its uncertainty includes {margin.doubts[0]}'
        in text
    )
    assert repr(verdict) == "<Verdict: FAILED, 0 of 1 goals met>" and verdict.failures[0].kind == "goal_undecided"
    assert run("pattern", "a.h5").stderr.endswith('fails `reflector check`: the goal "gain" is undecided\n')


@pytest.mark.slow
def test_the_report_and_its_sheet_show_an_undecided_goal(undecided):
    outcome, (margin,) = run("report", "a.h5"), rf.check(undecided).goals
    for part in (outcome.stdout, *Path("a.html").read_text("utf-8").split("</section>")):
        assert "UNDECIDED" in part and f"{margin.margin_db:+.2f} ± {margin.uncertainty_db:.2f}" in part
        assert ">met<" not in part and "MISSED" not in part


def test_a_goal_that_only_roughness_misses_says_so_and_gives_its_yield():
    (smooth,) = rf.check(stored({"gain": {"min_dbi": 20}})).goals
    rough = ("--set", "reflector.surface_rms_mm=2", "--set", f"goals.gain.min_dbi={smooth.value - 0.3}")
    text = " ".join(run("check", "a.h5", *rough).stdout.split())
    assert (
        "it is roughness, and smooth mirrors would have +0.30 dB" in text and "hold for 90% of rough antennas" in text
    )


def test_without_goals_it_says_what_passed_means():
    stored({})
    outcome = run("check", "a.h5")
    assert outcome.exit_code == 0 and "PASSED means only that the surface" in outcome.stdout and not outcome.stderr


def test_the_plots_against_frequency_have_each_band_with_its_uncertainty():
    result = stored({"gain": {"min_gain_dbi": 20, "bands_ghz": [[3, 3.4], [3.6, 4]]}})
    (margin,) = rf.check(result).goals
    (figure,) = band_figures(result.beams, [margin])
    gain, own = figure().axes
    assert [(line.get_xdata()[0], line.get_xdata()[-1]) for line in gain.lines] == [(3, 3.4), (3.6, 4)]
    assert gain.lines[1].get_ydata()[-1] == pytest.approx(direct_dbi(result, 4, np.array([0j]))[0, 0], abs=0.03)
    lowest = min(band.get_paths()[0].vertices[:, 1].min() for band in own.collections)
    assert lowest == pytest.approx(margin.spare_db) and margin.uncertainty_db > 0
