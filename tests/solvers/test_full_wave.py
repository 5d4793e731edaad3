"""The method of moments, against Mie's series and another program; and what it refuses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, far_field, pattern, write_result
from reflector_cli.solvers.full_wave import moments
from reflector_cli.solvers.full_wave.far_rings import APART, far_integrals
from reflector_cli.solvers.full_wave.mesh import Mesh, Sheet, segmented
from reflector_cli.solvers.full_wave.near_rings import dynamic_part, near_integrals, static_part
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


def plain_ring_integrals(first, second, steps):
    """g₊, g₋ and g₁, (..., 3), by the midpoint rule."""
    cos = np.cos((np.arange(steps) + 0.5) * np.pi / steps)
    gaps, products = np.abs(first - second)[..., None] ** 2, (first.real * second.real)[..., None]
    distance = np.sqrt(gaps + 2 * products * (1 - cos)).clip(1e-9)
    return np.exp(-1j * distance) / distance @ np.array([cos**2, 1 - cos**2, cos]).T / (2 * steps)


def as_complex(g):
    return g[..., ::2] + 1j * g[..., 1::2]


def test_the_integrals_between_far_rings_are_those_of_a_plain_sum():
    random = np.random.default_rng(0)
    for first in np.array([1e-4, 0.5, 5, 9, 12, 20, 60, 400]):
        second = first + np.geomspace(APART, 1500, 150) * np.exp(1j * random.uniform(-3, 3, 150))
        second = second[second.real > 0]
        true, found = plain_ring_integrals(np.array(first), second, 1200), far_integrals(np.array([first]), second)
        # That is the size of a sum whose two stationary points add.
        size = 1 / np.maximum(np.abs(second - first), np.sqrt(np.abs(second - first) * 4 * first * second.real))
        assert (np.abs(as_complex(found[0].T) - true).max(axis=1) < 1e-5 * size).all()


def test_the_integrals_between_near_rings_are_those_of_a_plain_sum():
    first, second = np.array([1e-7, 0.01, 3 + 1j, 150, 900]), np.array([1e-7 + 5j, 2, 3.1 + 1j, 150.2 + 0.1j, 904 + 4j])
    pairs, true = (np.abs(first - second) ** 2, first.real * second.real), plain_ring_integrals(first, second, 40_000)
    found = static_part(*pairs).T + as_complex(dynamic_part(*pairs))
    assert (np.abs(found - true).max(axis=1) < 3e-5 * np.abs(true).max(axis=1)).all()


def test_the_compiled_fill_is_that_of_a_plain_one():
    mesh = Mesh([Sheet(segmented(lambda s: 2 + 25 * s + 6j * s * s), 0), Sheet(segmented(lambda s: 3 * s + 9j), 1)])
    g, count = plain_ring_integrals(mesh.points[:, None], mesh.points, 100), len(mesh.starts)
    # The singular terms are judged by Mie's series.
    for one, other, near in zip(*near_integrals(mesh), strict=True):
        if other - one < 12 and mesh.owners[2 * one] == mesh.owners[2 * other]:
            rows, columns = slice(2 * one, 2 * one + 2), slice(2 * other, 2 * other + 2)
            g[rows, columns], g[columns, rows] = as_complex(near), as_complex(near).swapaxes(0, 1)
    functions = np.zeros((mesh.unknowns, count, 2, 4))
    for own in range(3):
        functions[2 * np.arange(count) + own - 1, np.arange(count)] += mesh.basis[:, own]
    (radial, axial, around, charge), (plus, minus, one) = functions.reshape(-1, 2 * count, 4).T, g.T
    true = radial.T @ (plus @ radial - minus @ around) + around.T @ (plus @ around - minus @ radial)
    true += axial.T @ one @ axial - charge.T @ one @ charge
    true = (true + true.T) / 2 + np.diag(true.diagonal() == 0)
    assert np.abs(np.triu(moments.reactions(mesh) - true)).max() < 1e-5 * np.median(np.abs(true.diagonal()))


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
    assert "must be one of auto, po, full-wave" in run("pattern", "a.h5", "--method", "mom").stderr
    assert "cannot leave out" in run("pattern", *options, "--terms", "po").stderr


def test_progress_is_reported():
    shares = []
    pattern(replace(made(SMALL)), method="full-wave", on_progress=shares.append)
    assert len(shares) > 5 and shares == sorted(shares)
