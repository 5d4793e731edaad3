"""A list of polarisations: each is judged as it would be alone, and `refine` shapes for all."""

import csv
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    pattern,
    refine,
    synthesize,
    tolerance,
    with_feed,
    write_result,
)
from tests.cases import CASES, direct_dbi, json_lines, over_aperture, run

BOX = {"shape": "polygon", "points": [[-4, -3], [4, -3], [4, 3], [-4, 4]]}


@cache
def dish(*polarizations, xpd_db=29):
    feed = {"model": "gaussian", "edge_taper_db": 12, "polarization": list(polarizations), "ideal": True}
    tables = {"goals": {"pure": {"xpd_db": xpd_db}, "gain": {"min_dbi": 18}}, "analysis": {"frequencies_ghz": [2.5, 3]}}
    return synthesize(load_design(over_aperture(BOX, feed, focal_length_m=1.0, offset_m=0.7) | tables))


def test_each_is_judged_as_it_is_alone_and_one_miss_fails_the_verdict():
    write_result(dish("rhcp", "y"), "both.h5")
    (line,), alone = json_lines(run("check", "both.h5", "--json")), [check(dish(one)) for one in ("rhcp", "y")]
    assert alone[0].passed and not alone[1].passed and not line["passed"] and line["polarizations"] == ["lhcp", "y"]
    expected = [(m.name, "main", m.polarization, pytest.approx(m.margin_db)) for one in alone for m in one.goals]
    assert [(m["name"], m["beam"], m["polarization"], m["margin_db"]) for m in line["goals"]] == expected
    assert "with the feed in y polarisation" in line["failures"][0]
    assert "rhcp feed giving an lhcp beam; y" in run("check", "both.h5", "-v").stdout
    with h5py.File("both.h5") as file:
        assert file.attrs["format_version"] == 4


@pytest.mark.slow
def test_pattern_tolerance_and_report_cover_each():
    write_result(both := dish("rhcp", "y"), "both.h5")
    lines = json_lines(run("pattern", "both.h5", "--json", "--points", 5, "-o", "cuts.csv"))
    alone = [one for sense in ("rhcp", "y") for one in pattern(dish(sense), phi_deg=[])]
    assert [(one["polarization"], one["frequency_ghz"], one["min_xpd_db"]) for one in lines] == [
        (one.polarization, one.frequency_ghz, pytest.approx(one.min_xpd_db)) for one in alone
    ]
    with Path("cuts.csv").open(encoding="utf-8") as file:
        assert [row["polarization"] for row in csv.DictReader(file)] == ["lhcp"] * 20 + ["y"] * 20
    studies = tolerance(both, surface_rms_mm=0.01, correlation_mm=200, trials=5)
    assert [(one.polarization, one.share_met) for one in studies] == [("lhcp", 0), ("lhcp", 0), ("y", 0), ("y", 0)]
    assert run("report", "both.h5", "--freq", 2.5).exit_code == 0
    assert "<td>rhcp feed giving an lhcp beam</td>" in Path("both.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_list_can_be_set_on_a_result():
    write_result(dish("rhcp"), "one.h5")
    assert run("check", "one.h5").exit_code == 0
    assert run("check", "one.h5", "--set", "feed.polarization=[rhcp,x]").exit_code == 1
    assert len(check(with_feed(dish("rhcp", "y"), {"feed.polarization": "rhcp"})).goals) == 2


@pytest.mark.slow
def test_a_sweep_reports_the_worst():
    settings = [
        "feed.polarization=[rhcp,x]",
        "analysis.frequencies_ghz=3",
        "goals.pure.xpd_db=30",
        "goals.pure.within_deg=2",
    ]
    options = [word for one in settings for word in ("--set", one)]
    run("sweep", CASES / "plain-vsat.toml", *options, "--vary", "feed.edge_taper_db=12", "-o", "study", "--jobs", 1)
    with Path("study/summary.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["status"] == "failed_check" and float(row["margin_db_pure"]) < 0


@pytest.mark.slow
def test_refine_meets_a_goal_in_both():
    start = dish("x", "y", xpd_db=27)
    result = refine(start)
    assert max(margin.margin_db for margin in check(start).goals if margin.name == "pure") < 0
    stations = result.beam.shape.stations(0.4)
    for beam in result.beams:
        for frequency in (2.5, 3):
            co, cross = direct_dbi(result, frequency, stations, beam).T
            assert np.min(co - cross) >= 27
    assert [(one.polarization, one.frequency_ghz) for one in result.refinement.band] == [
        ("x", 2.5),
        ("x", 3),
        ("y", 2.5),
        ("y", 3),
    ]


def test_a_feed_file_with_its_own_polarisation_cannot_give_two():
    with pytest.raises(InputError, match="polarization"):
        load_design(CASES / "feed.toml", {"feed.file": "three-freq.ffd", "feed.polarization": ["x", "y"]})
