"""A study solves each scene once, for every command, and a solution's answers do not depend on earlier questions."""

import gc
import pickle
import re
import weakref
from collections import Counter
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest

import reflector_cli as rf
from reflector_cli.solvers.physical_optics.blockage.field import Blockage
from reflector_cli.solvers.solution import Solution
from reflector_cli.study import study as studies
from reflector_cli.study.study import Study, study_of
from tests.cases import over_aperture, run

BLOCKED = over_aperture(
    feed={"n": 3, "body_m": 0.05, "ideal": True}, diameter_m=0.4, focal_length_m=0.16, offset_m=0
) | {
    "analysis": {"frequencies_ghz": [9, 10]},
    "noise": {"elevations_deg": [30]},
    "goals": {"gain": {"min_gain_dbi": 20}, "lobes": {"sidelobe_db": -10}, "merit": {"g_over_t_db": 0}},
}


def made(spec=BLOCKED, **overrides):
    return rf.synthesize(rf.load_design(spec, {key.replace("__", "."): one for key, one in overrides.items()}))


@pytest.fixture
def solved(monkeypatch):
    """Counts by what the field depends on, and not by the `Scene`, so that a second copy of a scene would show."""
    counts, start, trips = Counter(), Solution.__init__, Blockage.trips

    def counted(self, scene):
        counts[scene.method, scene.frequency_ghz, scene.feed.polarization, *scene.feed.position_m] += 1
        start(self, scene)

    def counted_trips(self, *arguments):
        counts["round trips", self._scene.frequency_ghz] += not self._trips
        return trips(self, *arguments)

    monkeypatch.setattr(Solution, "__init__", counted)
    monkeypatch.setattr(Blockage, "trips", counted_trips)
    return counts


def test_report_solves_each_scene_once(solved):
    rf.write_result(made(), "a.h5")
    assert run("report", "a.h5").exit_code == 0
    assert {*solved.values()} == {1} and {("round trips", 9), ("round trips", 10)} <= {*solved}


@pytest.mark.slow
def test_report_solves_each_scene_once_by_full_wave_and_for_several_beams(solved):
    rf.write_result(made(analysis__frequencies_ghz=10), "a.h5")
    assert run("report", "a.h5", "--method", "full-wave").exit_code == 0
    assert {key[0] for key in solved} >= {"po", "full-wave"} and {*solved.values()} == {1}

    beams = {"analysis": {"frequencies_ghz": 6}, "beams": {"east": {"steer_deg": [8, 0]}}}
    rf.write_result(made(over_aperture() | beams | {"goals": {"clear": {"ci_db": 10}}}), "b.h5")
    solved.clear()
    assert run("report", "b.h5").exit_code == 0
    assert [*solved.values()] == [1, 1]


def test_the_functions_on_one_result_share_its_solutions(solved):
    result = made(analysis__frequencies_ghz=10)
    rf.check(result), rf.pattern(result), rf.far_field(result, 10, 0, 0), rf.plot_goal(result, "gain")
    rf.tolerance(result, feed_shift_mm=0.1, trials=20)
    assert [*solved.values()] == [1, 1]


def test_a_scene_is_a_value_that_leaves_out_the_requirements():
    result = made()
    scene = Study(result).scene(result.beam, 10)
    same = Study(result).scene(result.beam.with_pointing_error(1), 10)
    assert scene == same and hash(scene) == hash(same) and scene.obstacles is not same.obstacles
    moved = result.beam.feed.placed(np.array([0, 0, 0.01]), result.beam.feed.frame)
    others = Study(result).scene(result.beam.with_feed(moved), 10), replace(scene, roughness_mm=(0.1,))
    assert len({scene, *others, replace(scene, feed=moved)}) == 4
    with pytest.raises(FrozenInstanceError):
        scene.frequency_ghz = 11


def test_an_error_belongs_to_its_own_answer():
    fresh, used = (made(over_aperture()) for _ in range(2))
    rf.pattern(used, 10, span_deg=180)
    assert rf.pattern(used, 10)[0].error_db == rf.pattern(fresh, 10)[0].error_db


def test_older_solutions_are_dropped_when_memory_is_short(monkeypatch):
    monkeypatch.setattr(studies, "_MAX_BYTES", 0)
    study = Study(made(over_aperture()))
    first, *_, last = [study.field(study.beams[0], 1 + index) for index in range(12)]
    assert study.field(study.beams[0], 12) is last and study.field(study.beams[0], 1) is not first


def test_a_result_takes_its_solutions_with_it_and_not_into_a_pickle():
    result = made(analysis__frequencies_ghz=10)
    verdict, solution = rf.check(result), weakref.ref(study_of(result).field(result.beam, 10).solution)
    copied, copied_verdict = pickle.loads(pickle.dumps((result, verdict)))
    assert not copied.studies and copied_verdict == verdict == rf.check(copied)
    gc.disable()
    try:
        del result
        assert solution() is None
    finally:
        gc.enable()


def test_no_module_keeps_a_cache():
    for path in Path(rf.__file__).parent.rglob("*.py"):
        at_top = (line for line in path.read_text("utf-8").splitlines() if not line.startswith((" ", "from ")))
        assert not [line for line in at_top if re.search(r"^@cache|lru_cache|Weak(Key|Value)Dictionary", line)], path
