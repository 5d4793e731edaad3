import csv
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from reflector_cli import check, load_design, optimize, pattern, read_result, refine, synthesize
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.formats.moved_spec import moved_spec_toml
from reflector_cli.formats.table_files import named_files
from reflector_cli.jobs.optimize.figure import Figure, ranking_columns
from reflector_cli.study.study import study_of
from tests.cases import CONFIGS, json_lines, over_aperture, run
from tests.symmetric import REFERENCES, made, reference

TAPER = "feed.edge_taper_db"


def spec_file(document=None, name="dish.toml", **tables):
    document = {"analysis": {"frequencies_ghz": [5]}, **(document or over_aperture(clearance_m=0.2)), **tables}
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(tomli_w.dumps(document))
    return name


def merit_dbi(result):
    return ranking_columns(study_of(result), ())["merit_dbi"]


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_it_finds_the_taper_of_silvers_formula():
    """Silver, Microwave Antenna Theory and Design, section 12.4: a front-fed paraboloid and a cosine feed."""
    rim = 2 * np.arctan(1 / (4 * 0.5))

    def silver_dbi(taper_db):
        n = -taper_db / (10 * np.log10(np.cos(rim)))
        integral = quad(lambda t: np.sqrt(2 * (n + 1) * np.cos(t) ** n) * np.tan(t / 2), 0, rim)[0]
        return 20 * np.log10(np.pi * 10 / 0.299792458 * integral / np.tan(rim / 2))

    feed = {"model": "cosine", "edge_taper_db": 4, "body_m": 0}
    spec = spec_file(over_aperture(feed=feed, offset_m=0, focal_length_m=0.5), analysis={"frequencies_ghz": [10]})
    (found,) = json_lines(run("optimize", spec, "--vary", f"{TAPER}=2:30", "-o", "best.h5", "--json"))
    best_dbi = -minimize_scalar(lambda taper: -silver_dbi(taper), bounds=(2, 30)).fun
    assert silver_dbi(found["values"][TAPER]) > best_dbi - 0.001 and found["designs"] <= 20
    assert found["figure"] == pytest.approx(best_dbi, abs=0.01)
    assert found["start_figure"] == pytest.approx(silver_dbi(4), abs=0.01)
    assert found["converged"] and found["on_bounds"] == {} and found["goals"] == [] and found["output"] == "best.h5"
    assert Path("best.png").read_bytes().startswith(b"\x89PNG") and len(rows_of(found["summary"])) == found["designs"]


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_a_goal_limits_the_best_and_a_missed_goal_gives_status_1():
    spec, words = (
        spec_file(goals={"width": {"max_beamwidth_x_deg": 3.85}}),
        ["--vary", f"{TAPER}=2:24", "--budget", "14"],
    )
    outcome = run("optimize", spec, *words, "-o", "best.h5", "--json")
    (found,) = json_lines(outcome)
    assert outcome.exit_code == 0 and not found["start_passed"]
    assert 0 <= found["goals"][0]["margin_db"] - found["goals"][0]["uncertainty_db"] < 0.02
    assert found["goals"][0]["margin_db"] == pytest.approx(check(read_result("best.h5")).goals[0].margin_db)
    assert any(
        row["status"] == "missed_goals" and float(row["merit_dbi"]) > found["figure"]
        for row in rows_of(found["summary"])
    )

    outcome = run("optimize", spec, "--vary", f"{TAPER}=11:20", "--budget", "6", "-o", "narrow.h5")
    assert outcome.exit_code == 1 and "FAILED" in outcome.stdout and "MISSED" in outcome.stdout
    assert "11, on its lower bound" in outcome.stdout and "lies on its lower bound" in outcome.stderr


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_its_spec_makes_the_refined_best_again_from_another_folder_and_keeps_the_input():
    Path("in").mkdir()
    Path("in/area.csv").write_text("x_deg,y_deg\n-7,-5\n7,-5\n7,5\n-7,5\n")
    spec = spec_file(
        over_aperture({"shape": "polygon", "file": "area.csv"}, clearance_m=0.3),
        "in/dish.toml",
        analysis={"frequencies_ghz": [3]},
    )
    Path("dish.toml").write_text("# mine")
    found = optimize(spec, {TAPER: (8, 16)}, "dish.h5", overrides={"reflector.offset_m": 0.9}, refine=True, budget=2)
    assert Path("dish.toml").read_text() == "# mine" and found.spec == Path("dish-best.toml")
    again = refine(synthesize(load_design(found.spec)))
    assert again.spec.reflector.offset_m == 0.9 and again.spec.feed.edge_taper_db == found.values[TAPER]
    assert again.refinement.merit_dbi[1] == pytest.approx(found.figure, abs=0.01)
    assert not any("Run reflector refine" in text for text in found.warnings)


