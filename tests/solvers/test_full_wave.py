"""The method of moments, against Mie's series and another program; and what it refuses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, far_field, pattern, write_result
from tests.cases import JOBS, json_lines, over_aperture, run
from tests.symmetric import (
    REFERENCES,
    SHAPED,
    dual,
    efficiency,
    front_fed,
    gaps_db,
    made,
    planes,
    reference,
    sphere_error,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = front_fed(0.4, 0.16, 11, 10, body_m=0.05)


def test_a_sphere_scatters_as_mies_series_says():
    (coarse, _), (fine, echo) = sphere_error(6), sphere_error(6, density=30)
    assert fine < 3e-4 and echo < 1e-3 and coarse / fine > 3.5
    assert max(sphere_error(40)) < 1e-3


@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_agree(name):
    theta, true = reference(name)
    peak_db, worst_db = gaps_db(planes(made(REFERENCES[name]), theta, "full-wave"), true)
    assert abs(peak_db) < 0.02 and worst_db < -55


def test_the_ring_integrals_are_those_of_a_plain_sum():
    from reflector_cli.solvers.full_wave.ring_integrals import dynamic_part, static_part

    first, second = np.array([0.01, 3 + 1j, 150]), np.array([150.2 + 0.1j, 3.1 + 1j, 40 + 90j])
    phi = (np.arange(40_000) + 0.5) * np.pi / 40_000
    square = np.abs(first[:, None] - second) ** 2, 4 * np.outer(first.real, second.real)
    distance = np.sqrt(square[0][..., None] + square[1][..., None] * np.sin(phi / 2) ** 2)
    true = np.moveaxis(np.exp(-1j * distance) / distance @ np.cos(np.outer(phi, range(3))), -1, 0) / 80_000
    found = static_part(first[:, None], second) + dynamic_part(first, second)
    assert np.abs(found - true).max() < 1e-5 * np.abs(true).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["3.7 m Cassegrain", "1.8 m ring focus"])
def test_a_shaped_dual_lies_between_the_classical_pair_and_a_uniform_ring(name):
    spec = SHAPED[name]
    result, classical = made(spec), made({key: table for key, table in spec.items() if key != "illumination"})
    ring = 1 - (spec["reflector"]["hole_m"] / spec["reflector"]["diameter_m"]) ** 2
    assert efficiency(classical, "po") < efficiency(result) < ring
    assert efficiency(result) == pytest.approx(efficiency(result, "po"), abs=0.01)


@pytest.mark.parametrize(
    "changes", [{"feed__polarization": "y"}, {"feed__polarization": "lhcp", "coverage__alpha_0_deg": 25}]
)
def test_both_methods_give_the_same_complex_fields(changes):
    result, theta = (
        made(front_fed(0.9, 0.36, 11, 10, body_m=0), feed__shift_m=[0, 0, 0.004], **changes),
        np.arange(0, 20, 0.5),
    )
    optics, true = (np.array(far_field(result, 10, theta, 35, method=method)) for method in ("po", "full-wave"))
    assert np.abs(optics - true).max() < 10 ** (-50 / 20) * np.abs(true).max()


def test_the_pattern_integrates_to_one():
    from reflector_cli.numerics.arrays import gauss_nodes

    result, (drop, weights) = made(dual("gregorian", 0.6, 0.21, 0.12, 15, 25, 10)), gauss_nodes(200, 2.0)
    fields = far_field(result, 10, np.degrees(np.arccos(1 - drop)), [[0], [45], [90], [135]], method="full-wave")
    power = (np.abs(fields) ** 2).sum(axis=0).mean(axis=0) @ weights / 2
    assert power == pytest.approx(1, abs=0.002)
    plain = far_field(made(SMALL, feed__body_m=0), 10, np.degrees(np.arccos(1 - drop)), [[0], [90]], method="full-wave")
    assert (np.abs(plain) ** 2).sum(axis=0).mean(axis=0) @ weights / 2 == pytest.approx(1, abs=0.002)


@pytest.mark.slow
def test_both_methods_fail_the_cassegrains_mask_by_the_same_margin():
    result = made(JOBS / "cassegrain.toml")
    optics, true = check(result), check(result, method="full-wave")
    assert (optics.passed, true.passed, true.method) == (False, False, "full-wave")
    assert optics.goals[0].margin_db == pytest.approx(true.goals[0].margin_db, abs=0.3)
    assert optics.goals[0].cause.startswith("it is blockage") and "offset" not in str([*optics.warnings, optics.advice])


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (over_aperture(), {}, "is offset"),
        (SMALL, {"reflector__diameter_m": [0.4, 0.35]}, "from a surface of revolution"),
        (SMALL, {"struts__count": 3, "struts__diameter_m": 0.01}, "has struts"),
        (SMALL, {"feed__shift_m": [0.002, 0, 0]}, "is shifted"),
        (SMALL, {"feed__tilt_deg": 1}, "is tilted"),
        (SMALL, {"feed__model": "cosine", "feed__edge_taper_db": [8, 14]}, "is lopsided"),
        (front_fed(15, 6, 10, 10), {}, "The limit is 250 wavelengths"),
    ],
)
def test_what_it_cannot_model_is_refused(spec, changes, words):
    with pytest.raises(InputError, match=words):
        pattern(made(spec, **changes), 10, method="full-wave")


@pytest.mark.slow
def test_the_commands_take_the_method():
    spec = SMALL | {"struts": {"count": 3, "diameter_m": 0.01}, "goals": {"gain": {"min_dbi": 25}}}
    write_result(made(spec), "a.h5")
    refused = run("check", "a.h5", "--method", "full-wave")
    assert (
        refused.exit_code == 2
        and "--method full-wave cannot" in refused.stderr
        and "--set struts.count=0" in refused.stderr
    )
    options = "a.h5", "--method", "full-wave", "--set", "struts.count=0"
    (found,), (verdict,) = (json_lines(run(command, *options, "--json")) for command in ("pattern", "check"))
    expected_dbi = 20 * np.log10(planes(made(SMALL), 0, "full-wave")[0, 0])
    assert found["method"] == verdict["method"] == "full-wave"
    assert (found["peak_dbi"], verdict["goals"][0]["margin_db"] + 25) == pytest.approx((expected_dbi,) * 2, abs=0.002)
    assert run("report", *options).exit_code == 0 and "By the full-wave solver" in Path("a.html").read_text("utf-8")
    assert "must be one of po, full-wave" in run("pattern", "a.h5", "--method", "mom").stderr
    assert "cannot leave out" in run("pattern", *options, "--terms", "po").stderr


def test_progress_is_reported():
    shares = []
    pattern(replace(made(SMALL)), method="full-wave", on_progress=shares.append)
    assert len(shares) > 5 and shares == sorted(shares)