@pytest.mark.usefixtures("no_workers")
def test_refused_designs_are_bad_points_and_the_input_is_never_replaced():
    text = Path(spec := spec_file()).read_text()
    words = ["--vary", "reflector.focal_length_m=-2:1", "--maximize", "-sidelobe_db", "--budget", "7"]
    outcome = run("optimize", spec, *words, "-o", "dish.h5", "--json")
    (found,) = json_lines(outcome)
    assert outcome.exit_code == 0 and found["statuses"]["bad_input"] >= 2 and "could not be used" in outcome.stderr
    assert found["figure"] == min(
        float(row["sidelobe_db"]) for row in rows_of(found["summary"]) if row["status"] == "ok"
    )
    assert Path(spec).read_text() == text and found["spec"] == "dish-best.toml"

    # A rerun replaces only what it wrote itself, and what has not been edited since.
    (found,) = json_lines(run("optimize", spec, *words, "-o", "dish.h5", "--json", "--jobs", "1"))
    assert (found["spec"], found["picture"]) == ("dish-best.toml", "dish.png")
    mine = {Path("dish-best.toml"): Path("dish-best.toml").read_text() + "# mine\n", Path("dish.png"): "mine"}
    for path, content in mine.items():
        path.write_text(content)
    (found,) = json_lines(run("optimize", spec, *words, "-o", "dish.h5", "--json", "--jobs", "1"))
    assert (found["spec"], found["picture"]) == ("dish-best-2.toml", "dish-best.png")
    assert mine == {path: path.read_text() for path in mine} and "dish.png is your own" in found["warnings"][-1]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_a_stopped_search_keeps_its_best_and_its_rerun_continues():
    words = [
        "optimize",
        spec_file(),
        "--vary",
        f"{TAPER}=4:30",
        "--vary",
        "reflector.focal_length_m=0.4:1",
        "-o",
        "best.h5",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "reflector_cli", *words, "--budget", "500"], stderr=subprocess.PIPE
    )
    while len(list(Path().glob("best-designs/*.h5"))) < 7 and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGTERM)
    assert b"best design so far" in process.communicate(timeout=120)[1] and process.returncode == 130
    rows = rows_of("best-designs/summary.csv")
    assert merit_dbi(read_result("best.h5")) == pytest.approx(max(float(row["merit_dbi"]) for row in rows), abs=1e-4)
    (found,) = json_lines(run(*words, "--budget", str(len(rows) + 4), "--json"))
    assert found["reused"] >= len(rows) and all(row in rows_of(found["summary"]) for row in rows)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", f"{TAPER}=8:16:5"], "Only sweep takes a count"),
        (["--vary", f"{TAPER}=8,16"], "LOW:HIGH"),
        (["--vary", "feed.shift_m=[0,0,-1]:[0,0,1]"], "only with --refine"),
        (["--vary", "feed.taper=8:16"], "unknown key"),
        (["--vary", f"{TAPER}=8:16", "--set", f"{TAPER}=9"], "given twice"),
        (["--vary", f"{TAPER}=8:16", "--budget", "0"], "--budget 0"),
        (["--vary", f"{TAPER}=8:16", "--maximize", "g_over_t_db"], "needs a [noise]"),
        (["--vary", f"{TAPER}=8:16", "--maximize", "sidelobe_db"], "write -sidelobe_db"),
        (["--vary", f"{TAPER}=8:16", "--maximize", "gain"], "nearest one is gain_dbi"),
        (["--vary", f"{TAPER}=8:16", "--maximize", "gain_dbi_7ghz"], "no such figure"),
        (["--vary", f"{TAPER}=8:16", "--set", "analysis.frequencies_ghz=[]"], "give analysis.frequencies_ghz"),
        (["--vary", f"{TAPER}=70:90", "--budget", "4"], "none of the 4 designs"),
    ],
)
@pytest.mark.usefixtures("no_workers")
def test_bad_input_is_explained(words, message):
    outcome = run("optimize", spec_file(), *words, "-o", "best.h5", "--jobs", "1")
    assert outcome.exit_code == 2 and message in outcome.stderr and not Path("best.h5").exists()


def test_a_design_that_fails_for_more_than_its_goals_has_no_score():
    row = {"status": "failed_check", "merit_dbi": 40.0, "margins_db": [1.0]}
    assert Figure().score(row) is None and Figure().score(row | {"status": "ok"}).rank == (0, 40)


def test_the_figure_of_a_blocked_dish_is_its_full_wave_directivity():
    true_dbi = 20 * np.log10(reference("front-fed")[1].max())
    assert merit_dbi(made(REFERENCES["front-fed"])) == pytest.approx(true_dbi, abs=0.1)


def test_a_returning_wave_does_not_put_the_feed_in_the_beam():
    spec = over_aperture(feed={"edge_taper_db": 10}, diameter_m=0.6, focal_length_m=0.7) | {
        "analysis": {"frequencies_ghz": [12]}
    }
    blocked, clear = (
        ranking_columns(study_of(result := made(spec, reflector__offset_m=offset)), ())
        | vars(pattern(result, phi_deg=[])[0])
        | {"status": "ok"}
        for offset in (0.2, 0.45)
    )
    for column in ("merit_dbi", "peak_dbi", "gain_dbi"):
        assert Figure(column).score(blocked).rank < Figure(column).score(clear).rank


def test_a_moved_spec_names_the_same_files_and_nothing_else_changes():
    document = tomllib.loads((CONFIGS / "geo.toml").read_text()) | {
        "goals": {"a.b": {"mask": "mine"}, "c": {"mask": "itu-s580"}},
        "beams": {"other": {"feed": {"model": "table", "file": "horn.cut"}}},
    }
    spec = parse_spec(document)
    moved = parse_spec(tomllib.loads(moved_spec_toml(spec, Path("in"), Path("out/deep"))))
    before, after = named_files(spec, Path("in")), named_files(moved, Path("out/deep"))
    assert len(before) == 3 and {key: path.resolve() for key, path in after.items()} == {
        key: path.resolve() for key, path in before.items()
    }
    assert moved.goals["c"].mask == "itu-s580" and moved.reflector == spec.reflector and not moved.chooses_rays


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_horns_that_overlap_are_never_the_best():
    """Gain rises with the horns' size beyond the 90 mm that their centres are apart."""
    horn = {"model": "horn", "aperture_m": 0.07}
    document = over_aperture(feed=horn, clearance_m=0.3) | {"beams": {"other": {"feed": {"shift_m": [0, 0.09, 0]}}}}
    found = optimize(spec_file(document), {"feed.aperture_m": (0.07, 0.13)}, "best.h5", maximize="peak_dbi", budget=4)
    rows = rows_of(found.summary)
    assert found.values["feed.aperture_m"] <= 0.09 and found.statuses["horns_overlap"] == 2
    assert max(float(row["peak_dbi"]) for row in rows) > found.figure + 0.1
